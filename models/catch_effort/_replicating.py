"""Bags drawn as `simulate.draw_bags` draws them, but quickly enough for millions of days.

A day's bag is beta-binomial and small. So its chances are added up from 0 until they pass a uniform
number, which takes a fraction of the time of drawing a beta and then a binomial.
"""

import math

import numpy as np

from models.catch_effort.logbooks import Integers, Reals
from models.catch_effort.simulate import _whole_by_day, draw_bags
from models.catch_effort.special import STIRLING_FROM, _stirling, pressures
from models.engine.kernel import IndexMatrix, Matrix, Vector, kernel

# Beyond these, counting up is slow, or the chance of 0 is too small to be held.
_MOST_ON_AVERAGE, _MOST_IN_A_DAY = 40, 500


def replicated_bags(
    hazard: Reals,
    dispersion: Reals,
    abundance: Reals,
    generator: np.random.Generator,
    removed: Reals | None = None,
) -> Integers:
    """hazard: (day, sample). The others are as in `draw_bags`."""
    expected = hazard * abundance
    if not (
        hazard.min() > 0
        and np.min(dispersion * np.exp(-hazard.max(axis=0))) >= STIRLING_FROM
        and expected.mean() < _MOST_ON_AVERAGE
        and expected.max() < _MOST_IN_A_DAY
    ):
        return draw_bags(hazard, dispersion, abundance, generator, removed)
    bags, gone = np.empty(hazard.shape, np.int64), _whole_by_day(removed, len(hazard))
    given = (np.array(each, float, order="C") for each in (hazard, dispersion, np.rint(abundance)))
    _count_up(*given, gone, generator.random(hazard.shape), bags)
    return bags


@kernel
def _count_up(
    hazard: Matrix,
    dispersion: Vector,
    alive: Vector,
    gone: Vector,
    uniform: Matrix,
    bags: IndexMatrix,
) -> None:
    samples = len(alive)
    taken, spared, log_none = np.empty(samples), np.empty(samples), np.empty(samples)
    for day in range(len(hazard)):
        today = hazard[day]
        pressures(today, taken, spared, dispersion)
        for at in range(samples):
            count = alive[at] = max(alive[at] - gone[day], 0.0)
            size, beta = dispersion[at], spared[at] * dispersion[at]
            log_none[at] = (
                (_stirling(beta, count)[0] - _stirling(beta, 0.0)[0])
                - (_stirling(size, count)[0] - _stirling(size, 0.0)[0])
                - count * today[at]
            )
        for at in range(samples):
            alpha, beta = taken[at] * dispersion[at], spared[at] * dispersion[at]
            count, bag, chance = alive[at], 0.0, math.exp(log_none[at])
            left = uniform[day, at] - chance
            while left > 0 and bag < count and chance > 0:
                chance *= (count - bag) * (alpha + bag) / ((bag + 1) * (beta + count - bag - 1))
                left, bag = left - chance, bag + 1
            alive[at], bags[day, at] = count - bag, bag
