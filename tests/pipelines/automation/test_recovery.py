"""Under `sounder ui`, each failed run is reported and a refit that is owed is made."""

import socket
import time
from datetime import UTC, datetime
from types import SimpleNamespace

import dagster as dg
import pytest
from dagster._utils import get_run_crash_explanation

from assets.store.study import Study
from pipelines.automation.jobs import build_definitions, season_just_closed
from pipelines.deployment.instance import open_instance, prepare_home
from pipelines.shared.graph import QUIET, STAGE_TAG, Graph
from pipelines.shared.lenient_settings import remember
from tests.support.studies import REGIONS, SOUTH, TOYS, logbook, published, run, write

HOUR = 3600


@pytest.fixture
def daemon(study, webhook, monkeypatch):
    """Stands in for the daemon, which started a day before the refit that was due an hour ago."""
    due = datetime.fromtimestamp(time.time() - HOUR, UTC)
    if (due.month, due.day) == (2, 29):
        due = due.replace(day=28)
    good = f"{webhook.setting}schedule = {{ date = '{due:%m-%d}', time = '{due:%H:%M}' }}\n"
    write(study, "study.toml", good)
    monkeypatch.setenv("SOUNDER_LAST_GOOD_SETTINGS", "")
    remember(Study(study).settings)
    cursors = {}

    def definitions():
        return build_definitions(Graph(study, TOYS))

    def tick(name, later=0.0):
        sensor, now = definitions().resolve_sensor_def(name), time.time() + later
        with monkeypatch.context() as patch:
            patch.setattr(time, "time", lambda: now)
            result = sensor(dg.build_sensor_context(instance, cursor=cursors.get(name)))
        cursors[name] = result.cursor
        return result.run_requests or []

    def owed(later=0.0):
        """Asked twice, so that changed files have settled."""
        return tick("refit_still_owed", later) or tick("refit_still_owed", later + 60)

    def carry_out(request):
        refit = definitions().resolve_job_def("refit")
        config = {**request.run_config, **QUIET}
        return refit.execute_in_process(config, instance, tags=request.tags, raise_on_error=False)

    with open_instance(Study(study)) as instance:
        season = season_just_closed(due, Study(study).settings)
        yield SimpleNamespace(**locals())


@pytest.mark.slow
def test_a_refit_lost_to_a_typo_is_reported_and_made_once_it_is_mended(
    daemon, study, webhook, capsys
):
    assert daemon.owed(-25 * HOUR) == []
    write(study, "study.toml", daemon.good.replace("notify.webhook", "notify.webhok")[:-2])
    assert daemon.definitions().schedules[0].cron_schedule.startswith(f"{daemon.due.minute} ")
    (request,) = daemon.owed()
    assert not daemon.carry_out(request).success
    for _ in range(2):
        daemon.tick("report_failed_runs")
    assert ["not valid TOML" in message["text"] for message in webhook.messages] == [True]
    assert capsys.readouterr().err.count("failed: study.toml is not valid TOML") == 1
    assert daemon.owed(120) == []

    write(study, "study.toml", f"{daemon.good}sampler.seed = 2")
    before = published(study)
    (request,) = daemon.owed(240)
    assert request.run_config["ops"]["refit_study"]["config"]["through"] == daemon.season
    assert daemon.carry_out(request).success
    assert not before.items() & published(study).items()
    assert daemon.owed(400) == daemon.owed(100 * HOUR) == []


@pytest.mark.slow
def test_a_failure_that_no_file_explains_is_tried_again_ever_more_seldom(daemon, study):
    write(study, "study.toml", f"{daemon.good}sampler.seed = 2")
    write(study, "all.order", "raise")
    daemon.owed(-25 * HOUR)
    (request,) = daemon.owed()
    for hours in (1, 2):
        assert not daemon.carry_out(request).success
        assert daemon.owed(hours * HOUR - 300) == []
        (request,) = daemon.owed(hours * HOUR + 300)
    (study / "all.order").unlink()
    assert daemon.carry_out(request).success
    assert daemon.owed(100 * HOUR) == []


@pytest.mark.slow
def test_a_refit_that_fell_short_is_made_again_when_the_records_come(daemon, study, webhook):
    daemon.owed(-25 * HOUR)
    assert daemon.carry_out(*daemon.owed()).success
    assert [message["status"] for message in webhook.messages] == ["incomplete"]
    write(study, "raw/logbooks/south.csv", logbook(REGIONS[SOUTH], seed=5))
    run(study, fit=False)
    assert daemon.owed(100 * HOUR) == []
    write(study, "raw/logbooks/late.csv", logbook(REGIONS[SOUTH], [daemon.season]))
    run(study, fit=False)
    assert daemon.carry_out(*daemon.owed(101 * HOUR)).success
    assert ("bag_rate", SOUTH, daemon.season) in published(study)
    assert daemon.owed(102 * HOUR) == []


def test_no_refit_is_owed_from_before_the_first_start(daemon):
    assert daemon.owed() == daemon.owed(HOUR) == []


def test_a_run_that_died_is_reported_once_and_its_stages_are_not(daemon, webhook):
    for name, tags in (("refit", {}), ("intake", STAGE_TAG)):
        dead = daemon.instance.add_run(dg.DagsterRun(job_name=name, tags=tags))
        daemon.instance.report_run_failed(dead, "Its process was killed.")
    for _ in range(2):
        daemon.tick("report_failed_runs")
    (message,) = webhook.messages
    assert message["problems"][0].startswith("refit (")
    assert message["problems"][0].endswith("failed: Its process was killed.")


@pytest.mark.parametrize(
    ("status", "cause"), [(-9, "signal 9 (SIGKILL)"), (-11, "SIGSEGV"), (3, "exited with code 3")]
)
def test_a_crashed_run_is_reported_with_how_it_died(daemon, webhook, status, cause):
    dead = daemon.instance.add_run(dg.DagsterRun(job_name="refit"))
    said = get_run_crash_explanation(f"Run execution process for {dead.run_id}", status)
    daemon.instance.report_engine_event(said, dead)
    daemon.instance.report_run_failed(dead)
    daemon.tick("report_failed_runs")
    (message,) = webhook.messages
    assert cause in message["problems"][0]


@pytest.mark.slow
def test_a_second_machine_never_opens_the_first_ones_history(study, monkeypatch):
    first = prepare_home(Study(study))

    def state():
        return {path: path.stat().st_mtime_ns for path in first.rglob("*")}

    before = state()
    with monkeypatch.context() as patch:
        patch.setattr(socket, "gethostname", lambda: "other/machine")
        assert not run(study).problems
        assert prepare_home(Study(study)) == study / "store" / "dagster-other_machine"
    assert state() == before
    assert prepare_home(Study(study)) == first == study / "store" / "dagster"
