"""The joint log posterior and its gradient in one compiled pass. `plain.py` is its twin."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import carray
from scipy import special

from models.engine.density import LogDensity, scalar_entry_point, unpack
from models.engine.kernel import Cube, Indices, Matrix, Vector, scalar_kernel
from models.engine.priors import constrain, prior_table, pull_back
from models.ipm.design import Design
from models.ipm.filter_kernel import harvest_log_likelihood
from models.ipm.options import Rate
from models.ipm.rates_kernel import (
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


class Data(NamedTuple):
    """The harvest's arrays start at season `first`. Reproduction is indexed by March."""

    priors: Matrix
    tables: Tables
    initial: Indices
    errors: Indices
    free: int
    first: int
    growth_first: int
    annual: int
    mean_bag: float
    harvest: Matrix
    counted: Indices
    noise: Cube
    marking: MArray
    trapped: Vector
    tags_read: Vector
    assessed: Matrix
    reproductive: Matrix
    litters: Matrix
    fetuses: Matrix
    constant: float


def log_density(design: Design) -> LogDensity:
    data, first = design.data, design.first
    assessed, reproductive, litters, fetuses = (
        data[name].values for name in ("assessed", "reproductive", "litters", "fetuses")
    )
    constant = special.gammaln(assessed + 1) - special.gammaln(assessed - reproductive + 1)
    constant += special.xlogy(fetuses, litters)
    constant -= special.gammaln(reproductive + 1) + special.gammaln(fetuses + 1)
    bound = Data(
        prior_table([parameter.prior for parameter in design.parameters]),
        tables(design),
        np.array(design.initial),
        np.array(design.errors),
        design.free,
        first,
        design.options.growth_first,
        design.options.annual,
        design.mean_bag,
        data["harvest"].values[first:],
        data["counted"].values[first:] & design.uses_harvest,
        data["harvest_noise"].values[first:],
        compress(data),
        data["trapped"].values,
        data["tags_read"].values,
        assessed,
        reproductive,
        litters,
        fetuses,
        constant.sum(),
    )
    return LogDensity(_entry, bound, design.size)


@scalar_entry_point
def _entry(point: Any, slope: Any, size: int, table: Any) -> float:
    data, x, gradient = unpack(table, Data), carray(point, size), carray(slope, size)
    marches, classes = data.assessed.shape
    width = max(classes, classes * (classes - 1) // 2)
    end = data.free + len(data.tables.series_sd) * marches
    total, values, value_slopes = constrain(data.priors, x, gradient)

    # Density is the log March total about its mean; the first March has no such effect.
    totals, density = np.empty(size - end), np.zeros(marches)
    centre = 0.0
    for at in range(len(totals)):
        totals[at] = data.mean_bag * math.exp(x[end + at])
        centre += x[end + at] / len(totals)
    for at in range(len(totals)):
        density[data.first + 1 + at] = x[end + at] - centre

    effects = x[data.free : end]
    multiplier = multipliers(data.tables, values, effects, density)
    base, base_slopes = bases(data.tables.scales, values)
    flat, d_flat = np.zeros(RATES * marches * width), np.zeros(RATES * marches * width)
    slopes = fill_rates(data.tables.cells, base, multiplier, flat)
    rates, d_rates = flat.reshape((RATES, marches, width)), d_flat.reshape((RATES, marches, width))

    d_values, d_totals = np.zeros(len(values)), np.zeros(len(totals))
    total += _reproduction(data, rates, d_rates)
    total += _marking_and_harvest(data, rates, values, totals, d_rates, d_values, d_totals)

    d_density = np.zeros(marches)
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
    return total


@scalar_kernel
def _reproduction(data: Data, rates: Cube, d_rates: Cube) -> float:
    total = data.constant
    for t in range(data.assessed.shape[0]):
        for j in range(data.assessed.shape[1]):
            breeding, litter = rates[BREEDING, t, j], rates[LITTER, t, j]
            active, fetuses = data.reproductive[t, j], data.fetuses[t, j]
            inactive = data.assessed[t, j] - active
            if active > 0:
                total += active * math.log(breeding)
                d_rates[BREEDING, t, j] += active / breeding
            if inactive > 0:
                total += inactive * math.log(1 - breeding)
                d_rates[BREEDING, t, j] -= inactive / (1 - breeding)
            if fetuses > 0:
                total += fetuses * math.log(litter)
                d_rates[LITTER, t, j] += fetuses / litter
            total -= data.litters[t, j] * litter
            d_rates[LITTER, t, j] -= data.litters[t, j]
    return total


@scalar_kernel
def _marking_and_harvest(
    data: Data,
    rates: Cube,
    values: Vector,
    totals: Vector,
    d_rates: Cube,
    d_values: Vector,
    d_totals: Vector,
) -> float:
    seasons, classes = data.marking.never.shape
    shape = (seasons, classes + 1, classes)
    growth, d_growth = np.zeros(shape), np.zeros(shape)
    transitions(rates[GROWTH], growth)
    for t in range(seasons):
        if data.annual:
            growth[t, classes, 0], growth[t, classes, 1] = (
                1 - rates[NEWBORN, t, 0],
                rates[NEWBORN, t, 0],
            )
        else:
            for j in range(classes):
                growth[t, classes, j] = growth[t, 0, j]

    # Marked animals and the bag share their fates, but not the chance that a kill is seen.
    total = 0.0
    for of_bag in range(2):
        seen, d_seen = np.empty((seasons, classes)), np.zeros((seasons, classes))
        weight = np.empty(seasons)
        for t in range(seasons):
            weight[t] = 1.0 - data.annual if of_bag else data.tags_read[t]
            for j in range(classes):
                seen[t, j] = weight[t] * rates[REPORTING, t, j] + of_bag * data.annual
        survive, report = fates(growth, rates[NATURAL], rates[HUNTING], seen, data.growth_first)
        d_survive, d_report = np.zeros(shape), np.zeros(shape)
        if of_bag:
            total += _harvest(
                data, rates, values, totals, survive, report,
                d_rates, d_values, d_totals, d_survive, d_report,
            )  # fmt: skip
        else:
            total += _marking(data, rates, survive, report, d_rates, d_survive, d_report)
        fates_adjoint(
            growth, rates[NATURAL], rates[HUNTING], seen, data.growth_first, d_survive, d_report,
            d_growth, d_rates[NATURAL], d_rates[HUNTING], d_seen,
        )  # fmt: skip
        for t in range(seasons):
            for j in range(classes):
                d_rates[REPORTING, t, j] += weight[t] * d_seen[t, j]

    for t in range(seasons):
        if data.annual:
            d_rates[NEWBORN, t, 0] += d_growth[t, classes, 1] - d_growth[t, classes, 0]
        else:
            for j in range(classes):
                d_growth[t, 0, j] += d_growth[t, classes, j]
    transitions_adjoint(rates[GROWTH], growth, d_growth, d_rates[GROWTH])
    return total


@scalar_kernel
def _marking(
    data: Data,
    rates: Cube,
    survive: Cube,
    report: Cube,
    d_rates: Cube,
    d_survive: Cube,
    d_report: Cube,
) -> float:
    seasons, classes = data.marking.never.shape
    recapture, d_recapture = np.empty((seasons, classes)), np.zeros((seasons, classes))
    for t in range(seasons):
        for j in range(classes):
            recapture[t, j] = data.trapped[t] * rates[RECAPTURE, t, j]
    total = m_array_log_likelihood(
        data.marking, survive, report, recapture, d_survive, d_report, d_recapture
    )
    for t in range(seasons):
        for j in range(classes):
            d_rates[RECAPTURE, t, j] += data.trapped[t] * d_recapture[t, j]
    return total


@scalar_kernel
def _harvest(
    data: Data,
    rates: Cube,
    values: Vector,
    totals: Vector,
    survive: Cube,
    report: Cube,
    d_rates: Cube,
    d_values: Vector,
    d_totals: Vector,
    d_survive: Cube,
    d_report: Cube,
) -> float:
    first, (seasons, classes) = data.first, data.harvest.shape
    initial, d_initial = np.empty(classes), np.zeros(classes)
    fecundity, d_fecundity = np.empty((seasons, classes)), np.zeros((seasons, classes))
    noise, d_noise = data.noise.copy(), np.zeros(data.noise.shape)
    for j in range(classes):
        initial[j] = values[data.initial[j]]
        for t in range(seasons):
            born = rates[BREEDING, first + t, j] * rates[LITTER, first + t, j] / 2
            fecundity[t, j] = born * rates[POSTNATAL, first + t, 0]
            if data.annual:
                error = values[data.errors[j]] * data.harvest[t, j]
                noise[t, j, j] += error * error
    total = harvest_log_likelihood(
        data.harvest, data.counted, noise, totals, initial, fecundity, survive[first:],
        report[first:], d_noise, d_totals, d_initial, d_fecundity, d_survive[first:],
        d_report[first:],
    )  # fmt: skip
    for j in range(classes):
        d_values[data.initial[j]] += d_initial[j]
        for t in range(seasons):
            at, half = first + t, d_fecundity[t, j] / 2
            breeding, litter = rates[BREEDING, at, j], rates[LITTER, at, j]
            d_rates[BREEDING, at, j] += half * litter * rates[POSTNATAL, at, 0]
            d_rates[LITTER, at, j] += half * breeding * rates[POSTNATAL, at, 0]
            d_rates[POSTNATAL, at, 0] += half * breeding * litter
            if data.annual:
                square = data.harvest[t, j] * data.harvest[t, j]
                d_values[data.errors[j]] += 2 * values[data.errors[j]] * square * d_noise[t, j, j]
    return total
