"""The manual's commands run, and its settings and links are valid."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from pipelines import cli
from schemas.settings.parsing import parse_settings

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CITATIONS.md", *sorted((ROOT / "docs").rglob("*.md"))]
# These need a server, a file or an id of the reader's own. They are parsed here, and run elsewhere.
NOT_RUN = re.compile(r"^sounder (ui|import catcheffortwb|correct)|3fa1c2|/srv/|north|2023 2024")


def blocks(page, language=""):
    fenced = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
    return [text for kind, text in fenced if kind == language]


def commands(page):
    lines = [line for block in blocks(page) for line in block.splitlines()]
    return [line for line in lines if line.startswith("sounder ")]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=name_of)
def test_the_commands_run(page, demo_study, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(demo_study, "demo")
    for line in commands(page):
        stands_for = {"DIR": "demo", "STUDY": "boar" if "import" in line else "demo"}
        words = [stands_for.get(word, word) for word in shlex.split(line, comments=True)[1:]]
        if "--output" in words:
            words[words.index("--unit") + 1] = "Oakwood"
        if NOT_RUN.search(line):
            assert cli.build_parser().parse_args(words).run
        else:
            assert cli.main(words) == 0, f"{line}\n{capsys.readouterr()}"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_settings_shown_are_accepted_and_the_links_lead_somewhere(page):
    for text in blocks(page, "toml"):
        assert parse_settings(text)
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
