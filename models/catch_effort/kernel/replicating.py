"""Bags drawn as `bags.draw_bags` draws them, but quickly enough for millions of days.

A day's bag is beta-binomial and small. So its chances are added up from 0 until they pass a uniform
number, which takes a fraction of the time of drawing a beta and then a binomial.
"""

import math

import numpy as np

from models.catch_effort.inputs.logbooks import Integers, Reals
from models.catch_effort.kernel.bags import draw_bags, whole_by_day
from models.catch_effort.kernel.special_functions import STIRLING_FROM, inner, pressures, stirling
from models.engine.kernel import IndexMatrix, Indices, Matrix, Vector, kernel

# Beyond these, counting up is slow, or the chance of 0 is too small to be held.
_MOST_ON_AVERAGE, _MOST_IN_A_DAY = 40, 500
# Few enough that one large bag keeps few others waiting.
_TOGETHER = 32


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
    bags, gone = np.zeros(hazard.shape, np.int64), whole_by_day(removed, len(hazard))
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
    alpha, beta = np.empty(samples), np.empty(samples)
    chance, left = np.empty(samples), np.empty(samples)
    for day in range(len(hazard)):
        today, shot = hazard[day], bags[day]
        pressures(today, taken, spared, dispersion)
        for at in range(samples):
            count = alive[at] = max(alive[at] - gone[day], 0.0)
            size = dispersion[at]
            alpha[at], beta[at] = taken[at] * size, spared[at] * size
            log_none[at] = (
                (stirling(beta[at], count)[0] - stirling(beta[at], 0.0)[0])
                - (stirling(size, count)[0] - stirling(size, 0.0)[0])
                - count * today[at]
            )
        for at in range(samples):
            chance[at] = math.exp(log_none[at])
            left[at] = uniform[day, at] - chance[at]
        for first in range(0, samples, _TOGETHER):
            own = slice(first, first + _TOGETHER)
            _count_together(alpha[own], beta[own], alive[own], chance[own], left[own], shot[own])
        for at in range(samples):
            alive[at] -= shot[at]


@inner
def _count_together(
    alpha: Vector, beta: Vector, alive: Vector, chance: Vector, left: Vector, shot: Indices
) -> None:
    """Adds to `shot`. `chance` starts as that of 0, and `left` as the uniform number less that.

    All samples take each step, also those that are done, so that the loop vectorises.
    """
    bag, counting = 0.0, len(alive)
    while counting:
        counting = 0
        for at in range(len(alive)):
            others = alive[at] - bag
            more = (left[at] > 0) & (others > 0) & (chance[at] > 0)
            ratio = others * (alpha[at] + bag) / ((bag + 1) * (beta[at] + others - 1))
            chance[at] = chance[at] * ratio if more else 0.0
            left[at] -= chance[at]
            shot[at] += more
            counting += more
        bag += 1
