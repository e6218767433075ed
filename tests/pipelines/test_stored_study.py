"""A simulated study as format 1 left it, which every later release must still open."""

import shutil

import pytest

from assets.fits.catalogue import discover
from assets.fits.identity import fit_id, hash_data
from assets.fits.store import FitStore
from assets.study import Study
from pipelines.cli import main
from tests.support.make_stored_study import STORED
from tests.support.studies import query


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    root = shutil.copytree(STORED, tmp_path_factory.mktemp("stored") / "study")
    assert main(["check", str(root)]) == 0
    return root


def test_its_fits_are_read_and_still_hash_to_their_ids():
    fits = FitStore(Study(STORED)).all()
    assert len(fits) == 4
    for fit in fits:
        record = fit.record
        parts = (record.model_version, hash_data(fit.data), record.options, record.upstream)
        assert fit_id(record.target, *parts) == fit.folder.name
    assert fits[-1].estimates.height
    assert [fit.draws["unit"].values.tolist() for fit in fits if fit.draws] == [["007"]]


def test_its_warehouse_is_rebuilt_with_the_history(checked):
    sql = "SELECT DISTINCT model, scope, assessment FROM results.estimates ORDER BY ALL"
    assert query(checked, sql) == [
        ("catch_effort", "north", 2013),
        ("depletion", "007", 2012),
        ("depletion", "007", 2013),
    ]
    assert query(checked, "SELECT model FROM results.fit_history WHERE superseded") == [
        ("depletion",)
    ]


def test_only_a_new_version_of_a_model_makes_its_fits_stale(checked):
    stale = "SELECT fit_id FROM results.fits WHERE stale"
    sql = f"SELECT model, model_version FROM results.fit_history WHERE fit_id IN ({stale})"
    assert all(discover()[model].version > version for model, version in query(checked, sql))


def test_it_can_be_explained_and_compared(checked, capsys):
    assert main(["explain", str(checked), "catch_effort"]) == 0
    assert "a simulated slip" in capsys.readouterr().out
    assert main(["diff", str(checked), "--model", "depletion"]) == 0
    assert "summary.effort 007 2013: rows -1 +1" in capsys.readouterr().out
