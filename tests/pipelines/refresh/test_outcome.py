from dataclasses import replace

from assets.analyses.catalogue import discover
from assets.fits.history.standings import Standing
from assets.fits.planning.planner import Planner
from assets.store.study import Study
from models.result import Skip
from pipelines.cli.main import main
from pipelines.refresh.outcome import models_without_data
from tests.support.studies import TOYS, logbook, write


def test_only_models_that_never_had_data_go_without_their_reasons(fitted):
    catalogue = {**discover(), **discover(TOYS)}
    catalogue["child"] = replace(catalogue["forecast"], name="child", needs=("stock",))
    skips = {
        "ipm": Skip.NO_RECORDS,
        "forecast": Skip.NO_PARENT,
        "survival": Skip.NO_RECORDS,  # Asked for by name.
        "bag_rate": Skip.NO_RECORDS,  # It has a published fit.
        "depletion": Skip.UNFINISHED,
        "additivity": Skip.TOO_FEW_RECORDS,
        "stock": Skip.BLOCKED,
        "child": Skip.NO_PARENT,
    }
    standings = [
        Standing(model=model, scope=None, assessment=None, status="skipped", skip=skip)
        for model, skip in skips.items()
    ]
    planner = Planner(Study(fitted), catalogue)
    assert models_without_data(planner, standings, ["survival"]) == ["ipm", "forecast"]


def test_a_study_of_logbooks_alone_is_told_only_of_what_it_can_mend(tmp_path, capsys):
    write(tmp_path, "raw/logbooks/a.csv", logbook(["a"], (2012, 2013)))
    assert main(["run", str(tmp_path)]) == 0
    said = capsys.readouterr().out
    assert "No data for additivity, forecast, ipm, ipm_annual, ltre, matrix, multistate" in said
    assert "skipped. Areas and regions are needed for a" in said
