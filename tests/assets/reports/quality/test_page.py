import polars as pl
import pytest

from assets.reports.quality import page
from assets.reports.quality.coverage import coverage
from assets.reports.quality.new_findings import novelty
from assets.store.study import Study
from pipelines.cli.main import main
from schemas.tables.quality import FINDINGS, polars_schema
from tests.support.reports import copy_of, text_of


def findings(*cells):
    rows = [
        {"source_file": "a.csv", "rule": "r", "source_row": row, "value": value}
        for row, value in cells
    ]
    return pl.from_dicts(rows, polars_schema(FINDINGS))


def test_what_is_new_survives_a_rerun_and_ignores_shifted_rows(tmp_path):
    study = Study(tmp_path)
    first = novelty(study, findings((2, "x"), (5, "y"), (7, "z")), "first")
    assert (first.new.any(), first.since) == (False, None)
    second = findings((2, "w"), (3, "x"), (4, "z"), (7, "z"))
    for _ in range(2):
        found = novelty(study, second, "second")
        assert found.new.to_list() == [True, False, True, False]
        assert found.resolved == 1
        assert found.since
    assert not novelty(study, second, "another file came").new.any()
    assert novelty(study, findings(), "all mended").resolved == 4


def test_a_damaged_memory_starts_afresh(tmp_path):
    (tmp_path / "store/reports").mkdir(parents=True)
    (tmp_path / "store/reports/findings.parquet").write_text("damaged")
    assert novelty(Study(tmp_path), findings((2, "x")), "state").since is None


def test_coverage_tells_gaps_from_seasons_not_begun():
    seasons = pl.DataFrame(
        [("a", 2010, 80, True), ("a", 2012, 20, False), ("b", 2012, 5, True)],
        ["unit", "season", "records", "finished"],
        orient="row",
    ).with_columns(evidence=pl.lit("logbooks"), reason=pl.lit("Too soon."))
    errors = findings((2, "x")).with_columns(
        source=pl.lit("logbooks"), severity=pl.lit("error"), unit=pl.lit("a"), season=2011
    )
    (grid,) = coverage(seasons, errors)
    assert grid.seasons == [2010, 2011, 2012]
    assert [(c.records, c.shade, c.gap, c.errors, c.unfinished) for c in grid.units["a"]] == [
        (80, 4, False, 0, None),
        (None, 0, True, 1, None),
        (20, 1, False, 0, "Too soon."),
    ]
    assert [cell.gap for cell in grid.units["b"]] == [False] * 3


@pytest.mark.parametrize("most", [1000, 60])
def test_each_finding_has_its_row_value_and_remedy(demo_study, tmp_path, monkeypatch, most):
    study = Study(copy_of(demo_study, tmp_path / "study"))
    path = study.parquet("quality", "findings")
    rare = pl.read_parquet(path.read_bytes())
    pl.concat([*[rare.head(1)] * 70, rare]).write_parquet(path)
    monkeypatch.setattr(page, "MOST_FINDINGS", most)
    page.write_quality(study)
    text = text_of(study.root, "quality.html")
    assert ("more findings of the commonest kinds" in text) == (most == 60)
    for row in rare.drop_nulls(["source_row", "column_name", "value"]).iter_rows(named=True):
        remedy = row["message"].partition(f", {row['column_name']}: ")[2]
        assert f"{row['source_row']} {row['column_name']} {row['value']} {remedy}" in text


def test_the_page_shows_what_was_changed_and_which_kills_are_missing(tmp_path):
    drives = "".join(f"N,2019-11-{day:02},9,2\n" for day in range(1, 19))
    files = {
        "logbooks/<b>.csv": f"unit,date,hunters,bag\n{drives}N,2019-11-20,9,4\nTotal,,171,40\n",
        "units/u.csv": "unit,region,Surface (ha),territory_type\nN,r,4500,t\n",
        "necropsy/a.csv": "unit,date,sex,mass_kg,fetuses\n"
        + "".join(f"N,2019-11-{day:02},F,{30 + day},\n" for day in range(1, 10))
        + "N,2019-11-12,M,60,4\n",
    }
    for name, text in files.items():
        (tmp_path / "raw" / name).parent.mkdir(parents=True)
        (tmp_path / "raw" / name).write_text(text)
    main(["check", str(tmp_path)])
    text = text_of(tmp_path, "quality.html")
    assert "logbooks/<b>.csv" in text
    assert "Row 21" in text
    assert "converted from ha to km²" in text
    assert "necropsy N 2019 9 1 10.0%" in text
