"""The likelihood of all that depends on the numbers of animals: bags, surveys, indices and collars.

`survive` and `shot` are the fates of both sexes, stacked as `posterior.py` says.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from models.engine.kernel import (
    Cube,
    IndexMatrix,
    Indices,
    Matrix,
    Vector,
    inner_kernel,
    scalar_kernel,
)
from models.ipm.inputs import observations
from models.ipm.inputs.design import NONE, Design
from models.ipm.inputs.observations import Collars
from models.ipm.kernel.filter import Sums, filter_backward, filter_forward, observed_sums


class Population(NamedTuple):
    """initial, splits, errors, factors: as in `Design`. The sums start at season `first`."""

    first: int
    initial: Indices
    splits: Indices
    errors: Indices
    factors: IndexMatrix
    sums: Sums
    noise: Cube
    usual: Matrix
    collars: Collars


def of(design: Design) -> Population:
    bags, counts = observations.bags(design), observations.counts(design)
    kills = counts.states * counts.with_kills
    unreported = kills[:, :: len(design.classes)] if kills.any() else kills[:, :0]
    entries = np.hstack([unreported, kills, counts.states])
    females = len(design.classes) if design.totals else 0
    sums = observed_sums(bags.counted, bags.harvest, counts.values, entries, females)
    sums.variances[:, : len(entries)] += np.nan_to_num(counts.variances.swapaxes(0, 1))
    return Population(
        design.first,
        np.array(design.initial),
        np.array(design.splits),
        np.array(design.errors),
        counts.parameters,
        sums,
        bags.noise,
        bags.usual,
        observations.collars(design),
    )


@scalar_kernel
def population_log_likelihood(
    data: Population,
    values: Vector,
    totals: Vector,
    young: Matrix,
    reporting: Matrix,
    survive: Cube,
    shot: Cube,
    d_values: Vector,
    d_totals: Vector,
    d_young: Matrix,
    d_reporting: Matrix,
    d_survive: Cube,
    d_shot: Cube,
) -> float:
    """young: (season, class), the daughters of each female that survive their first months.
    totals: empty, or each following March's females, taken as known (for density dependence).
    """
    (seasons, states, _), classes = data.noise.shape, young.shape[1]
    first, real = data.first, young.dtype
    initial, shares = np.empty(states, real), np.ones(states, real)
    fecundity, d_fecundity = np.zeros((seasons, states), real), np.zeros((seasons, states), real)
    noise, d_noise = _as_numbers_of(data.noise, values), np.zeros(data.noise.shape, real)
    for i in range(states):
        if data.splits[i] != NONE:
            shares[i], shares[i + 1] = values[data.splits[i]], 1 - values[data.splits[i]]
        initial[i] = shares[i] * values[data.initial[i]]
    for t in range(seasons):
        for j in range(classes):
            fecundity[t, j] = young[first + t, j]
        for i in range(len(data.errors)):
            error = values[data.errors[i]] * data.usual[t, i]
            noise[t, i, i] += error * error
    fate = _outcomes(data, reporting, survive, shot)
    total, sums = _in_animals(data, values, totals)

    filtered, tape = filter_forward(sums, noise, initial, fecundity, fate)
    d_mean = np.zeros(tape.mean.shape, real)
    total += filtered
    if len(data.collars.rows):
        total += _collars(data, tape.mean, survive, shot, d_mean, d_survive, d_shot)
    d_fate, d_sums, d_variances = filter_backward(
        sums, tape, fecundity, fate, d_mean, d_noise, d_fecundity
    )

    _in_animals_adjoint(data, values, sums, d_sums, d_variances, d_values, d_totals)
    _outcomes_adjoint(data, reporting, shot, d_fate, d_reporting, d_survive, d_shot)
    for i in range(states):
        at = d_mean.shape[1] - states + i
        d_values[data.initial[i]] += shares[i] * d_mean[0, at]
        if data.splits[i] != NONE:
            d_share = d_mean[0, at] - d_mean[0, at + 1]
            d_values[data.splits[i]] += values[data.initial[i]] * d_share
    for t in range(seasons):
        for j in range(classes):
            d_young[first + t, j] += d_fecundity[t, j]
        for i in range(len(data.errors)):
            square = data.usual[t, i] * data.usual[t, i]
            d_values[data.errors[i]] += 2 * values[data.errors[i]] * square * d_noise[t, i, i]
    return total


@scalar_kernel
def _as_numbers_of(given: Any, like: Vector) -> Any:
    """A copy, which has lanes if `like` has."""
    copy = np.empty(given.shape, like.dtype)
    for at in range(given.size):
        copy.flat[at] = given.flat[at]
    return copy


@scalar_kernel
def _outcomes(data: Population, reporting: Matrix, survive: Cube, shot: Cube) -> Cube:
    """The fates as the filter takes them."""
    (seasons, states, _), classes = data.noise.shape, shot.shape[2]
    width = data.sums.entries.shape[1]
    reported, march = width - 2 * states, width - states
    fate = np.zeros((seasons, states + 1, width), shot.dtype)
    for sex in range(states // classes):
        for t in range(seasons):
            at, own = sex * (data.first + seasons) + data.first + t, sex * classes
            for row in range(classes + 1):
                i = own + row if row < classes else states
                for j in range(classes):
                    seen = shot[at, row, j] * reporting[data.first + t, j]
                    fate[t, i, reported + own + j] = seen
                    fate[t, i, march + own + j] = survive[at, row, j]
                    if reported:
                        fate[t, i, sex] += shot[at, row, j] - seen
    return fate


@inner_kernel
def _outcomes_adjoint(
    data: Population,
    reporting: Matrix,
    shot: Cube,
    d_fate: Cube,
    d_reporting: Matrix,
    d_survive: Cube,
    d_shot: Cube,
) -> None:
    (seasons, states, _), classes = data.noise.shape, shot.shape[2]
    reported, march = d_fate.shape[2] - 2 * states, d_fate.shape[2] - states
    for sex in range(states // classes):
        for t in range(seasons):
            at, own = sex * (data.first + seasons) + data.first + t, sex * classes
            for row in range(classes + 1):
                i = own + row if row < classes else states
                d_unreported = d_fate[t, i, sex] if reported else 0.0
                for j in range(classes):
                    d_seen = d_fate[t, i, reported + own + j] - d_unreported
                    d_shot[at, row, j] += d_unreported + d_seen * reporting[data.first + t, j]
                    d_reporting[data.first + t, j] += d_seen * shot[at, row, j]
                    d_survive[at, row, j] += d_fate[t, i, march + own + j]


@scalar_kernel
def _in_animals(data: Population, values: Vector, totals: Vector) -> tuple[float, Sums]:
    """The sums with each index divided by its factor, and the log Jacobian of that."""
    given, total = data.sums, 0.0
    observed, variances = (
        _as_numbers_of(given.values, values),
        _as_numbers_of(given.variances, values),
    )
    for t in range(len(totals)):
        observed[t, observed.shape[1] - 1] = totals[t]
    for at in range(len(data.factors)):
        if data.factors[at, 0] != NONE:
            factor, error = values[data.factors[at, 0]], values[data.factors[at, 1]]
            for t in range(len(observed)):
                observed[t, at] /= factor
                variances[t, at, 1] /= factor
                variances[t, at, 2] += error * error
                total -= given.seen[t, at] * math.log(factor)
    return total, Sums(
        given.entries, given.start, given.seen, observed, variances, given.before_bag
    )


@inner_kernel
def _in_animals_adjoint(
    data: Population,
    values: Vector,
    sums: Sums,
    d_sums: Matrix,
    d_variances: Cube,
    d_values: Vector,
    d_totals: Vector,
) -> None:
    for t in range(len(d_totals)):
        d_totals[t] += d_sums[t, d_sums.shape[1] - 1]
    for at in range(len(data.factors)):
        factor, error = data.factors[at, 0], data.factors[at, 1]
        if factor != NONE:
            for t in range(len(d_sums)):
                pulled = d_sums[t, at] * sums.values[t, at] + sums.seen[t, at]
                pulled += d_variances[t, at, 1] * sums.variances[t, at, 1]
                d_values[factor] -= pulled / values[factor]
                d_values[error] += 2 * values[error] * d_variances[t, at, 2]


@scalar_kernel
def _collars(
    data: Population,
    mean: Matrix,
    survive: Cube,
    shot: Cube,
    d_mean: Matrix,
    d_survive: Cube,
    d_shot: Cube,
) -> float:
    """Each group is multinomial. A mixture is weighted by the filtered numbers in March."""
    (seasons, states, _), classes = data.noise.shape, shot.shape[2]
    collars, march, total = data.collars, mean.shape[1] - states, 0.0
    real = mean.dtype
    weights, chances = np.empty(states, real), np.empty((states, 3), real)
    mixed, d_mixed = np.empty(3, real), np.empty(3, real)
    for group in range(len(collars.rows)):
        season = collars.season[group, 0]
        t, weight = max(season - data.first, 0), 0.0
        mixed[0] = mixed[1] = mixed[2] = 0.0
        for i in range(states):
            at, row = i // classes * (data.first + seasons) + season, collars.rows[group, i]
            if row != NONE:
                number = mean[t, march + i]
                weights[i] = (number + math.sqrt(number * number + 1)) / 2
                weight += weights[i]
                killed = alive = 0.0
                for j in range(classes):
                    killed += shot[at, row, j]
                    alive += survive[at, row, j]
                chances[i, 0], chances[i, 1], chances[i, 2] = killed, 1 - killed - alive, alive
                for fate in range(3):
                    mixed[fate] += weights[i] * chances[i, fate]
        d_weight = 0.0
        for fate in range(3):
            count, d_mixed[fate] = collars.fates[group, fate], 0.0
            if count > 0:
                total += count * math.log(mixed[fate] / weight)
                d_mixed[fate] = count / mixed[fate]
                d_weight -= count / weight
        for i in range(states):
            at, row = i // classes * (data.first + seasons) + season, collars.rows[group, i]
            if row != NONE:
                pulled = d_weight
                for fate in range(3):
                    pulled += d_mixed[fate] * chances[i, fate]
                d_mean[t, march + i] += pulled * weights[i] / (2 * weights[i] - mean[t, march + i])
                for j in range(classes):
                    d_shot[at, row, j] += weights[i] * (d_mixed[0] - d_mixed[1])
                    d_survive[at, row, j] += weights[i] * (d_mixed[2] - d_mixed[1])
    return total
