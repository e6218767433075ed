import csv
import re
import shlex
import shutil
from datetime import datetime
from pathlib import Path

import duckdb
import openpyxl
import polars as pl
import pytest

from assets.warehouse import exporting
from assets.warehouse.dictionary import declared
from pipelines.cli.main import main

TEXTS = ["007", "=1+1", "@SUM(A1)", "-2+3", "+33", "-5", 'a,"b"\nc', "<r>é</r>", "http://a.invalid"]


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with duckdb.connect(tmp_path / "warehouse.duckdb") as connection:
        connection.execute(
            "CREATE SCHEMA records; CREATE TABLE records.none (tag VARCHAR);"
            "CREATE TABLE records.tags AS SELECT unnest($1) AS tag, -1.5::DOUBLE AS x, "
            "DATE '2020-01-02' AS day, NULL::VARCHAR AS gap, [1, 2] AS list, true AS yes",
            [TEXTS],
        )
    return tmp_path


def read_csv(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def test_csv_guards_formulas_unless_told_not_to(study):
    assert main(["export", "."]) == 0
    rows = read_csv("exports/records.tags.csv")
    assert [row[0] for row in rows[1:]] == ["007", "'=1+1", "'@SUM(A1)", "'-2+3", *TEXTS[4:]]
    lines = Path("exports/records.tags.csv").read_text(encoding="utf-8").splitlines()
    assert lines[0] == "tag,x,day,gap,list,yes"
    assert lines[1].startswith('"007",-1.5,')
    assert rows[1][2:] == ["2020-01-02", "", "[1, 2]", "true"]
    assert read_csv("exports/records.none.csv") == [["tag"]]
    assert main(["export", ".", "records.tags", "--verbatim", "--to", "raw.csv"]) == 0
    assert [row[0] for row in read_csv("raw.csv")[1:]] == TEXTS


def test_parquet_keeps_types(study):
    assert main(["export", ".", "records", "--format", "parquet", "--to", "a [b]"]) == 0
    rows = pl.read_parquet("a [b]/records.tags.parquet", glob=False)
    assert rows["tag"].to_list() == TEXTS
    assert (rows.schema["day"], rows["list"][0].to_list()) == (pl.Date, [1, 2])


def test_a_workbook_keeps_text_and_goes_on_past_the_row_limit(study, monkeypatch):
    monkeypatch.setattr(exporting, "EXCEL_ROWS", 4)
    assert main(["export", ".", "records.tags", "--to", "all.xlsx"]) == 0
    book = openpyxl.load_workbook("all.xlsx")
    assert book.sheetnames == ["records.tags", "records.tags (2)", "records.tags (3)"]
    assert {sheet["A1"].value for sheet in book} == {"tag"}
    cells = [cell for sheet in book for cell in sheet["A"][1:]]
    assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s") for text in TEXTS]
    first = [cell.value for cell in book.active[2]]
    assert first == ["007", -1.5, datetime(2020, 1, 2), None, "[1, 2]", True]


def test_a_workbook_writes_as_text_what_excel_would_spoil(study):
    sql = "SELECT 4::BIGINT a, 9007199254740993 b, DATE '1850-01-01' c, 'inf'::DOUBLE d, sum(1) e"
    assert main(["export", ".", "--sql", sql, "--format", "xlsx"]) == 0
    row = openpyxl.load_workbook("exports/query.xlsx").active[2]
    assert [cell.value for cell in row] == [4, "9007199254740993", "1850-01-01", "inf", 1]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["records.tag"], "Did you mean records.tags?"),
        (["--to", "all.csv"], "holds one table"),
        (["--to", "a.csv", "--format", "xlsx"], "--format is xlsx"),
        (["records.tags", "--to", "corrections.csv"], "the study's own"),
        (["--to", "raw/necropsy"], "the study's own"),
        (["--to", "warehouse.duckdb"], "is a file"),
        (["--sql", "DROP TABLE records.tags"], "read-only"),
        (["--sql", "FROM read_csv('a.csv')"], "nothing but the warehouse"),
        (["--sql", "SELECT 1 a, 2 a"], "same name"),
        (["--sql", "SELECT tag::INTEGER FROM records.tags"], "Conversion Error"),
        (["records", "--sql", "SELECT 1"], "not both"),
    ],
)
def test_wrong_usage_is_named_and_writes_nothing(study, capsys, arguments, expected):
    assert main(["export", ".", *arguments]) == 2
    assert expected in capsys.readouterr().err
    assert [path.name for path in study.rglob("*.*")] == ["warehouse.duckdb"]


def test_the_documented_exports_run(demo_study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "demo").mkdir()
    shutil.copy(demo_study / "warehouse.duckdb", "demo")
    page = (Path(__file__).parents[3] / "docs/reference/warehouse.md").read_text(encoding="utf-8")
    for command in re.findall(r"^sounder (export .*)$", page, flags=re.MULTILINE):
        assert main(shlex.split(command)) == 0
    written = {path.stem for path in tmp_path.glob("demo/exports/*")}
    assert written == {table.qualified_name for table in declared()} - {"results.draw_lists"}
    assert "latest.abundance" in openpyxl.load_workbook("assessment.xlsx", read_only=True)
    assert set(pl.read_csv("necropsy.csv", infer_schema=False)["season"]) == {"2023"}
