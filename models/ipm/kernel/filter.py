"""The Kalman filter that integrates the population's numbers out of the harvest, and its adjoint.

Given the March numbers, the mean and covariance of the season's outcome are exact and linear in
them: each animal meets one fate, and the young are Poisson. The covariance is taken at the filtered
mean. The same filter is in `posterior/states.py` (NumPy) and `plain/filter.py` (PyTensor).

The outcome is a vector: each sex's unreported kills (only if a count needs them), each state's
reported kills, and each state's numbers in the next March.
"""

import math
from typing import NamedTuple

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

# With this much added variance a normal density never exceeds 1, as a count's probability cannot.
COUNT_VARIANCE = 1 / (2 * math.pi)


class Sums(NamedTuple):
    """What is observed of each season's outcome, in order. Each is a sum of some of its entries.

    entries: (sum, outcome), 1 for those that are in it.
    start: (sum,), the first entry that a later sum or the next season still needs.
    seen: (season, sum). values: the same shape.
    variances: (season, sum, 3), as in `Counts`.
    before_bag: how many sums come before those of the reported kills.
    """

    entries: IndexMatrix
    start: Indices
    seen: IndexMatrix
    values: Matrix
    variances: Cube
    before_bag: int


class _Tape(NamedTuple):
    """mean[t] and cov[t] end with the filtered March numbers of season t.

    offspring: an animal's own fate plus her young's.
    gains: for each sum, its covariance with the outcome, then its variance, error and mean.
    """

    mean: Matrix
    cov: Cube
    offspring: Cube
    gains: Cube


def observed_sums(
    counted: IndexMatrix, harvest: Matrix, counts: Matrix, count_entries: IndexMatrix, females: int
) -> Sums:
    """The counts, the bag, and the next March's total of so many states, if `females` is not 0."""
    (seasons, states), width = harvest.shape, count_entries.shape[1]
    reported = width - 2 * states + np.arange(states)
    total = np.zeros((int(females > 0), width))
    total[:, width - states :][:, :females] = 1
    values = np.hstack([counts.T, harvest, np.zeros((seasons, len(total)))])
    variances = np.zeros((*values.shape, 3))
    variances[:, : len(counts) + states, 0] = COUNT_VARIANCE
    seen = np.hstack([~np.isnan(counts.T), counted, np.ones((seasons, len(total)))])
    return Sums(
        np.vstack([count_entries, np.eye(width)[reported], total]).astype(np.int64),
        np.array([*[0] * len(counts), *reported, *[width - states] * len(total)], dtype=np.int64),
        seen.astype(np.int64),
        np.nan_to_num(values),
        variances,
        len(counts),
    )


@scalar_kernel
def filter_forward(
    sums: Sums, noise: Cube, initial: Vector, fecundity: Matrix, fate: Cube
) -> tuple[float, _Tape]:
    """The log likelihood, and what `filter_backward` needs.

    fecundity: (season, state), surviving daughters for each animal. There are as many sons.
    fate: (season, state, outcome), with a last row for a daughter's fate plus a son's.
    """
    (seasons, states), width, real = fecundity.shape, fate.shape[2], fate.dtype
    march, reported, count = width - states, width - 2 * states, len(sums.start)
    mean, cov = np.zeros((seasons + 1, width), real), np.zeros((seasons + 1, width, width), real)
    offspring, spread = np.empty((seasons, states, width), real), np.empty(width, real)
    gains = np.empty((seasons, count, width + 3), real)
    for i in range(states):
        mean[0, march + i] = initial[i]

    total = 0.0
    for t in range(seasons):
        for i in range(states):
            for a in range(width):
                offspring[t, i, a] = fate[t, i, a] + fecundity[t, i] * fate[t, states, a]
        for i in range(states):
            number = mean[t, march + i]
            positive = (number + math.sqrt(number * number + 1)) / 2
            for a in range(width):
                product = 0.0
                for k in range(states):
                    product += cov[t, march + i, march + k] * offspring[t, k, a]
                spread[a] = product
            for a in range(width):
                # Many outcomes cannot happen: a male's young, or a smaller class.
                share = offspring[t, i, a]
                if share != 0:
                    mean[t + 1, a] += number * share
                    cov[t + 1, a, a] += positive * share
                    own = positive * fate[t, i, a]
                    for b in range(a + 1):
                        cov[t + 1, a, b] += share * spread[b] - own * fate[t, i, b]
        for a in range(width):
            for b in range(a):
                cov[t + 1, b, a] = cov[t + 1, a, b]
        for at in range(count):
            if at == sums.before_bag:
                for j in range(states):
                    for k in range(states):
                        cov[t + 1, reported + j, reported + k] += noise[t, j, k]
            if sums.seen[t, at]:
                total += _observe(sums, mean, cov, gains, t, at)
    return total, _Tape(mean, cov, offspring, gains)


@scalar_kernel
def filter_backward(
    sums: Sums,
    tape: _Tape,
    fecundity: Matrix,
    fate: Cube,
    d_mean: Matrix,
    d_noise: Cube,
    d_fecundity: Matrix,
) -> tuple[Cube, Matrix, Cube]:
    """The derivatives in `fate`, and in the sums' values and variances.

    d_mean: those of whatever else depends on the tape's means. Its first row ends with the
    derivatives in the initial numbers afterwards. An outcome that cannot happen gets no derivative.
    """
    (seasons, states), width, real = fecundity.shape, fate.shape[2], fate.dtype
    march, reported = width - states, width - 2 * states
    mean, cov, offspring, gains = tape.mean, tape.cov, tape.offspring, tape.gains
    d_cov, d_fate = np.zeros((seasons + 1, width, width), real), np.zeros(fate.shape, real)
    d_values, d_variances = np.zeros(sums.values.shape, real), np.zeros(sums.variances.shape, real)
    d_gain, pulled = np.empty(width, real), np.empty((states, width), real)
    for t in range(seasons - 1, -1, -1):
        for at in range(len(sums.start) - 1, -1, -1):
            if sums.seen[t, at]:
                d_values[t, at] = _observe_adjoint(
                    sums, gains, t, at, d_mean, d_cov, d_gain, d_variances
                )
            if at == sums.before_bag:
                for j in range(states):
                    for k in range(states):
                        d_noise[t, j, k] += d_cov[t + 1, reported + j, reported + k]
        for i in range(states):
            for a in range(width):
                product = 0.0
                for b in range(width):
                    product += d_cov[t + 1, a, b] * offspring[t, i, b]
                pulled[i, a] = product
            for k in range(i + 1):
                product = 0.0
                for a in range(width):
                    product += pulled[i, a] * offspring[t, k, a]
                d_cov[t, march + i, march + k] = d_cov[t, march + k, march + i] = product
        for i in range(states):
            number = mean[t, march + i]
            root = math.sqrt(number * number + 1)
            positive = (number + root) / 2
            d_number = d_positive = 0.0
            for a in range(width):
                if offspring[t, i, a] == 0:
                    continue
                on_spread = on_fate = 0.0
                for k in range(states):
                    on_spread += cov[t, march + i, march + k] * pulled[k, a]
                if fate[t, i, a] != 0:
                    for b in range(width):
                        on_fate += d_cov[t + 1, a, b] * fate[t, i, b]
                d_number += d_mean[t + 1, a] * offspring[t, i, a]
                d_positive += d_cov[t + 1, a, a] * offspring[t, i, a] - on_fate * fate[t, i, a]
                d_offspring = (
                    d_mean[t + 1, a] * number + d_cov[t + 1, a, a] * positive + 2 * on_spread
                )
                d_fate[t, i, a] = d_offspring - 2 * positive * on_fate
                d_fate[t, states, a] += d_offspring * fecundity[t, i]
                d_fecundity[t, i] += d_offspring * fate[t, states, a]
            d_mean[t, march + i] += d_number + d_positive * positive / root
    return d_fate, d_values, d_variances


@inner_kernel
def _observe(sums: Sums, mean: Matrix, cov: Cube, gains: Cube, t: int, at: int) -> float:
    """Condition season t's outcome on one sum. Entries before its start are left alone."""
    start, width = sums.start[at], mean.shape[1]
    variance = expected = 0.0
    for a in range(start, width):
        gains[t, at, a] = 0.0
    for k in range(start, width):
        if sums.entries[at, k]:
            expected += mean[t + 1, k]
            for a in range(start, width):
                gains[t, at, a] += cov[t + 1, k, a]
    for k in range(start, width):
        variance += sums.entries[at, k] * gains[t, at, k]
    variance += sums.variances[t, at, 0]
    if at < sums.before_bag:
        positive = (expected + math.sqrt(expected * expected + 1)) / 2
        variance += (sums.variances[t, at, 1] + sums.variances[t, at, 2] * positive) * positive
    error = sums.values[t, at] - expected
    gains[t, at, width], gains[t, at, width + 1], gains[t, at, width + 2] = (
        variance,
        error,
        expected,
    )
    for a in range(start, width):
        gain = gains[t, at, a] / variance
        mean[t + 1, a] += gain * error
        for b in range(start, width):
            cov[t + 1, a, b] -= gain * gains[t, at, b]
    return -0.5 * (math.log(2 * math.pi * variance) + error * error / variance)


@inner_kernel
def _observe_adjoint(
    sums: Sums,
    gains: Cube,
    t: int,
    at: int,
    d_mean: Matrix,
    d_cov: Cube,
    d_gain: Vector,
    d_variances: Cube,
) -> float:
    """Undo `_observe` for the derivatives, and return the one in the observed value.

    d_gain: room for half of each gain's derivative.
    """
    start, width = sums.start[at], d_mean.shape[1]
    precision, error = 1 / gains[t, at, width], gains[t, at, width + 1]
    on_mean = on_cov = 0.0
    for a in range(start, width):
        pulled = 0.0
        for b in range(start, width):
            pulled += d_cov[t + 1, a, b] * gains[t, at, b]
        on_mean += d_mean[t + 1, a] * gains[t, at, a]
        on_cov += pulled * gains[t, at, a]
        d_gain[a] = (d_mean[t + 1, a] * error / 2 - pulled) * precision
    d_error = (on_mean - error) * precision
    d_variance = ((on_cov - on_mean * error + error * error / 2) * precision - 0.5) * precision
    d_expected = -d_error
    if at < sums.before_bag:
        expected = gains[t, at, width + 2]
        root = math.sqrt(expected * expected + 1)
        positive = (expected + root) / 2
        d_variances[t, at, 1] = d_variance * positive
        d_variances[t, at, 2] = d_variance * positive * positive
        slope = sums.variances[t, at, 1] + 2 * sums.variances[t, at, 2] * positive
        d_expected += d_variance * slope * positive / root
    for k in range(start, width):
        if sums.entries[at, k]:
            d_mean[t + 1, k] += d_expected
            for a in range(start, width):
                half = d_gain[a] + sums.entries[at, a] * d_variance / 2
                d_cov[t + 1, k, a] += half
                d_cov[t + 1, a, k] += half
    return d_error
