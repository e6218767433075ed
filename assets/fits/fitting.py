"""Bringing one target up to date: reuse its fit, or make it and store it."""

import atexit
import logging
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from assets.atomic import replacing
from assets.digests import digest
from assets.fits import provenance
from assets.fits.analysis import Analysis, Task, Upstream
from assets.fits.identity import Target
from assets.fits.planning import Declined, Plan, Planner, own_tables
from assets.fits.standings import Standing, Standings
from assets.fits.store import Fit, FitStatus, Record, serialise
from assets.frames import conform
from assets.study import Study
from assets.worker import Crash, Worker, describe_error
from models import result as limits
from models.estimates import SCHEMA
from models.result import CannotFit, Convergence, NotEnoughData, Result

logger = logging.getLogger(__name__)

_SAMPLER = Worker()
atexit.register(_SAMPLER.close)


@dataclass(frozen=True)
class _Attempt:
    status: FitStatus
    reason: str | None
    seconds: float
    result: Result | None = None


def settle(planner: Planner, target: Target, through: int | None) -> Standing:
    """A stored outcome is reused, a failure to converge included. A crash is not stored."""
    plan = planner.plan(target, through)
    standing = Standing(
        **vars(target),
        status="failed",
        through=through,
        tables=planner.tables_version(target.model),
    )
    if isinstance(plan, Declined):
        reason = plan.reason + _keep_details(planner.study, target, plan.details)
        standing = standing.model_copy(update={"status": plan.status, "reason": reason})
        return Standings(planner.study).record(standing) if planner.exists(target) else standing
    try:
        record = (planner.store.get(plan.fit_id) or _make(planner, plan)).record
        outcome = {"status": record.status, "reason": record.reason}
    except Crash as crash:
        where = _keep_details(planner.study, target, crash.details)
        outcome = {"reason": f"The fit crashed: {crash}. The next run will try again.{where}"}
        logger.info("%s: crashed", target)
    standing = standing.model_copy(update={**outcome, "fit_id": plan.fit_id})
    return Standings(planner.study).record(standing)


def _make(planner: Planner, plan: Plan) -> Fit:
    analysis, study = planner.catalogue[plan.target.model], planner.study
    logger.info("Fitting %s", plan.target)
    attempt = _SAMPLER.call(_attempt, analysis.fit, plan.task, plan.upstream)
    result = attempt.result
    files, corrections = provenance.trace(plan.inputs, own_tables(analysis))
    record = Record(
        **vars(plan.target),
        fit_id=plan.fit_id,
        model_version=analysis.version,
        status=attempt.status,
        reason=attempt.reason,
        fitted_at=datetime.now(UTC),
        seconds=attempt.seconds,
        convergence=result.convergence if result else None,
        checks=result.checks if result else (),
        caveats=result.caveats if result else (),
        data_hash=plan.data_hash,
        options=dict(plan.task.options),
        upstream=plan.upstream_ids,
        seed=study.settings.sampler.seed,
        settings=provenance.settings_kept(study.settings),
        versions=provenance.versions(),
        files=files,
        corrections=corrections,
    )
    inputs = provenance.snapshot(plan.inputs, analysis.reads)
    try:
        result = _as_declared(result, analysis) if result else None
        contents = serialise(record, plan.task.data, inputs, result)
    except Exception as error:
        message = f"its result could not be stored ({describe_error(error)})"
        raise Crash(message, traceback.format_exc()) from None
    fit = planner.store.add(record, contents)
    logger.info("%s: %s after %.1f s", plan.target, attempt.status, attempt.seconds)
    return fit


def _attempt(fit: Callable[[Task, Upstream], Result], task: Task, upstream: Upstream) -> _Attempt:
    start = time.perf_counter()
    try:
        result = fit(task, upstream)
    except (NotEnoughData, CannotFit) as error:
        status: FitStatus = "failed" if isinstance(error, CannotFit) else "skipped"
        return _Attempt(status, str(error), time.perf_counter() - start)
    if result.convergence is None:
        return _Attempt(result.status, None, time.perf_counter() - start, result)
    return _Attempt(result.status, _doubts(result.convergence), result.convergence.seconds, result)


def _doubts(convergence: Convergence) -> str | None:
    if convergence.status == "ok":
        return None
    failed = convergence.status == "failed"
    r_hat = limits.WORST_R_HAT if failed else limits.TARGET_R_HAT
    ess = limits.WORST_ESS if failed else limits.TARGET_ESS
    doubts, remedy = [], "sampler.max_draws"
    if not convergence.max_r_hat <= r_hat:
        doubts.append(f"R-hat {convergence.max_r_hat:.3f} is above {r_hat}")
    if not convergence.min_ess >= ess:
        doubts.append(f"effective sample size {convergence.min_ess:.0f} is below {ess}")
    if convergence.divergences > limits.WORST_DIVERGENT_SHARE * convergence.draws:
        doubts.append(f"{convergence.divergences} of {convergence.draws} draws diverged")
        remedy = "sampler.target_accept"
    verdict = "Did not converge" if failed else "Did not fully converge"
    return f"{verdict}: {'; '.join(doubts)}. Raise {remedy} in study.toml, or review the priors."


def _as_declared(result: Result, analysis: Analysis) -> Result:
    """A result that does not match its declaration fails here, and not in the warehouse."""
    declared = {table.name: table for table in analysis.tables}
    tables = {}
    for key, rows in result.tables.items():
        table = declared[key.removeprefix("results.")]
        if not rows.is_empty() and (odd := set(rows.columns) ^ set(table.column_names)):
            raise ValueError(f"{table.name} and its declaration differ in {sorted(odd)}")
        tables[table.name] = conform(rows, table)
    estimates = result.estimates.select(SCHEMA.names()).cast(SCHEMA)
    return replace(result, estimates=estimates, tables=tables)


def _keep_details(study: Study, target: Target, details: str | None) -> str:
    if details is None:
        return ""
    name = f"{target.model}-{digest(target.scope)[:8]}-{target.assessment}.txt"
    with replacing(study.store / "errors" / name) as path:
        path.write_text(f"{target}\n\n{details}", encoding="utf-8")
    return f" Details: store/errors/{name}"
