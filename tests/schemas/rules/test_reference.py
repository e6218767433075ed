import re
from pathlib import Path

from schemas.rules.reference import with_tables
from schemas.settings.parsing import parse_settings

DOCS = Path(__file__).parents[3] / "docs"


def test_the_page_of_rules_is_up_to_date():
    page = (DOCS / "reference/rules.md").read_text(encoding="utf-8")
    assert page == with_tables(page), (
        "run: python -m schemas.rules.reference docs/reference/rules.md"
    )


def test_the_stewards_examples_are_valid_settings():
    page = (DOCS / "steward.md").read_text(encoding="utf-8")
    examples = re.findall(r"```toml\n(.*?)```", page, flags=re.DOTALL)
    assert len(examples) >= 3
    assert all(parse_settings(example).model_fields_set for example in examples)
