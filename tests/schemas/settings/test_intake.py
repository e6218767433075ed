import pytest

from schemas.errors import UsageError
from schemas.settings.parsing import parse_settings


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("sources.necropsy.columns.mass = 'x'", "did you mean mass_kg"),
        ("sources.necropsy.columns.sex = ['a', 'b', 'c']", "only a date"),
        ("sources.necropsy.codes.sex.V = 'female'", "is not F, M"),
        ("sources.mast.files.'*.csv'.constants.tag = 'x'", "mast has no such column"),
        ("sources.necropsy.date_format = 'dd/mm/yyyy'", "one year, one month and one day"),
        ("sources.necropsy.encoding = 'ansi-9'", "not an encoding"),
        ("quality.ranges.mass_kg = [9, 1]", "lowest, highest"),
        ("units.renamed = { a = 'b', b = 'a' }", "in a circle"),
        ("[units]\nrenamed.a = 'b'\nmerged.c = ['a']", "twice"),
    ],
)
def test_a_mistake_is_named(text, complaint):
    with pytest.raises(UsageError, match=complaint):
        parse_settings(text)
