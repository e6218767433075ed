"""Sampling a design with the departures from the paper's model that its own data call for."""

from dataclasses import replace
from typing import NamedTuple

import xarray as xr

from models.engine.sampling import Posterior, Sampler
from models.ipm._departures import Departures
from models.ipm._marked_share import Finding, find_drift
from models.ipm._surprises import Surprise, unusual_seasons
from models.ipm.design import Design
from models.ipm.options import Options
from models.ipm.sampling import sample_design


class Fitted(NamedTuple):
    design: Design
    posterior: Posterior
    drift: Finding | None
    unusual: list[Surprise]


def sample_with_departures(data: xr.Dataset, options: Options, sampler: Sampler) -> Fitted:
    """A season whose bag is far too low would widen every season's year effects, and still be
    taken for a quiet hunt. So it gets rates of its own, and the model is sampled again."""
    finding = find_drift(data["tallies"], float(data["carry_over"])) if "tallies" in data else None
    drifts = options.robust and finding and finding.is_likely
    departures = Departures(drift=finding.drift if finding and drifts else None)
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
