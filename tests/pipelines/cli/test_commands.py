import csv
import io
import json
import os
import subprocess
import sys

import pytest

from pipelines.cli.main import main
from tests.support.studies import query, write


def ask(capsys, root, sql, *options):
    status = main(["query", str(root), sql, *options])
    return status, *capsys.readouterr()


def modules_after(*arguments):
    script = (
        "import contextlib, sys; from pipelines.cli.main import main\n"
        "with contextlib.suppress(SystemExit): assert main(sys.argv[1:]) == 0\n"
        "print(*sys.modules)"
    )
    command = [sys.executable, "-c", script, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return set(done.stdout.splitlines()[-1].split())


def test_help_and_query_import_nothing_heavy(fitted):
    heavy = {"dagster", "polars", "pandas", "numpy", "xarray", "pydantic"}
    assert not modules_after("--help") & {*heavy, "duckdb"}
    assert not modules_after("query", fitted, "FROM results.fits") & heavy


@pytest.mark.slow
def test_a_new_study_runs_as_it_is_without_pymc(tmp_path, capsys):
    root = tmp_path / "new"
    assert main(["init", str(root)]) == 0
    assert (root / "raw/trapping/trapping.csv").read_text() == "unit,date,tag,sex,mass_kg\n"
    assert not modules_after("run", root) & {"pymc", "pytensor", "numba", "nutpie"}
    assert query(root, "SELECT DISTINCT status FROM results.fits") == [("skipped",)]
    assert query(root, "FROM quality.findings") == []
    assert main(["init", str(root)]) == 2
    assert "already has a study.toml" in capsys.readouterr().err


def test_query_formats(fitted, capsys):
    sql = (
        "SELECT '007' AS tag, NULL AS mass, 1.5 AS x, 'nan'::DOUBLE AS y, DATE '2012-01-02' AS day"
    )
    assert json.loads(ask(capsys, fitted, sql, "--format", "json")[1]) == [
        {"tag": "007", "mass": None, "x": 1.5, "y": None, "day": "2012-01-02"}
    ]
    assert json.loads(ask(capsys, fitted, f"{sql} WHERE false", "--format", "json")[1]) == []
    assert list(csv.reader(io.StringIO(ask(capsys, fitted, sql, "--format", "csv")[1]))) == [
        ["tag", "mass", "x", "y", "day"],
        ["007", "", "1.5", "nan", "2012-01-02"],
    ]
    assert ask(capsys, fitted, sql)[1].split()[-5:] == ["007", "NULL", "1.5", "nan", "2012-01-02"]


@pytest.mark.parametrize("page", ["cp1252", "cp932", "ascii"])
def test_output_for_programs_is_utf8_under_any_code_page(fitted, page):
    def written(form):
        command = [sys.executable, "-m", "pipelines", "query", fitted, sql, "--format", form]
        environment = os.environ | {"PYTHONIOENCODING": page}
        return subprocess.check_output(command, env=environment).decode("utf-8")

    sql = "SELECT 'Forêt Łódź 森' AS unité"
    assert written("csv").splitlines() == ["unité", "Forêt Łódź 森"]
    assert json.loads(written("json")) == [{"unité": "Forêt Łódź 森"}]


@pytest.mark.parametrize(("cell", "warned"), [("'=1+1'", True), ("-3", False), ("'a=b'", False)])
def test_query_says_when_a_spreadsheet_would_run_its_text(fitted, capsys, cell, warned):
    assert main(["query", str(fitted), f"SELECT {cell} AS x", "--format", "csv"]) == 0
    assert ("sounder export" in capsys.readouterr().err) == warned


@pytest.mark.parametrize(
    "sql",
    ["DESCRIBE results.fits", "SHOW ALL TABLES", "PIVOT summary.effort ON month USING sum(bag)"],
)
def test_query_allows_other_ways_to_read(fitted, capsys, sql):
    assert ask(capsys, fitted, sql)[0] == 0


@pytest.mark.parametrize(
    "sql",
    [
        "DELETE FROM results.fits",
        "SELECT 1; DROP TABLE results.fits",
        "CREATE TABLE mine AS SELECT 1",
        "COPY results.fits TO 'fits.csv'",
        "COPY results.fits TO 'warehouse.duckdb'",
        "EXPLAIN ANALYZE COPY results.fits TO 'fits.csv'",
        "EXPORT DATABASE 'dump'",
        "ATTACH 'other.duckdb' (READ_WRITE)",
        "INSTALL './local.duckdb_extension'",
        "SET enable_external_access = true",
        "FROM read_csv('raw/logbooks/north.csv')",
    ],
)
def test_query_cannot_write_or_reach_other_files(study, capsys, monkeypatch, sql):
    monkeypatch.chdir(study)
    before = {path: path.stat().st_mtime_ns for path in study.iterdir()}
    status, _, said = ask(capsys, study, sql)
    assert status == 2
    assert "read-only" in said
    assert {path: path.stat().st_mtime_ns for path in study.iterdir()} == before


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["check", "absent"], "There is no folder absent"),
        (["run", "raw"], "is not a study"),
        (["run", ".", "--only", "imp"], "Did you mean ipm?"),
        (["query", ".", "SELEC 1"], "syntax error"),
        (["query", ".", "FROM results.fit"], "Did you mean"),
        (["query", ".", " "], "empty"),
        (["explain", ".", "fffffff"], "There is no fit fffffff"),
        (["diff", ".", "1999", "2013"], "No published fit has assessment 1999"),
        (["demo", "."], "sounder: "),
        (["init", "started.txt"], "is a file"),
        (["ui", ".", "--port", "70000"], "Cannot listen"),
    ],
)
def test_wrong_usage_is_named(study, capsys, monkeypatch, arguments, expected):
    monkeypatch.chdir(study)
    write(study, "started.txt", "")
    assert main(arguments) == 2
    assert expected in capsys.readouterr().err


@pytest.mark.parametrize("command", ["check", "run", "ui", "explain", "diff", "init", "query"])
def test_a_study_from_a_newer_release_is_refused_untouched(tmp_path, capsys, command):
    write(tmp_path, "store/format.json", '{"format": 2}')
    assert main([command, str(tmp_path), *(["SELECT 1"] if command == "query" else [])]) == 2
    assert "written by a newer Sounder" in capsys.readouterr().err
    assert [path.name for path in tmp_path.rglob("*")] == ["store", "format.json"]


def test_a_damaged_warehouse_says_how_to_rebuild_it(study, capsys):
    write(study, "warehouse.duckdb", "not a database")
    status, _, said = ask(capsys, study, "SELECT 1")
    assert status == 1
    assert "sounder check" in said
