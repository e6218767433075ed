"""The beta-binomial likelihood of every day's bag, compiled, with its gradient.

With rise(x, k) = lgamma(x + k) − lgamma(x), a day with n alive and y shot contributes

    log C(n, y) + rise(pφ, y) + rise((1 − p)φ, n − y) − rise(φ, n).

The coefficients telescope to one rise for each stock, less one for each gap in which animals were
shot with unknown effort. Days with the same cell and number of hunters form a group, which shares
p; those of a group with the same bag share the first rise. Hunters are here weighted by their
unit's area, as `area_exponent` says.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from models.catch_effort.inputs.logbooks import Logbooks
from models.catch_effort.kernel.special_functions import (
    STIRLING_FROM,
    gamma_terms,
    inlined,
    inner,
    pressures,
)
from models.engine.kernel import Indices, Vector

# A Python literal would make Numba compile a second copy of the function that it is passed to.
_ANY_BASE = np.True_
# Beyond these the arithmetic would overflow; no posterior has any mass there.
_LEAST_HAZARD, _MOST_HAZARD = 1e-150, 500.0
_LEAST_DISPERSION, _MOST_DISPERSION = 1e-50, 1e35
_NO_GAPS = np.zeros(0)
# Long enough for a vectorised loop to reach its speed, and short enough for the nearest cache.
DAYS_AT_ONCE = 500


class Grouped(NamedTuple):
    """A visit is a stock's days in one month; a tally is a group's days with one bag above 0.

    Groups are sorted by cell, then hunters. The bounds say where each stock's days, and each
    cell's groups, begin and end.
    """

    total_bag: Vector
    stock_bounds: Indices
    most_days: int
    day_group: Indices
    day_bag: Vector
    day_later_bag: Vector
    cell_bounds: Indices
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
    counted_bag: Vector = _NO_GAPS
    gap_stock: Indices = _NO_GAPS.astype(np.int64)
    gap_bag: Vector = _NO_GAPS
    gap_later_bag: Vector = _NO_GAPS


def group_days(books: Logbooks) -> Grouped:
    hunters, bag = books.effort, books.bag
    later_bag = books.total_bag[books.stock] - books.shot_before - bag
    group_cell, group_hunters, group = _pairs(books.cell, hunters)
    tally_group, tally_bag, tally = _pairs(group[bag > 0], bag[bag > 0])
    visit_stock, visit_cell, visit = _pairs(books.stock, books.cell)
    gaps = np.r_[books.removed_before, books.removed_after]
    after_gaps = np.r_[later_bag + bag, later_bag - books.removed_after]
    return Grouped(
        total_bag=books.total_bag,
        stock_bounds=np.r_[books.first_day, len(bag)],
        most_days=int(books.days.max()),
        day_group=group,
        day_bag=bag,
        day_later_bag=later_bag,
        cell_bounds=np.r_[0, np.cumsum(np.bincount(group_cell))],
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
        counted_bag=books.counted_bag,
        gap_stock=np.tile(books.stock, 2)[gaps > 0],
        gap_bag=gaps[gaps > 0],
        gap_later_bag=np.maximum(after_gaps[gaps > 0], 0),
    )


def _pairs(first: Indices, second: np.ndarray) -> tuple[Indices, np.ndarray, Indices]:
    """The distinct pairs, and each element's place among them."""
    levels, rank = np.unique(second, return_inverse=True)
    width = max(len(levels), 1)
    codes, place = np.unique(first * width + rank, return_inverse=True)
    return codes // width, levels[codes % width], place


@inner
def season_hazard(data: Grouped, catchability: Vector) -> Vector:
    """Each stock's catchability × hunters, summed over its days."""
    hazard = np.zeros(len(data.total_bag))
    for visit in range(len(data.visit_stock)):
        effect = catchability[data.visit_cell[visit]] * data.visit_hunters[visit]
        hazard[data.visit_stock[visit]] += effect
    return hazard


@inner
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
    groups, stocks, tallies = len(data.group_hunters), len(survivors), len(data.tally_bag)
    gaps = len(data.gap_bag)
    work = np.zeros((7, max(groups, stocks, gaps)))
    bottom, zeros, ones = work[0], work[1], work[2]
    alpha, beta, d_alpha, d_beta = work[3], work[4], work[5], work[6]
    base, slope = np.empty(max(len(ones), tallies)), np.empty(max(len(ones), tallies))

    # The count · log(base) that each rise leaves out add up to the binomial's own terms.
    total, greatest = data.constant, 0.0
    for cell in range(len(catchability)):
        own = slice(data.cell_bounds[cell], data.cell_bounds[cell + 1])
        hunters, hazard, rate = data.group_hunters[own], base[own], catchability[cell]
        for group in range(len(hunters)):
            hazard[group] = rate * hunters[group]
        if not (hazard[0] > _LEAST_HAZARD and hazard[-1] < _MOST_HAZARD):
            return -math.inf, 0.0
        greatest = max(greatest, hazard[-1])
        total -= rate * data.cell_exposure[cell]
    if not _LEAST_DISPERSION < dispersion < _MOST_DISPERSION:
        return -math.inf, 0.0
    total += pressures(base[:groups], alpha, beta, data.group_bag)
    for visit in range(len(data.visit_stock)):
        visited = np.uint64(data.visit_stock[visit])
        effect = catchability[np.uint64(data.visit_cell[visit])] * data.visit_hunters[visit]
        total -= effect * survivors[visited]
        d_survivors[visited] -= effect

    for stock in range(stocks):
        base[stock], ones[stock] = survivors[stock] + 1, 1.0
        total += data.total_bag[stock] * math.log(base[stock])
    total += gamma_terms(base, data.total_bag, ones, _ANY_BASE, slope[:stocks])
    total -= gamma_terms(base, zeros, ones, _ANY_BASE, bottom[:stocks])
    for stock in range(stocks):
        d_survivors[stock] += slope[stock] - bottom[stock]
    for gap in range(gaps):
        base[gap], ones[gap] = survivors[data.gap_stock[gap]] + data.gap_later_bag[gap] + 1, 1.0
        total -= data.gap_bag[gap] * math.log(base[gap])
    total -= gamma_terms(base, data.gap_bag, ones, _ANY_BASE, slope[:gaps])
    total += gamma_terms(base, zeros, ones, _ANY_BASE, bottom[:gaps])
    for gap in range(gaps):
        d_survivors[data.gap_stock[gap]] -= slope[gap] - bottom[gap]

    for group in range(groups):
        alpha[group] *= dispersion
        beta[group] *= dispersion
    small = dispersion * math.exp(-greatest) < STIRLING_FROM
    total -= gamma_terms(alpha, zeros, data.group_days_with_bag, _ANY_BASE, d_alpha[:groups])
    total -= gamma_terms(beta, zeros, data.group_days, small, d_beta[:groups])
    for group in range(groups):
        d_alpha[group] *= -data.group_days_with_bag[group]
        d_beta[group] *= -data.group_days[group]

    for tally in range(tallies):
        base[tally] = alpha[np.uint64(data.tally_group[tally])]
    total += gamma_terms(base, data.tally_bag, data.tally_days, _ANY_BASE, slope[:tallies])
    for tally in range(tallies):
        d_alpha[np.uint64(data.tally_group[tally])] += data.tally_days[tally] * slope[tally]

    spared, d_dispersion = _spared(data, beta, dispersion, small, survivors, d_beta, d_survivors)
    for cell in range(len(catchability)):
        d_rate = 0.0
        for group in range(
            np.uint64(data.cell_bounds[cell]), np.uint64(data.cell_bounds[cell + 1])
        ):
            d_rate += data.group_hunters[group] * beta[group] * (d_alpha[group] - d_beta[group])
            d_dispersion += (
                alpha[group] * d_alpha[group] + beta[group] * d_beta[group]
            ) / dispersion
        d_catchability[cell] += d_rate
    return total + spared, d_dispersion


@inner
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
    bounds, room = data.stock_bounds, data.most_days + DAYS_AT_ONCE
    work = np.zeros((7, room))
    base, common, ones, after, before = work[0], work[1], work[2], work[3], work[4]
    slope_after, slope_before = work[5], work[6]
    for day in range(room):
        common[day], ones[day] = dispersion, 1.0
    total = len(data.day_bag) * gamma_terms(common, before, ones, small, slope_before[:1])
    d_dispersion = len(data.day_bag) * slope_before[0]
    end = 0
    while end < len(survivors):
        first = end
        while end < len(survivors) and bounds[end] - bounds[first] < DAYS_AT_ONCE:
            end += 1
        own = slice(bounds[first], bounds[end])
        group, bag, later = data.day_group[own], data.day_bag[own], data.day_later_bag[own]
        for stock in range(first, end):
            left = survivors[stock]
            for day in _days_of(bounds, stock, first):
                after[day] = left + later[day]
        for day in range(len(group)):
            base[day] = beta[np.uint64(group[day])]
            before[day] = after[day] + bag[day]
        total += gamma_terms(base, after, ones, small, slope_after[: len(group)])
        total -= gamma_terms(common, before, ones, small, slope_before[: len(group)])
        for day in range(len(group)):
            d_beta[np.uint64(group[day])] += slope_after[day]
        for stock in range(first, end):
            d_left = 0.0
            for day in _days_of(bounds, stock, first):
                d_left += slope_after[day] - slope_before[day]
                d_dispersion -= slope_before[day]
            d_survivors[stock] += d_left
    return total, d_dispersion


@inlined
def _days_of(bounds: Indices, stock: int, first: int) -> range:
    """Counted from those of the stock `first`. No unsigned index is tested for its sign."""
    start = bounds[first]
    return range(np.uint64(bounds[stock] - start), np.uint64(bounds[stock + 1] - start))
