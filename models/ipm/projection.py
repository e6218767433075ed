"""Whole animals projected forward, one path for each posterior draw.

A path has that draw's parameters and starting numbers, new year effects and mast each season, and
a random fate for each female: parameter, yearly and demographic uncertainty together.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from models.engine.kernel import Matrix, Vector
from models.ipm.design import Design
from models.ipm.draws import flat, mast_shares
from models.ipm.options import UNKNOWN_MAST
from models.ipm.rates import Rates, from_multipliers
from models.result import NotEnoughData

_MOST_ANIMALS = 1e12  # Keeps a runaway path within whole numbers.


@dataclass(frozen=True)
class Scenario:
    """Classes with neither a rate nor a quota are hunted as before, their hazard times `effort`."""

    harvest_rates: Mapping[str, float] = field(default_factory=dict)
    quotas: Mapping[str, int] = field(default_factory=dict)
    mast: Mapping[str, float] = field(default_factory=dict)
    effort: float = 1.0


@dataclass(frozen=True)
class Paths:
    """(sample, season, class). `march` has one more season; `bag` is what is shot and reported."""

    march: Any
    october: Any
    harvested: Any
    bag: Any


def project(
    design: Design, draws: xr.Dataset, scenario: Scenario, seasons: int, seed: int
) -> Paths:
    """With one seed, all scenarios meet the same run of good and bad years."""
    years, chance = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(2))
    future = _Future(design, draws, scenario.mast)
    march = [np.rint(flat(draws["next_march_abundance"])).astype(np.int64)]
    october, harvested, bag = [], [], []
    for season in range(seasons):
        rates = future.rates(season, march[-1].sum(axis=1), years)
        october.append(_until_october(march[-1], rates, chance))
        shot = chance.binomial(october[-1], _harvest_rates(design, rates, scenario))
        for name, quota in scenario.quotas.items():
            at = design.classes.index(name)
            shot[:, at] = np.minimum(october[-1][:, at], quota)
        harvested.append(shot)
        bag.append(chance.binomial(shot, rates.reporting))
        march.append(october[-1] - shot)
    return Paths(*(np.stack(values, axis=1) for values in (march, october, harvested, bag)))


def _until_october(march: Any, rates: Rates, chance: np.random.Generator) -> Any:
    young = chance.poisson(np.minimum((march * rates.fecundity).sum(axis=1), _MOST_ANIMALS))
    # The multinomial's last category takes what is left: those that die.
    fates = np.pad(rates.october * (1 - 1e-12), ((0, 0), (0, 0), (0, 1)))
    return chance.multinomial(np.column_stack([march, young]), fates)[..., :-1].sum(axis=1)


def _harvest_rates(design: Design, rates: Rates, scenario: Scenario) -> Matrix:
    hunting = 1 - (1 - rates.hunting) ** scenario.effort
    for name, rate in scenario.harvest_rates.items():
        hunting[:, design.classes.index(name)] = rate
    return hunting


class _Future:
    """Draws the rates of seasons to come."""

    def __init__(self, design: Design, draws: xr.Dataset, mast: Mapping[str, float]) -> None:
        self.design, self.draws = design, draws
        self.values = flat(draws["parameter_value"])
        shares = {level: share for level, share in mast.items() if share} or mast_shares(design)
        if unseen := sorted(set(shares) - set(design.mast)):
            raise NotEnoughData(
                f"It has {unseen[0]} mast, which this unit's records never show, so its "
                "effect on breeding is unknown. Add the mast records, or change the scenario."
            )
        self.like = np.array([design.mast.index(level) for level in shares])
        self.shares = np.array(list(shares.values())) / sum(shares.values())
        later = flat(draws["march_total"])[:, design.first + 1 :]
        following = flat(draws["next_march_abundance"]).sum(axis=1)
        self.usual_density = np.log(np.column_stack([later, following]).clip(min=1)).mean(axis=1)

    def rates(self, season: int, totals: Vector, years: np.random.Generator) -> Rates:
        design, count = self.design, len(totals)
        effects = (
            years.normal(size=(count, len(design.series_sd))) * self.values[:, design.series_sd]
        )
        # Covariates are those of a past season taken at random, unless the coming one's is known.
        past = years.integers(len(design.seasons) - 1, size=count)
        for term in design.terms:
            covariate = term.values[-1 if season == 0 and term.values[-1] else past]
            if term.is_density:
                covariate = covariate * (np.log(totals.clip(min=1)) - self.usual_density)
            effects[:, term.series] += self.values[:, term.parameter] * covariate
        each_mast = np.repeat(effects[..., None], len(self.like), axis=2)
        mast = np.searchsorted(self.shares.cumsum()[:-1], years.random(count), side="right")
        rates = from_multipliers(design, self.values, each_mast, self.like)[np.arange(count), mast]
        if season:
            return rates
        # The last autumn's mast and the last necropsies already tell of the first March.
        rates = replace(rates, litter=flat(self.draws["next_litter_size"]))
        if design.mast[-1] == UNKNOWN_MAST and not design.data["assessed"].values[-1].any():
            return rates
        return replace(rates, breeding=flat(self.draws["next_breeding_probability"]))
