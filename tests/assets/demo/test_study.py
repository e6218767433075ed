import shutil

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from assets.demo.region import LAST_DAY_DELIVERED
from assets.demo.study import FOREST, simulate_demo, write_demo
from assets.records.validation import validate_source
from assets.store.study import Study
from assets.summary.building import build_summary
from schemas.errors import UsageError
from schemas.sources.catalogue import SOURCES
from schemas.tables.summary import TABLES

PLACE = ["source_file", "source_sheet", "source_row", "rule"]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    root = tmp_path_factory.mktemp("demo")
    write_demo(root)
    return root


@pytest.fixture(scope="module")
def corrected(demo, tmp_path_factory):
    study = Study(shutil.copytree(demo, tmp_path_factory.mktemp("corrected"), dirs_exist_ok=True))
    shutil.copy(demo / "truth" / "mistakes.csv", study.corrections)
    assert not findings(study)
    for name in TABLES:
        build_summary(study, name)
    return {name: pl.read_parquet(study.parquet("summary", name)) for name in TABLES}


@pytest.fixture(scope="module")
def simulation():
    return simulate_demo()


def findings(study):
    reports = [validate_source(study, name) for name in SOURCES]
    assert not any(report.blocked for report in reports)
    return {tuple(found[key] for key in PLACE) for report in reports for found in report.sample}


def assert_same_rows(left, right):
    assert_frame_equal(left, right, check_row_order=False, check_dtypes=False)


def test_the_planted_mistakes_are_found_and_nothing_else(demo):
    planted = pl.read_csv(
        demo / "truth" / "mistakes.csv", schema_overrides={"source_sheet": pl.String}
    )
    assert Study(demo).settings.simulated
    assert findings(Study(demo)) == set(planted.select(PLACE).rows())


def test_the_corrected_records_give_back_the_simulated_counts(corrected, simulation):
    delivered = simulation.region.days.filter(pl.col("date") <= LAST_DAY_DELIVERED)
    columns = ["unit", "season", "month", "date", "hunters", "bag"]
    assert_same_rows(corrected["effort"].select(columns), delivered.select(columns))

    forest, cell = simulation.forest, ["season", "sex", "size_class"]
    carcasses = forest.necropsy.with_columns(
        pl.when(pl.col("mass_kg").is_not_null()).then("size_class")
    )
    assert_same_rows(corrected["harvest"].drop("unit"), carcasses.group_by(cell).len("shot"))
    assert corrected["reproduction"]["fetuses"].sum() == carcasses["fetuses"].sum()
    releases = corrected["m_array"].group_by("release_season", "sex", "release_class")
    assert set(releases.agg(pl.sum("animals")).rows()) == set(
        forest.trapping.group_by(cell).len().rows()
    )


def test_only_the_last_logbooks_are_unfinished(corrected):
    seasons = corrected["seasons"]
    assert seasons["finished"].to_list() == (seasons["season"] < 2024).to_list()
    assert seasons.filter(finished=False)["evidence"].to_list() == ["logbooks"] * 6


def test_the_saved_truth_is_a_steady_forest_and_densities_far_below_the_bound(demo):
    truth = pl.read_csv(demo / "truth" / "values.csv", infer_schema_length=None)
    assert truth.drop("value").is_unique().all()
    march = truth.filter(
        pl.col("size_class").is_null(), parameter="march_abundance", sex="F", unit=FOREST
    )
    assert march["value"].is_between(200, 400).to_list() == [True] * 16
    assert truth.filter(parameter="density")["value"].is_between(3, 16).to_list() == [True] * 48


def test_writing_again_restores_lost_files_byte_for_byte_and_keeps_edits(demo, tmp_path):
    shutil.copytree(demo / "truth", tmp_path / "truth")
    (tmp_path / "study.toml").write_text("# edited")
    write_demo(tmp_path)
    assert (tmp_path / "study.toml").read_text() == "# edited"
    for path in (demo / "raw").rglob("*.*"):
        assert (tmp_path / path.relative_to(demo)).read_bytes() == path.read_bytes()


def test_a_real_study_is_never_written_into(tmp_path):
    (tmp_path / "study.toml").write_text("")
    with pytest.raises(UsageError, match="not empty"):
        write_demo(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["study.toml"]
