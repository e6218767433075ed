import polars as pl
import pytest

from assets.fits.planning.inputs import StudyInputs
from assets.store.study import Study


@pytest.fixture
def study(tmp_path):
    study = Study(tmp_path)

    def write(name, columns, *rows):
        path = study.parquet(*name.split("."))
        path.parent.mkdir(parents=True, exist_ok=True)
        pl.DataFrame(rows, columns.split(), orient="row").write_parquet(path)

    write(
        "summary.m_array",
        "unit release_season event season size_class animals",
        ("a", 2011, "recaptured", 2012, "small", 1),
        ("a", 2011, "recovered", 2013, "large", 2),
        ("a", 2011, "recaptured", 2014, "large", 4),
        ("a", 2011, "never", None, None, 8),
        ("a", 2013, "never", None, None, 16),
    )
    write(
        "records.mast",
        "unit season mast source_file source_row",
        ("a", 2013, "high", "x.csv", 2),
        ("b", 2012, "none", "x.csv", 3),
        ("a", 2012, "none", "x.csv", 4),
        ("a", 2011, "high", "x.csv", 5),
    )
    write("records.experts", "low high source_row", (0.7, 0.9, 2), (0.6, 0.8, 3))
    write("summary.effort", "unit season bag", ("a", 2012, 1), ("a", 2013, 2), ("a", 2014, 3))
    write(
        "summary.seasons",
        "unit season evidence finished",
        *(("a", season, "logbooks", season < 2014) for season in (2012, 2013, 2014)),
    )
    return study


def test_a_table_is_the_scopes_rows_up_to_the_assessment_in_order(study):
    inputs = StudyInputs(study, "a", 2012, ("a",))
    assert inputs.table("records.mast").rows() == [("a", 2011, "high"), ("a", 2012, "none")]
    assert inputs.as_of(2011).table("records.mast").height == 1
    assert inputs.as_of(2020).assessment == 2012
    assert inputs.table("records.experts").rows() == [(0.6, 0.8), (0.7, 0.9)]


def test_an_animal_next_seen_after_the_assessment_was_never_seen(study):
    assert StudyInputs(study, "a", 2012, ("a",)).table("summary.m_array").rows() == [
        ("a", 2011, "never", None, None, 14),
        ("a", 2011, "recaptured", 2012, "small", 1),
    ]


@pytest.mark.parametrize(
    ("assessment", "through", "bags"),
    [(2013, None, [3]), (2013, 2014, [3]), (2013, 2013, []), (2012, None, [])],
)
def test_only_an_unfinished_season_within_reach_is_open(study, assessment, through, bags):
    inputs = StudyInputs(study, "a", assessment, ("a",), through)
    assert inputs.open_season("summary.effort")["bag"].to_list() == bags
    assert inputs.as_of(assessment).open_season("summary.effort").is_empty()
