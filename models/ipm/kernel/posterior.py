"""The joint log posterior and its gradient in one compiled pass. `plain/model.py` is its twin.

Rates are (rate, season, class), and the males' own follow the females'. The fates of the two sexes
are stacked likewise: (sex and season, class in March with a last row for the young, class hunted).
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from models.engine.density import LogDensity, scalar_entry_point, unpack
from models.engine.kernel import Cube, Matrix, Vector, inner_kernel, scalar_kernel
from models.engine.priors import constrain, prior_table, pull_back
from models.engine.vector_density import AbreastDensity, abreast
from models.ipm.inputs.design import NONE, Design
from models.ipm.inputs.options import Rate
from models.ipm.inputs.sexes import by_sex
from models.ipm.kernel import population
from models.ipm.kernel.departures import Changes, changes, depart, depart_adjoint
from models.ipm.kernel.population import Population, population_log_likelihood
from models.ipm.kernel.rates import (
    Tables,
    bases,
    fill_rates,
    multipliers,
    multipliers_adjoint,
    rates_adjoint,
    tables,
)
from models.marking.fates import fates, fates_adjoint, transitions, transitions_adjoint
from models.marking.likelihood import MArray, compress, m_array_log_likelihood

HUNTING, NATURAL, POSTNATAL, BREEDING, LITTER, RECAPTURE, REPORTING, GROWTH, NEWBORN = map(
    int, Rate
)
RATES = len(Rate)


class _Marks(NamedTuple):
    array: MArray
    trapped: Vector
    tags_read: Vector


class _Trials(NamedTuple):
    """(season, class), or empty."""

    tried: Matrix
    succeeded: Matrix


class Data(NamedTuple):
    """Reproduction is indexed by March. With one sex, the males' marks are not read."""

    priors: Matrix
    tables: Tables
    free: int
    first: int
    sexes: int
    by_age: int
    growth_first: int
    annual: int
    mean_bag: float
    population: Population
    females: _Marks
    males: _Marks
    breeding: _Trials
    reporting: _Trials
    litters: Matrix
    fetuses: Matrix
    constant: float
    changes: Changes


def log_density(design: Design) -> LogDensity:
    data = design.data
    assessed, reproductive, litters, fetuses = (
        data[name].values for name in ("assessed", "reproductive", "litters", "fetuses")
    )
    constant = special.gammaln(assessed + 1) - special.gammaln(assessed - reproductive + 1)
    constant += special.xlogy(fetuses, litters)
    constant -= special.gammaln(reproductive + 1) + special.gammaln(fetuses + 1)
    marks = [
        _Marks(compress(own), own["trapped"].values, own["tags_read"].values)
        for own in by_sex(data).values()
    ]
    # The kills that were checked have no class, so each class takes an equal part of them.
    checks, classes = np.zeros((2, 0, 0)), len(design.classes)
    if "checked" in data:
        checks = np.stack([data["checked"], data["reported"]])[..., None] / np.full(
            classes, classes
        )
    bound = Data(
        prior_table([parameter.prior for parameter in design.parameters]),
        tables(design),
        design.free,
        design.first,
        len(design.sexes),
        design.by_age,
        design.options.growth_first,
        design.options.annual,
        design.mean_bag,
        population.of(design),
        marks[0],
        marks[-1],
        _Trials(assessed, reproductive),
        _Trials(*checks),
        litters,
        fetuses,
        constant.sum(),
        changes(design),
    )
    return AbreastDensity(_entry, bound, design.size)


@scalar_entry_point
def _entry(point: Any, slope: Any, size: int, table: Any) -> float:
    data, x, gradient = unpack(table, Data), abreast(point, size), abreast(slope, size + 1)
    (marches, classes), real = data.litters.shape, x.dtype
    width = classes if data.by_age else max(classes, classes * (classes - 1) // 2)
    end = data.free + len(data.tables.series_sd) * marches
    total, values, value_slopes = constrain(data.priors, x, gradient)

    # Density is the log March total about its mean; the first March has no such effect.
    totals, density = np.empty(size - end, real), np.zeros(marches, real)
    centre = 0.0
    for at in range(len(totals)):
        totals[at] = data.mean_bag * math.exp(x[end + at])
        centre += x[end + at] / len(totals)
    for at in range(len(totals)):
        density[data.first + 1 + at] = x[end + at] - centre

    effects = x[data.free : end]
    multiplier = multipliers(data.tables, values, effects, density)
    base, base_slopes = bases(data.tables.scales, values)
    shape = (data.sexes * RATES, marches, width)
    flat, d_flat = (
        np.zeros(shape[0] * marches * width, real),
        np.zeros(shape[0] * marches * width, real),
    )
    slopes = fill_rates(data.tables.cells, base, multiplier, flat)
    rates, d_rates = flat.reshape(shape), d_flat.reshape(shape)
    tags, d_tags = depart(data.changes, values, rates), np.zeros((marches, width), real)

    d_values, d_totals = np.zeros(len(values), real), np.zeros(len(totals), real)
    total += _binomial(data.breeding, rates[BREEDING], d_rates[BREEDING])
    total += _binomial(data.reporting, rates[REPORTING], d_rates[REPORTING])
    total += _litters(data, rates[LITTER], d_rates[LITTER])
    total += _marking_and_harvest(
        data, rates, tags, values, totals, d_rates, d_tags, d_values, d_totals
    )
    depart_adjoint(data.changes, values, rates, tags, d_tags, d_rates, d_values)

    d_density = np.zeros(marches, real)
    d_log = rates_adjoint(
        data.tables.cells, base, base_slopes, multiplier, slopes, d_flat, d_values
    )
    total += multipliers_adjoint(
        data.tables, values, effects, density, d_log, d_values, gradient[data.free : end], d_density
    )
    d_centre = 0.0
    for at in range(len(totals)):
        d_centre += d_density[data.first + 1 + at] / len(totals)
    for at in range(len(totals)):
        total += math.log(totals[at])
        gradient[end + at] += 1 + d_totals[at] * totals[at]
        gradient[end + at] += d_density[data.first + 1 + at] - d_centre
    pull_back(data.priors, value_slopes, d_values, gradient)
    gradient[size] = total
    return 0.0


@inner_kernel
def _binomial(trials: _Trials, chance: Matrix, d_chance: Matrix) -> float:
    total = 0.0
    for t in range(trials.tried.shape[0]):
        for j in range(trials.tried.shape[1]):
            succeeded = trials.succeeded[t, j]
            failed = trials.tried[t, j] - succeeded
            if succeeded > 0:
                total += succeeded * math.log(chance[t, j])
                d_chance[t, j] += succeeded / chance[t, j]
            if failed > 0:
                total += failed * math.log(1 - chance[t, j])
                d_chance[t, j] -= failed / (1 - chance[t, j])
    return total


@inner_kernel
def _litters(data: Data, litter: Matrix, d_litter: Matrix) -> float:
    total = data.constant
    for t in range(data.litters.shape[0]):
        for j in range(data.litters.shape[1]):
            if data.fetuses[t, j] > 0:
                total += data.fetuses[t, j] * math.log(litter[t, j])
                d_litter[t, j] += data.fetuses[t, j] / litter[t, j]
            total -= data.litters[t, j] * litter[t, j]
            d_litter[t, j] -= data.litters[t, j]
    return total


@scalar_kernel
def _marking_and_harvest(
    data: Data,
    rates: Cube,
    tags: Matrix,
    values: Vector,
    totals: Vector,
    d_rates: Cube,
    d_tags: Matrix,
    d_values: Vector,
    d_totals: Vector,
) -> float:
    """Marked animals, collars and the bag share their fates, but not the chance of being seen.

    tags: the reporting of marked animals.
    """
    (seasons, classes), real = data.females.array.never.shape, rates.dtype
    shape = (data.sexes * seasons, classes + 1, classes)
    growth, d_growth = np.zeros(shape, real), np.zeros(shape, real)
    survive, d_survive = np.empty(shape, real), np.zeros(shape, real)
    shot, d_shot = np.empty(shape, real), np.zeros(shape, real)
    always, d_always = np.ones((seasons, classes), real), np.zeros((seasons, classes), real)
    total, loss = 0.0, data.changes.tag_loss
    for sex in range(data.sexes):
        own, at = slice(sex * seasons, (sex + 1) * seasons), sex * RATES
        _growth(data, rates[at + GROWTH], rates[NEWBORN], growth[own])
        alive, dead = fates(
            growth[own], rates[at + NATURAL], rates[at + HUNTING], always, data.growth_first
        )
        for t in range(seasons):
            for row in range(classes + 1):
                for j in range(classes):
                    survive[sex * seasons + t, row, j] = alive[t, row, j]
                    shot[sex * seasons + t, row, j] = dead[t, row, j]
        marking, d_kept = _marking(
            data.males if sex else data.females, data.by_age,
            1.0 if loss == NONE else 1 - values[loss], rates[at + RECAPTURE], tags, alive, dead,
            d_rates[at + RECAPTURE], d_tags, d_survive[own], d_shot[own],
        )  # fmt: skip
        total += marking
        if loss != NONE:
            d_values[loss] -= d_kept

    young, d_young = np.empty((seasons, classes), real), np.zeros((seasons, classes), real)
    for t in range(seasons):
        for j in range(classes):
            young[t, j] = rates[BREEDING, t, j] * rates[LITTER, t, j] / 2 * rates[POSTNATAL, t, 0]
    total += population_log_likelihood(
        data.population, values, totals, young,
        always if data.annual else rates[REPORTING], survive, shot,
        d_values, d_totals, d_young,
        d_always if data.annual else d_rates[REPORTING], d_survive, d_shot,
    )  # fmt: skip
    for t in range(seasons):
        for j in range(classes):
            half, breeding, litter = d_young[t, j] / 2, rates[BREEDING, t, j], rates[LITTER, t, j]
            d_rates[BREEDING, t, j] += half * litter * rates[POSTNATAL, t, 0]
            d_rates[LITTER, t, j] += half * breeding * rates[POSTNATAL, t, 0]
            d_rates[POSTNATAL, t, 0] += half * breeding * litter

    for sex in range(data.sexes):
        own, at = slice(sex * seasons, (sex + 1) * seasons), sex * RATES
        fates_adjoint(
            growth[own], rates[at + NATURAL], rates[at + HUNTING], always, data.growth_first,
            d_survive[own], d_shot[own],
            d_growth[own], d_rates[at + NATURAL], d_rates[at + HUNTING], d_always,
        )  # fmt: skip
        _growth_adjoint(
            data, rates[at + GROWTH], growth[own],
            d_growth[own], d_rates[at + GROWTH], d_rates[NEWBORN],
        )  # fmt: skip
    return total


@inner_kernel
def _growth(data: Data, steps: Matrix, newborn: Matrix, growth: Cube) -> None:
    seasons, _, classes = growth.shape
    if data.by_age or classes == 1:
        for t in range(seasons):
            growth[t, classes, 0] = 1.0
            for i in range(classes):
                growth[t, i, min(i + 1, classes - 1)] = 1.0
        return
    transitions(steps, growth)
    for t in range(seasons):
        if data.annual:
            growth[t, classes, 0], growth[t, classes, 1] = 1 - newborn[t, 0], newborn[t, 0]
        else:
            for j in range(classes):
                growth[t, classes, j] = growth[t, 0, j]


@inner_kernel
def _growth_adjoint(
    data: Data, steps: Matrix, growth: Cube, d_growth: Cube, d_steps: Matrix, d_newborn: Matrix
) -> None:
    seasons, _, classes = growth.shape
    if data.by_age or classes == 1:
        return
    for t in range(seasons):
        if data.annual:
            d_newborn[t, 0] += d_growth[t, classes, 1] - d_growth[t, classes, 0]
        else:
            for j in range(classes):
                d_growth[t, 0, j] += d_growth[t, classes, j]
    transitions_adjoint(steps, growth, d_growth, d_steps)


@scalar_kernel
def _marking(
    marks: _Marks,
    by_age: int,
    kept: float,
    recapture: Matrix,
    reporting: Matrix,
    survive: Cube,
    shot: Cube,
    d_recapture: Matrix,
    d_reporting: Matrix,
    d_survive: Cube,
    d_shot: Cube,
) -> tuple[float, float]:
    """The log likelihood, and its derivative in the share of tags that are kept over a summer.

    A capture shows a size before growth, but the age of the coming hunt. So a marked animal of
    some age has the fates of those that were a class below it in March, and moves up afterwards.
    """
    (seasons, classes), real = marks.array.never.shape, shot.dtype
    shape = (seasons, classes, classes)
    caught, d_caught = np.empty((seasons, classes), real), np.zeros((seasons, classes), real)
    alive, d_alive = np.zeros(shape, real), np.zeros(shape, real)
    report, d_report = np.zeros(shape, real), np.zeros(shape, real)
    for t in range(seasons):
        for i in range(classes):
            caught[t, i] = marks.trapped[t] * recapture[t, i]
            row = i - by_age if i >= by_age else classes
            for j in range(i, classes):
                alive[t, i, min(j + by_age, classes - 1)] += kept * survive[t, row, j]
                report[t, i, j] = kept * shot[t, row, j] * reporting[t, j] * marks.tags_read[t]
    total = m_array_log_likelihood(marks.array, alive, report, caught, d_alive, d_report, d_caught)
    d_kept = 0.0
    for t in range(seasons):
        for i in range(classes):
            d_recapture[t, i] += marks.trapped[t] * d_caught[t, i]
            row = i - by_age if i >= by_age else classes
            for j in range(i, classes):
                pulled = kept * d_report[t, i, j] * marks.tags_read[t]
                d_living = d_alive[t, i, min(j + by_age, classes - 1)]
                d_survive[t, row, j] += kept * d_living
                d_shot[t, row, j] += pulled * reporting[t, j]
                d_reporting[t, j] += pulled * shot[t, row, j]
                d_kept += d_living * survive[t, row, j] + d_report[t, i, j] * report[t, i, j] / kept
    return total, d_kept
