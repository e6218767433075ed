"""Relative density and catchability from a region's logbooks."""

from typing import Any

import numpy as np
import polars as pl
import xarray as xr

from assets.analyses.catch_effort.area_doubts import AREA_CHECK, area_checks, area_remarks
from assets.analyses.catch_effort.bag_coverage import COVERAGE_CHECK, quick_coverage_check
from assets.analyses.catch_effort.data import (
    LOGBOOK_TABLES,
    logbook_arrays,
    relative_caveat,
)
from assets.analyses.catch_effort.options import CatchEffortOptions
from assets.analyses.shared.analysis import Analysis, Headline, Inputs, StoredFit, Task, Upstream
from assets.analyses.shared.lost_bag import lost_bag
from assets.listing import some
from models.estimates import summarise
from models.result import Result
from schemas.tables.catch_effort import CONTRASTS, FLAGS, TRENDS


def prepare(inputs: Inputs) -> Task[CatchEffortOptions]:
    settings = inputs.settings
    data, remarks = logbook_arrays(inputs, inputs.table("summary.effort"))
    options = CatchEffortOptions.chosen(settings, min_days=settings.catch_effort.min_hunting_days)
    remarks += [*area_remarks(settings, data), *lost_bag(inputs, "logbooks")]
    return Task(data, options, remarks)


def fit(task: Task[CatchEffortOptions], upstream: Upstream) -> Result:
    from models.catch_effort import summaries
    from models.catch_effort.inputs.logbooks import Logbooks

    books, options = Logbooks(task.data), task.options
    posterior = options.sample(books)
    draws = posterior.draws
    flags = summaries.flags(books, draws, options.d_max, options.min_days)
    coverage = quick_coverage_check(books, draws, options.sampler.seed)
    checks = (*area_checks(books, draws), coverage)
    failed = [check.message for check in checks if not check.passed]
    relative = relative_caveat(options.d_max)
    return Result(
        summarise(draws),
        draws,
        posterior.convergence,
        {
            FLAGS.name: flags,
            TRENDS.name: pl.from_dicts(summaries.trends(books, draws), TRENDS.column_names),
            CONTRASTS.name: pl.from_dicts(summaries.contrasts(draws), CONTRASTS.column_names),
        },
        checks=checks,
        caveats=(
            *([relative, *failed] if coverage.passed else [*failed, relative]),
            *_weaknesses(task, flags, draws),
        ),
        doubtful=not coverage.passed,
        sample_stats=posterior.sample_stats,
    )


def _pymc_model(task: Task[CatchEffortOptions], fitted: StoredFit | None) -> Any:
    from models.catch_effort.inputs.logbooks import Logbooks
    from models.catch_effort.plain import plain_model, start_at_guesses

    books, assumptions = Logbooks(task.data), task.options.assumptions()
    return start_at_guesses(plain_model(books, assumptions), books, assumptions)


def _weaknesses(
    task: Task[CatchEffortOptions], flags: pl.DataFrame, draws: xr.Dataset
) -> list[str]:
    sentences = []
    for flag, meaning in {
        "leans_on_bound": "the density leans on d_max, so that the prior decides it",
        "few_days": f"there are fewer than {task.options.min_days} hunting days",
    }.items():
        if count := flags[flag].sum():
            sentences.append(
                f"In {count} of {flags.height} unit-seasons {meaning}: see {FLAGS.qualified_name}."
            )
    if np.ptp(np.log(np.quantile(draws["dispersion"], [0.025, 0.975]))) > np.log(1000):
        sentences.append(
            "The logbooks do not fix the dispersion, as when bags vary no more than binomial "
            "counts. Its mean and SD reflect the prior; the other estimates are not harmed."
        )
    named = {kind for kind, _, _ in task.options.catchability_by_type}
    if unused := sorted(named - set(task.data["territory_type"].values)):
        sentences.append(
            f"catch_effort.catchability_by_type names {some(unused)}, which no unit with "
            "logbooks in this region has: that prior was not used."
        )
    return sentences


ANALYSIS = Analysis(
    name="catch_effort",
    description="Relative density, catchability and hunting pressure from hunting logbooks "
    "(Vajas et al. 2021).",
    version=4,
    scope="region",
    evidence="logbooks",
    reads=LOGBOOK_TABLES,
    prepare=prepare,
    fit=fit,
    tables=(FLAGS, TRENDS, CONTRASTS),
    checks=(AREA_CHECK, COVERAGE_CHECK),
    headline=Headline("density", "Relative density", 1),
    seconds=8,
    pymc_model=_pymc_model,
)
