"""Sampling a design with the departures from the paper's model that its own data call for."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from models.engine.priors import prior_table, values_at
from models.engine.samplers.sampling import Posterior, Sampler
from models.ipm.checks.marked_share import Finding, find_drift
from models.ipm.checks.surprises import Surprise, unusual_seasons
from models.ipm.inputs.departures import Departures
from models.ipm.inputs.design import Design
from models.ipm.inputs.options import Options
from models.ipm.posterior.sampling import guessed_centre, sample_design


class Fitted(NamedTuple):
    design: Design
    posterior: Posterior
    drift: Finding | None
    unusual: list[Surprise]


def sample_with_departures(data: xr.Dataset, options: Options, sampler: Sampler) -> Fitted:
    """A season whose bag is far too low would widen every season's year effects, and still be
    taken for a quiet hunt. So it gets rates of its own, and the model is sampled again."""
    finding, departures = _drift(data, options)
    design = Design(data, options, departures=departures)
    unusual: list[Surprise] = []

    def calls_for_more(draws: xr.Dataset) -> bool:
        unusual[:] = [] if options.annual else unusual_seasons(design, draws)
        return options.robust and any(each.ratio < 1 for each in unusual)

    posterior = sample_design(design, sampler, gives_up=calls_for_more)
    if low := tuple(each.season for each in unusual if each.ratio < 1 and options.robust):
        design = Design(data, options, departures=replace(departures, unexplained=low))
        posterior = sample_design(design, sampler)
    return Fitted(design, posterior, finding, unusual)


def _drift(data: xr.Dataset, options: Options) -> tuple[Finding | None, Departures]:
    finding = find_drift(data["tallies"], float(data["carry_over"])) if "tallies" in data else None
    drifts = options.robust and finding and finding.is_likely
    return finding, Departures(drift=finding.drift if finding and drifts else None)


def design_like(data: xr.Dataset, options: Options, draws: xr.Dataset | None) -> Design:
    """The design that gave these draws, or without them, the one that would be sampled first."""
    departures = _drift(data, options)[1]
    if draws is not None and "outbreak_mortality" in draws:
        struck = draws["outbreak_mortality"].dropna("season")["season"].values.tolist()
        unexplained = tuple(season for season in struck if season not in options.outbreaks)
        departures = replace(departures, unexplained=unexplained)
    return Design(data, options, departures=departures)


def start_at_guesses(model: Any, design: Design) -> Any:
    """PyMC would start in the middle of each prior, where the population dies out at once."""
    from models.ipm.plain.model import variable_names

    free = [parameter.prior for parameter in design.parameters if not parameter.prior.is_fixed]
    (values,) = values_at(prior_table(free), guessed_centre(design)[None])
    for name, value in zip(variable_names(design), values, strict=False):
        model.set_initval(model[name], value)
    if design.totals:
        model.set_initval(model["march_total"], np.full(design.totals, design.mean_bag))
    return model
