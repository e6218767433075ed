"""sounder preview writes nothing, and the lines that it offers work when they are pasted."""

import subprocess
import sys
from datetime import date

import pytest

from assets.store.study import Study
from pipelines.cli.main import main
from tests.support.sheets import CARCASSES, DRIVES, UNITS, as_xlsx, outcome, write_study

DAY = "2019-11-23"
SHEET = [["unit", "date", "sex", "mass"], ["a", DAY, "F", 40]]
TWO_DAYS = "a,2019-11-23,20,{},3\na,2019-11-23,20,{},2\n"


def shown(capsys, root, name, *options):
    assert main(["preview", str(root), str(name), *options]) == 0
    return capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "content", "column", "right"),
    [
        ("necropsy/a.csv", f"unit,date,sex,weigth,remarks\na,{DAY},F,40,x\n", "mass_kg", [40]),
        ('necropsy/[old] "a".csv', f"unit,date,sex,mass,fetusses\na,{DAY},Q,40,\n", "sex", [None]),
        ("necropsy/2019/a.csv", f"{CARCASSES}a,01/02/2020,F,40\n", "date", [date(2020, 2, 1)]),
        ("necropsy/a.csv", f"{CARCASSES}a,231119,F,40\na,31119,F,41\n", "season", [2019] * 2),
        (
            "necropsy/a.csv",
            f"{CARCASSES}a,2019-11-22T23:00:00Z,F,40\n",
            "date",
            [date(2019, 11, 23)],
        ),
        ("necropsy/a.csv", f"unit,date,sex,weight,poids\na,{DAY},F,40,41\n", "mass_kg", [40]),
        ("necropsy/a.csv", f"unit,date,sex,weight (stone)\na,{DAY},F,40\n", "mass_kg", [40]),
        (
            "necropsy/a.csv",
            f"Weights in lb\n{CARCASSES.replace('_kg', '')}a,{DAY},F,100\n",
            "mass_kg",
            [45.359237],
        ),
        ("necropsy/a.csv", f"{CARCASSES}Тверь,{DAY},F,40\n".encode("cp1251"), "unit", ["Тверь"]),
        ("necropsy/a.csv", f"{CARCASSES}a,{DAY},F,40\n,,M,41\n,,M,42\n", "unit", ["a"] * 3),
        ("necropsy/a.xlsx", as_xlsx({"s": SHEET, "notes": [["x"]]}), "mass_kg", [40]),
        ("necropsy/a.xlsx", as_xlsx({"s": SHEET, "t": SHEET}, hidden=["t"]), "mass_kg", [40]),
        ("logbooks/a.csv", f"unit,date,hunters,males,females\na,{DAY},9,1,2\n", "bag", [3]),
        ("logbooks/a.csv", f"{DRIVES}a,{DAY},9,\n", "bag", [0]),
        ("logbooks/a.csv", "unit,date,hunters,sex,bag\n" + TWO_DAYS.format("M", "F"), "bag", [5]),
        (
            "logbooks/a.csv",
            "unit,season,month,day_order,hunters,bag\n"
            + "a,2019,10,1,9,2\na,2019,10,2,9,1\na,2019,10,1,9,0\n",
            "day_order",
            [1, 2, 3],
        ),
        ("harvest_counts/a.csv", "unit;season;count\na;2019;2.000\n", "count", [2000]),
        ("harvest_counts/a.csv", "unit,age,2018,2019\na,small,1,2\n", "size_class", ["small"] * 2),
        ("harvest_counts/a.csv", ",2018,2019\na,1,2\n", "unit", ["a"] * 2),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_the_lines_settle_the_file(tmp_path, capsys, name, content, column, right):
    source = name.partition("/")[0]
    study = write_study(tmp_path, {name: content, "study.toml": f"sources.{source}.ignore = []\n"})
    assert outcome(study, source).found
    # A header that is mapped in the first round can raise a question in the second.
    for _ in range(2):
        _, _, lines = shown(capsys, tmp_path, name).partition("study.toml:\n\n")
        with study.settings_file.open("a", encoding="utf-8") as file:
            file.write(lines)
    settled = outcome(Study(tmp_path), source)
    assert (settled.found, settled.records[column].to_list()) == ([], right)
    assert "No setting is needed" in shown(capsys, tmp_path, name)


def test_it_shows_the_reading_and_writes_nothing(tmp_path, capsys):
    text = (
        "Game book\nUG,Date,Chasseurs,Tableau,Responsable,kind\nA,23/11/2019,9,2,Leader One,x\n"
        "b,24/11/2019,9,1,Leader One,x\nTotal,,18,3,,\n"
    )
    write_study(tmp_path / "study", {"units/u.csv": f"{UNITS}a,r,9,t\n"})
    (tmp_path / "new.csv").write_text(text)
    before = sorted(tmp_path.rglob("*"))
    page = " ".join(shown(capsys, tmp_path / "study", tmp_path / "new.csv").split())
    assert sorted(tmp_path.rglob("*")) == before
    for words in (
        "new.csv is read as logbooks",
        "It is not in raw/logbooks/",
        "3 rows: 1 accepted, 1 quarantined, 1 left out",
        "C Chasseurs hunters",
        "F kind not read",
        "3 a 2019-11-23 2019 11 9 2",
        "Row 5: left out as totals",
        '"b" is not in the units files',
        'ignore = ["kind"]',
    ):
        assert words in page
    assert "Leader" not in page


def test_a_file_that_cannot_be_placed_or_read(tmp_path, capsys):
    write_study(tmp_path, {"other.csv": "p,q\n1,2\n", "necropsy/cut.xlsx": b"PK\x03\x04"})
    assert main(["preview", str(tmp_path), "absent.csv"]) == 2
    assert main(["preview", str(tmp_path), "other.csv"]) == 2
    assert "--source" in capsys.readouterr().err
    assert "missing_column" in shown(capsys, tmp_path, "other.csv", "--source", "mast")
    assert "unreadable_file" in shown(capsys, tmp_path, "necropsy/cut.xlsx")


def test_it_waits_for_no_heavy_library(tmp_path):
    write_study(tmp_path, {"necropsy/a.csv": f"{CARCASSES}a,{DAY},F,480\n"})
    code = (
        "import sys; from pipelines.cli.main import main; main(sys.argv[1:]); "
        "print({'dagster', 'pandera', 'pandas', 'duckdb', 'pymc'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", code, "preview", tmp_path, "necropsy/a.csv"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert ("out_of_range" in printed, printed.splitlines()[-1]) == (True, "set()")
