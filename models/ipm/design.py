"""Which parameter and which year effect make each rate of each season.

A rate is its link's inverse of `base * multiplier`. The base is a hazard, an odds or a litter
size, and the multiplier is the exponential of the season's effects. In the 2021 model a base
serves many seasons; in the preprint's each season has its own and there are no effects. So both
are tables for one kernel.

There is one more season than the data have: the last necropsies inform the following March.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from models.engine.priors import Prior
from models.ipm.options import DENSITY, Options, Rate, Spec
from models.marking.fates import growth_steps

AS_IS, ODDS, DEATH, SURVIVAL = range(4)
LINKS = np.array([DEATH, DEATH, SURVIVAL, ODDS, AS_IS, ODDS, ODDS, ODDS, ODDS])
NONE = -1

# The first March's numbers are half-normal, with this many mean bags as their scale.
_INITIAL_BAGS = 2.0


@dataclass(frozen=True)
class Parameter:
    """key: the name and labels. scale: how its value becomes a base, as a code of LINKS."""

    key: tuple[str, ...]
    prior: Prior
    scale: int = AS_IS

    @property
    def name(self) -> str:
        return ".".join(self.key)


@dataclass(frozen=True)
class Term:
    """A covariate's effect on one series. For density, `values` only gives the sign."""

    series: int
    parameter: int
    values: NDArray[np.float64]
    is_density: bool


@dataclass
class Design:
    """base, series: (rate, season, class or growth step), indices or NONE.
    series_sd: for each series of year effects, the index of its SD among the parameters.
    """

    data: xr.Dataset
    options: Options
    uses_harvest: bool = True
    parameters: list[Parameter] = field(default_factory=list)
    series_sd: list[int] = field(default_factory=list)
    terms: list[Term] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._indices: dict[tuple[str, ...], int] = {}
        self.classes: list[str] = self.data["size_class"].values.tolist()
        self.seasons: list[int] = self.data["march"].values.tolist()
        self.mast: list[str] = [] if self.options.annual else self.data["mast"].values.tolist()
        self.first = int(np.argmax(self.data["counted"].values))
        self.steps = growth_steps(len(self.classes))
        shape = (len(Rate), len(self.seasons), max(len(self.classes), len(self.steps)))
        self.base, self.series = np.full((2, *shape), NONE)
        for rate in Rate:
            for column, labels in enumerate(self._columns(rate)):
                for season in range(len(self.seasons)):
                    self._add_cell(rate, season, column, labels)

        bags = self.data["harvest"].values[self.data["counted"].values].sum(axis=1)
        self.mean_bag = max(float(bags.mean()), 1.0)
        wide: Spec = ("half_normal", (_INITIAL_BAGS * self.mean_bag,))
        self.initial = [self._add("initial_abundance", c, default=wide) for c in self.classes]
        self.errors = [
            self._add("observation_error", c) for c in self.classes if self.options.annual
        ]

    @property
    def free(self) -> int:
        return sum(not parameter.prior.is_fixed for parameter in self.parameters)

    @property
    def totals(self) -> int:
        """How many March totals are sampled: with density dependence, all after the first."""
        return len(self.seasons) - self.first - 1 if self.options.density_dependent else 0

    @property
    def size(self) -> int:
        """A point holds the free parameters, each series' year effects, then the log totals."""
        return self.free + len(self.series_sd) * len(self.seasons) + self.totals

    def _columns(self, rate: Rate) -> list[tuple[str, ...]]:
        annual = self.options.annual
        match rate:
            case Rate.postnatal_survival:
                return [()]
            case Rate.newborn_growth:
                return [()] if annual else []
            case Rate.growth:
                return [(self.classes[i], self.classes[j]) for i, j in self.steps]
            case Rate.recapture_probability if not has_marks(self.data):
                return []
            case Rate.reporting_probability if not (annual or self.options.reporting_by_class):
                return [()] * len(self.classes)
        return [(name,) for name in self.classes]

    def _add_cell(self, rate: Rate, season: int, column: int, labels: tuple[str, ...]) -> None:
        cell = (rate, season, column)
        if self.options.annual:
            if season < len(self.seasons) - 1 or rate == Rate.litter_size:
                when = str(self.seasons[season])
                self.base[cell] = self._add(
                    rate.name, *labels, when, default=self._flat(rate, column)
                )
            return
        if rate == Rate.breeding_probability:
            labels = (*labels, self.mast[season])
        self.base[cell] = self._add(rate.name, *labels)
        if not self.parameters[self.base[cell]].prior.is_fixed:
            self.series[cell] = self._series(rate, labels if rate == Rate.growth else ())

    def _flat(self, rate: Rate, column: int) -> Spec | None:
        """The betas that make a flat Dirichlet of the three fates, and of the classes reached."""
        if rate == Rate.natural_mortality:
            return "beta", (1, 2)
        if rate == Rate.growth:
            return "beta", (len(self.classes) - self.steps[column][1], 1)
        return None

    def _series(self, rate: Rate, labels: tuple[str, ...]) -> int:
        sd = self._add("yearly_sd", rate.name, *labels)
        if sd not in self.series_sd:
            self.series_sd.append(sd)
            for name, covariate in self.options.effects:
                if name == rate.name:
                    self._add_term(rate, covariate)
        return self.series_sd.index(sd)

    def _add_term(self, rate: Rate, covariate: str) -> None:
        is_density = covariate == DENSITY
        values = np.ones(len(self.seasons))
        if not is_density:
            values = self.data["covariates"].sel(covariate=covariate).values
        # A positive effect raises the rate, and survival falls as its hazard rises.
        sign = -1 if LINKS[rate] == SURVIVAL else 1
        parameter = self._add("effect", rate.name, covariate)
        self.terms.append(Term(len(self.series_sd) - 1, parameter, sign * values, is_density))

    def _add(self, name: str, *labels: str, default: Any = None) -> int:
        key = (name, *labels)
        if key not in self._indices:
            quantity, prior = self.options.prior(name, *labels, default=default)
            on_rate = quantity in Rate.__members__
            self._indices[key] = len(self.parameters)
            self.parameters.append(Parameter(key, prior, LINKS[Rate[name]] if on_rate else AS_IS))
        return self._indices[key]


def has_marks(data: xr.Dataset) -> bool:
    events = ("never", "recaptured", "recovered", "recovered_unweighed")
    return any(data[name].values.any() for name in events)
