"""The beta-binomial likelihood of every day's bag, compiled, with its gradient.

With rise(x, k) = lgamma(x + k) − lgamma(x), a day with n alive and y shot contributes

    log C(n, y) + rise(pφ, y) + rise((1 − p)φ, n − y) − rise(φ, n).

The coefficients telescope to one rise for each stock. Days with the same cell and number of
hunters form a group, which shares p; those of a group with the same bag share the first rise.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from models.catch_effort.logbooks import Logbooks
from models.catch_effort.special import STIRLING_FROM, gamma_terms, pressures
from models.engine.kernel import Indices, Vector, kernel

# Work goes in pieces that stay in the processor's nearest cache.
_PIECE = 512
# Beyond these the arithmetic would overflow; no posterior has any mass there.
_HAZARD_RANGE = (1e-150, 500.0)
_DISPERSION_RANGE = (1e-50, 1e35)


class Grouped(NamedTuple):
    """A visit is a stock's days in one month; a tally is a group's days with one bag above 0."""

    total_bag: Vector
    stock_end: Indices
    day_group: Indices
    day_bag: Vector
    day_later_bag: Vector
    group_cell: Indices
    group_hunters: Vector
    group_days: Vector
    group_days_with_bag: Vector
    group_bag: Vector
    tally_group: Indices
    tally_bag: Vector
    tally_days: Vector
    visit_stock: Indices
    visit_cell: Indices
    visit_hunters: Vector
    cell_exposure: Vector
    constant: float


def group_days(books: Logbooks) -> Grouped:
    hunters, bag = books.hunters, books.bag
    later_bag = books.total_bag[books.stock] - books.shot_before - bag
    group_cell, group_hunters, group = _pairs(books.cell, hunters)
    tally_group, tally_bag, tally = _pairs(group[bag > 0], bag[bag > 0])
    visit_stock, visit_cell, visit = _pairs(books.stock, books.cell)
    return Grouped(
        total_bag=books.total_bag,
        stock_end=books.first_day + books.days,
        day_group=group,
        day_bag=bag,
        day_later_bag=later_bag,
        group_cell=group_cell,
        group_hunters=group_hunters,
        group_days=np.bincount(group).astype(float),
        group_days_with_bag=np.bincount(group, bag > 0).astype(float),
        group_bag=np.bincount(group, bag).astype(float),
        tally_group=tally_group,
        tally_bag=tally_bag,
        tally_days=np.bincount(tally).astype(float),
        visit_stock=visit_stock,
        visit_cell=visit_cell,
        visit_hunters=np.bincount(visit, hunters).astype(float),
        cell_exposure=books.by_cell(hunters * later_bag),
        constant=-special.gammaln(bag + 1).sum(),
    )


def _pairs(first: Indices, second: np.ndarray) -> tuple[Indices, np.ndarray, Indices]:
    """The distinct pairs, and each element's place among them."""
    levels, rank = np.unique(second, return_inverse=True)
    width = max(len(levels), 1)
    codes, place = np.unique(first * width + rank, return_inverse=True)
    return codes // width, levels[codes % width], place


@kernel
def season_hazard(data: Grouped, catchability: Vector) -> Vector:
    """Each stock's catchability × hunters, summed over its days."""
    hazard = np.zeros(len(data.total_bag))
    for visit in range(len(data.visit_stock)):
        effect = catchability[data.visit_cell[visit]] * data.visit_hunters[visit]
        hazard[data.visit_stock[visit]] += effect
    return hazard


@kernel
def log_likelihood(
    data: Grouped,
    catchability: Vector,
    dispersion: float,
    survivors: Vector,
    d_catchability: Vector,
    d_survivors: Vector,
) -> tuple[float, float]:
    """The value and its slope in the dispersion; the other slopes are added to the `d_` arrays.

    survivors: each stock's abundance less its total bag.
    """
    groups = len(data.group_cell)
    work = np.zeros((7, groups))
    hazard, alpha, beta, d_alpha, d_beta = work[0], work[1], work[2], work[3], work[4]
    slope, zeros = work[5], work[6]
    in_range = _DISPERSION_RANGE[0] < dispersion < _DISPERSION_RANGE[1]
    greatest = 0.0
    for group in range(groups):
        value = catchability[np.uint64(data.group_cell[group])] * data.group_hunters[group]
        in_range &= (value > _HAZARD_RANGE[0]) & (value < _HAZARD_RANGE[1])
        hazard[group], greatest = value, max(greatest, value)
    if not in_range:
        return -math.inf, 0.0
    small = dispersion * math.exp(-greatest) < STIRLING_FROM

    # The count · log(base) that each rise leaves out add up to the binomial's own terms.
    total = data.constant + pressures(hazard, alpha, beta, data.group_bag)
    for cell in range(len(catchability)):
        total -= catchability[cell] * data.cell_exposure[cell]
    for visit in range(len(data.visit_stock)):
        stock = data.visit_stock[visit]
        effect = catchability[data.visit_cell[visit]] * data.visit_hunters[visit]
        total -= effect * survivors[stock]
        d_survivors[stock] -= effect
    for group in range(groups):
        alpha[group] *= dispersion
        beta[group] *= dispersion

    total += _coefficients(data.total_bag, survivors, d_survivors)
    total += _shot(data, alpha, d_alpha)
    spared, d_dispersion = _spared(data, beta, dispersion, small, survivors, d_beta, d_survivors)
    total += spared
    total -= gamma_terms(alpha, zeros, data.group_days_with_bag, groups > 0, slope)
    for group in range(groups):
        d_alpha[group] -= data.group_days_with_bag[group] * slope[group]
    total -= gamma_terms(beta, zeros, data.group_days, small, slope)
    for group in range(groups):
        d_beta[group] -= data.group_days[group] * slope[group]
        d_dispersion += (alpha[group] * d_alpha[group] + beta[group] * d_beta[group]) / dispersion
        slope[group] = data.group_hunters[group] * beta[group] * (d_alpha[group] - d_beta[group])
    for group in range(groups):
        d_catchability[np.uint64(data.group_cell[group])] += slope[group]
    return total, d_dispersion


@kernel
def _coefficients(total_bag: Vector, survivors: Vector, d_survivors: Vector) -> float:
    """rise(survivors + 1, total bag) for each stock."""
    stocks = len(survivors)
    work = np.zeros((5, stocks))
    base, ones, zeros, top, bottom = work[0], work[1], work[2], work[3], work[4]
    total = 0.0
    for stock in range(stocks):
        base[stock], ones[stock] = survivors[stock] + 1, 1.0
        total += total_bag[stock] * math.log(base[stock])
    total += gamma_terms(base, total_bag, ones, stocks > 0, top)
    total -= gamma_terms(base, zeros, ones, stocks > 0, bottom)
    for stock in range(stocks):
        d_survivors[stock] += top[stock] - bottom[stock]
    return total


@kernel
def _shot(data: Grouped, alpha: Vector, d_alpha: Vector) -> float:
    """E(pφ, y) over the days with a bag."""
    base, slope = np.empty(_PIECE), np.empty(_PIECE)
    total = 0.0
    for start in range(0, len(data.tally_group), _PIECE):
        piece = slice(start, start + _PIECE)
        group, days = data.tally_group[piece], data.tally_days[piece]
        size = len(group)
        for index in range(size):
            base[index] = alpha[np.uint64(group[index])]
        total += gamma_terms(base, data.tally_bag[piece], days, size > 0, slope[:size])
        for index in range(size):
            d_alpha[np.uint64(group[index])] += days[index] * slope[index]
    return total


@kernel
def _spared(
    data: Grouped,
    beta: Vector,
    dispersion: float,
    small: bool,
    survivors: Vector,
    d_beta: Vector,
    d_survivors: Vector,
) -> tuple[float, float]:
    """E((1 − p)φ, n − y) − E(φ, n) + E(φ, 0) over all days, and its slope in the last two φ."""
    work = np.zeros((7, _PIECE))
    base, common, ones, after, before = work[0], work[1], work[2], work[3], work[4]
    slope_after, slope_before = work[5], work[6]
    for index in range(_PIECE):
        common[index], ones[index] = dispersion, 1.0
    days = len(data.day_group)
    total = days * gamma_terms(common, before, ones, small, slope_before[:1])
    d_dispersion = days * slope_before[0]
    filling = reading = 0
    for start in range(0, days, _PIECE):
        piece = slice(start, start + _PIECE)
        group, bag, later = data.day_group[piece], data.day_bag[piece], data.day_later_bag[piece]
        size = len(group)
        for index in range(size):
            filling += start + index == data.stock_end[np.uint64(filling)]
            base[index] = beta[np.uint64(group[index])]
            after[index] = survivors[np.uint64(filling)] + later[index]
            before[index] = after[index] + bag[index]
        total += gamma_terms(base, after, ones, small, slope_after[:size])
        total -= gamma_terms(common, before, ones, small, slope_before[:size])
        for index in range(size):
            reading += start + index == data.stock_end[np.uint64(reading)]
            d_beta[np.uint64(group[index])] += slope_after[index]
            d_survivors[np.uint64(reading)] += slope_after[index] - slope_before[index]
            d_dispersion -= slope_before[index]
    return total, d_dispersion
