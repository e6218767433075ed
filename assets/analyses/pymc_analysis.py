"""An analysis made from a model that is written in plain PyMC."""

import inspect
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any, Literal

import xarray as xr

from assets.analyses.shared.analysis import Analysis, Inputs, Task, Upstream
from assets.analyses.shared.evidence import KINDS
from assets.analyses.shared.lost_bag import lost_bag
from assets.analyses.shared.options import Sampled
from assets.store.digests import file_digest
from models.estimates import DIMENSIONS, summarise
from models.result import CannotFit, Result


class _Options(Sampled):
    """source: the digest of the file that holds the model. labels: those of every estimate."""

    source: str
    labels: dict[str, str]


def pymc_analysis(
    *,
    name: str,
    description: str,
    scope: Literal["region", "unit"],
    evidence: str,
    reads: Sequence[str],
    prepare: Callable[[Inputs], xr.Dataset],
    model: Callable[[xr.Dataset], Any],
    report: Sequence[str],
    version: int = 1,
    on_request: bool = False,
) -> Analysis:
    """An analysis that Sounder samples, checks, stores and reports like its own.

    name: that of the model, in lower case letters, digits and underscores.
    description: one sentence, which the report shows.
    scope: whether there is a fit for each region or for each unit.
    evidence: the records that decide which scopes and seasons there are: "logbooks", "carcasses",
        "bags" (either of those), "trapping" or "marks" (trapping or carcasses).
    reads: the tables that `prepare` asks for, such as "summary.effort".
    prepare: makes the model's arrays from one scope's tables. It may raise `NotEnoughData`.
    model: makes a `pymc.Model` from those arrays.
    report: the variables that become rows of results.estimates. Their dimensions must be among
        unit, season, month, sex, size_class and category.
    version: a fit is made again when its arrays or the file that holds `model` change. Raise the
        version after a change to any other file that `model` uses.
    on_request: it runs only with --all or --only.
    """
    file = Path(inspect.getfile(inspect.unwrap(model)))
    source = _as_first_loaded(file)

    def task_of(inputs: Inputs) -> Task[_Options]:
        data = prepare(inputs)
        if not isinstance(data, xr.Dataset):
            raise CannotFit(f"`prepare` gave a {type(data).__name__}, and not an xarray.Dataset.")
        labels = {"unit": inputs.scope} if scope == "unit" else {}
        options = _Options(source=source, sampler=inputs.settings.sampler, labels=labels)
        return Task(data, options, lost_bag(inputs, evidence) if KINDS[evidence].kills[0] else ())

    def fit(task: Task[_Options], upstream: Upstream) -> Result:
        from models.engine.samplers.any_model import dimensions_of, sample_model

        # A fit's process imports the file for itself, and may have found another text in it.
        if _as_first_loaded(file) != source:
            raise RuntimeError(f"{file} has changed since it was loaded. Restart Python")
        built = model(task.data)
        _require_reportable(report, dimensions_of(built))
        posterior = sample_model(built, task.options.chains())
        estimates = summarise(posterior.draws[list(report)], **task.options.labels)
        return Result(
            estimates, posterior.draws, posterior.convergence, sample_stats=posterior.sample_stats
        )

    return Analysis(
        name,
        description,
        version,
        scope,
        evidence,
        tuple(reads),
        task_of,
        fit,
        on_request=on_request,
        seconds=30,
        pymc_model=lambda task, fitted: model(task.data),
    )


@cache
def _as_first_loaded(file: Path) -> str:
    return file_digest(file)


def _require_reportable(report: Sequence[str], dimensions: dict[str, tuple[str, ...]]) -> None:
    for name in report:
        if name not in dimensions:
            raise CannotFit(
                f"`report` names {name}, but the model's variables are {', '.join(dimensions)}. "
                "To report a derived quantity, make it a pm.Deterministic."
            )
        if others := [each for each in dimensions[name] if each not in DIMENSIONS]:
            raise CannotFit(
                f"{name} cannot be reported, since it has the dimension {others[0]}. Give it "
                f"`dims` from among {', '.join(DIMENSIONS)}, or take it out of `report`."
            )
