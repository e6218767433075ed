"""Two sensors: one reports each failed run, and one makes a yearly refit that is still owed."""

import json
import sys
import time
from collections.abc import Callable
from datetime import UTC, datetime

import dagster as dg

from assets.store.study import Study
from pipelines.refresh.changes import inputs_signature
from pipelines.refresh.notify import tell
from pipelines.refresh.shortfalls import finished_signature
from pipelines.shared.graph import STAGE_TAG

TOLD = "sounder/told"
"""The run has itself told the webhook how it ended."""
INPUTS = "sounder/inputs"
"""The state of the study's files when the refit was requested."""
FELL_SHORT = "sounder/fell_short"
"""The refit lacked some unit's season. The value stands for the units that it had."""
_REPORTED = "sounder/reported"

# The schedule launches a late tick itself, and gets this long to do so.
_GRACE_SECONDS = 600
_FIRST_WAIT_SECONDS, _LONGEST_WAIT_SECONDS = 3600, 24 * 3600


def report_failures(study: Study) -> dg.SensorDefinition:
    @dg.sensor(
        minimum_interval_seconds=10,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Reports each failed run on the console, and to the webhook if the run could "
        "not do that itself.",
    )
    def report_failed_runs(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        # Ticks overlap, since a run's time of update is set before others can see it.
        now = time.time()
        since = datetime.fromtimestamp(float(context.cursor or now) - _GRACE_SECONDS, UTC)
        failed = dg.RunsFilter(statuses=[dg.DagsterRunStatus.FAILURE], updated_after=since)
        for run in context.instance.get_runs(failed, ascending=True):
            # A stage fails the refresh that started it, and that one is reported.
            if _REPORTED in run.tags or STAGE_TAG.items() <= run.tags.items():
                continue
            name = "a run started by hand" if run.job_name.startswith("__") else run.job_name
            problem = f"{name} ({run.run_id[:8]}) failed: {_cause(context.instance, run)}"
            print(f"sounder: {problem}", file=sys.stderr, flush=True)
            if TOLD not in run.tags:
                tell(study, "failed", [problem])
            context.instance.add_run_tags(run.run_id, {_REPORTED: "true"})
        return dg.SensorResult(skip_reason="Every failure is reported.", cursor=str(now))

    return report_failed_runs


def _cause(instance: dg.DagsterInstance, run: dg.DagsterRun) -> str:
    kinds = {dg.DagsterEventType.STEP_FAILURE, dg.DagsterEventType.ENGINE_EVENT}
    entries = instance.all_logs(run.run_id, of_type={*kinds, dg.DagsterEventType.RUN_FAILURE})
    events = [entry.dagster_event for entry in entries if entry.dagster_event]
    for event in events:
        if error := getattr(event.event_specific_data, "error", None):
            wrapped = (error.cls_name or "").startswith("Dagster") and error.cause
            text = (wrapped or error).message.strip()
            return text.partition(": ")[2] or text
    # When a process dies, Dagster tells how in one event, and only "failed" in the next.
    messages = [event.message for event in events if event.message]
    process = f"Run execution process for {run.run_id}"
    deaths = [f"Its process{text.partition(process)[2]}" for text in messages if process in text]
    return (deaths or messages or ["see the run in the UI."])[-1]


def refit_when_mended(
    study: Study,
    refit: dg.JobDefinition,
    last_due: Callable[[float], tuple[float, int]],
    request: Callable[[int], dg.RunRequest],
    settle_seconds: int,
) -> dg.SensorDefinition:
    """`last_due` gives the latest scheduled moment before a time, and the season to assess."""

    @dg.sensor(
        job=refit,
        minimum_interval_seconds=min(max(settle_seconds // 2, 1), 30),
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Repeats a yearly refit that failed, was missed or lacked some records.",
    )
    def refit_still_owed(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        now, signature = time.time(), inputs_signature(study)
        first_tick, seen, since = json.loads(context.cursor or json.dumps([now, None, now]))
        since = since if signature == seen else now
        moment, season = last_due(now)
        tries = _tries(context.instance, refit.name, moment, season)
        if not tries:
            owed = first_tick < moment < now - _GRACE_SECONDS
        else:
            owed = _worth_repeating(study, tries, season, signature, now)
        cursor = json.dumps([first_tick, signature, since])
        if owed and now - since >= settle_seconds:
            return dg.SensorResult([request(season)], cursor=cursor)
        return dg.SensorResult(skip_reason="No refit is to be repeated now.", cursor=cursor)

    return refit_still_owed


def _tries(
    instance: dg.DagsterInstance, job: str, moment: float, season: int
) -> list[dg.RunRecord]:
    """The whole refits of the season since it was due, the latest first."""

    def is_whole(record: dg.RunRecord) -> bool:
        steps: dict = record.dagster_run.run_config.get("ops", {})  # type: ignore[assignment]
        config = steps.get("refit_study", {}).get("config", {})
        return config.get("through") == season and not config.get("only")

    since = datetime.fromtimestamp(moment - 1, UTC)
    return list(
        filter(is_whole, instance.get_run_records(dg.RunsFilter(job_name=job, created_after=since)))
    )


def _worth_repeating(
    study: Study, tries: list[dg.RunRecord], season: int, signature: str, now: float
) -> bool:
    """After a failure: at once if a file has changed, and otherwise ever more seldom, since a full
    disk or a dead cluster is mended without a trace in the study."""
    runs = [record.dagster_run for record in tries]
    if not all(run.is_finished for run in runs):
        return False
    if runs[0].is_success:
        had = runs[0].tags.get(FELL_SHORT)
        return had is not None and finished_signature(study, season) not in (had, None)
    if any(run.is_success and FELL_SHORT not in run.tags for run in runs):
        return False
    alike = sum(run.tags.get(INPUTS) == signature for run in runs)
    if runs[0].tags.get(INPUTS) != signature:
        return True
    wait = min(_FIRST_WAIT_SECONDS * 2 ** min(alike - 1, 10), _LONGEST_WAIT_SECONDS)
    return now >= (tries[0].end_time or tries[0].create_timestamp.timestamp()) + wait
