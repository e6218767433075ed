"""A design's rates at many points, in NumPy. Every array's first axis is the sample."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from models.engine.kernel import Cube, Matrix
from models.engine.priors import prior_table, values_at
from models.ipm.inputs.design import DEATH, LINKS, NONE, ODDS, SURVIVAL, Design
from models.ipm.inputs.options import Rate
from models.ipm.kernel.rates import LARGEST_BASE
from models.marking.fates import growth_steps


@dataclass(frozen=True)
class Rates:
    """(..., class), but for postnatal (...), newborn (..., class reached) and growth, which is
    (..., class, class reached). Mortalities are probabilities. The males' breeding and litters are
    those of their mothers."""

    hunting: Any
    natural: Any
    postnatal: Any
    breeding: Any
    litter: Any
    recapture: Any
    reporting: Any
    growth: Any
    newborn: Any
    growth_first: bool

    @property
    def fecundity(self) -> Any:
        """Young of this sex that survive their first months, for each female in March."""
        return self.breeding * self.litter / 2 * self.postnatal[..., None]

    @property
    def october(self) -> Any:
        """(..., class in March with a last row for the young, class in October)."""
        growth = np.concatenate([self.growth, self.newborn[..., None, :]], axis=-2)
        if self.growth_first:
            return growth * (1 - self.natural[..., None, :])
        at_risk = np.concatenate([self.natural, self.natural[..., :1]], axis=-1)
        return growth * (1 - at_risk[..., None])

    @property
    def projection(self) -> Any:
        """(..., class in March, class next March), daughters included."""
        survive = self.october * (1 - self.hunting[..., None, :])
        return survive[..., :-1, :] + self.fecundity[..., None] * survive[..., -1:, :]

    def __getitem__(self, index: Any) -> "Rates":
        arrays = {k: value[index] for k, value in vars(self).items() if k != "growth_first"}
        return replace(self, **arrays)


@dataclass(frozen=True)
class Sample:
    """values: (sample, parameter). totals: (sample, March after the first), or no columns.
    rates, totals: those of the females."""

    values: Matrix
    rates: Rates
    totals: Matrix
    males: Rates | None = None

    @property
    def by_sex(self) -> list[Rates]:
        return [self.rates] if self.males is None else [self.rates, self.males]


def at_points(design: Design, points: Matrix) -> Sample:
    values = values_at(prior_table([parameter.prior for parameter in design.parameters]), points)
    end = design.size - design.totals
    shape = (len(points), len(design.series_sd), len(design.seasons))
    effects = points[:, design.free : end].reshape(shape)
    log_multiplier = values[:, design.series_sd, None] * effects
    density = np.zeros((len(points), len(design.seasons)))
    if design.totals:
        density[:, design.first + 1 :] = points[:, end:] - points[:, end:].mean(1, keepdims=True)
    for term in design.terms:
        covariate = term.values * (density if term.is_density else 1)
        log_multiplier[:, term.series] += values[:, [term.parameter]] * covariate
    seasons = np.arange(len(design.seasons))
    females, *males = (
        _departed(design, values, from_multipliers(design, values, log_multiplier, seasons, sex))
        for sex in design.sexes
    )
    return Sample(values, females, design.mean_bag * np.exp(points[:, end:]), *males)


def _departed(design: Design, values: Matrix, rates: Rates) -> Rates:
    """With the outbreaks, and with the drift in the reporting of the bag."""
    killed = np.pad(values, ((0, 0), (0, -NONE)))[:, design.outbreaks, None]
    return replace(
        rates,
        natural=rates.natural + (1 - rates.natural) * killed,
        reporting=rates.reporting * fading(design, values)[:, 0, :, None],
    )


def fading(design: Design, values: Matrix) -> Cube:
    """(sample, 2, season): what the drift leaves of the bag's reporting, and of the tags'."""
    size = np.pad(values, ((0, 0), (0, -NONE)))[:, design.drift]
    return np.exp(-size[:, None, None] * design.fading)


def from_multipliers(
    design: Design, values: Matrix, log_multiplier: Cube, like: Any, sex: str
) -> Rates:
    """Rates (sample, season, ...) of seasons that have the bases of the design's seasons `like`.

    log_multiplier: (sample, series, season).
    """
    # The index NONE is the last: a base of zero, and a multiplier of one.
    base = np.pad(bases(design, values), ((0, 0), (0, -NONE)))
    multiplier = np.exp(np.pad(log_multiplier, ((0, 0), (0, -NONE), (0, 0))))
    season = np.arange(len(like))[:, None]
    classes = len(design.classes)

    def rate(which: Rate, columns: int = classes) -> Cube:
        cells = (design.row(which, sex), like, slice(columns))
        product = base[:, design.base[cells]] * multiplier[:, design.series[cells], season]
        if LINKS[which] == ODDS:
            return product / (1 + product)
        if LINKS[which] == DEATH:
            return -np.expm1(-product)
        return np.exp(-product) if LINKS[which] == SURVIVAL else product

    growth, newborn = ageing((len(values), len(like), classes))
    if design.steps:
        growth = transitions(rate(Rate.growth, len(design.steps)), classes)
        newborn = growth[..., 0, :]
    if design.steps and design.options.annual:
        grows = rate(Rate.newborn_growth, 1)
        newborn = (1 - grows) * np.eye(classes)[0] + grows * np.eye(classes)[1]
    return Rates(
        hunting=rate(Rate.hunting_mortality),
        natural=rate(Rate.natural_mortality),
        postnatal=rate(Rate.postnatal_survival, 1)[..., 0],
        breeding=rate(Rate.breeding_probability),
        litter=rate(Rate.litter_size),
        recapture=rate(Rate.recapture_probability),
        reporting=rate(Rate.reporting_probability),
        growth=growth,
        newborn=newborn,
        growth_first=design.options.growth_first,
    )


def transitions(steps: Any, classes: int) -> Any:
    """(..., step) to (..., class, class reached)."""
    reached = np.zeros((*steps.shape[:-1], classes, classes + 1))
    reached[..., :classes] = np.eye(classes)
    for step, (i, j) in enumerate(growth_steps(classes)):
        reached[..., i, j] = reached[..., i, j - 1] * steps[..., step]
    return np.triu(reached[..., :-1] - reached[..., 1:])


def ageing(shape: tuple[int, ...]) -> tuple[Any, Any]:
    """Growth and the newborn's, for rates of this shape, where all move up one class a season."""
    classes = np.eye(shape[-1])
    older = classes[np.minimum(np.arange(shape[-1]) + 1, shape[-1] - 1)]
    return np.broadcast_to(older, (*shape, shape[-1])), np.broadcast_to(classes[0], shape)


def bases(design: Design, values: Matrix) -> Matrix:
    scales = np.array([parameter.scale for parameter in design.parameters])
    with np.errstate(divide="ignore", invalid="ignore"):
        choices = [values / (1 - values), -np.log1p(-values), -np.log(values)]
    base = np.select([scales == ODDS, scales == DEATH, scales == SURVIVAL], choices, values)
    return np.minimum(base, LARGEST_BASE)
