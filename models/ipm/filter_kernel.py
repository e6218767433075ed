"""The Kalman filter that integrates the population's numbers out of the harvest, and its adjoint.

Given the March numbers, the mean and covariance of (reported, next March's numbers) are exact and
linear in them: each female meets one fate, and her daughters are Poisson. The covariance is taken
at the filtered mean. `states.py` holds the same filter in NumPy and `plain.py` in PyTensor.
"""

import math

import numpy as np

from models.engine.kernel import Cube, Indices, Matrix, Vector, scalar_kernel

# With this much added variance a normal density never exceeds 1, as a count's probability cannot.
COUNT_VARIANCE = 1 / (2 * math.pi)


@scalar_kernel
def harvest_log_likelihood(
    harvest: Matrix,
    counted: Indices,
    noise: Cube,
    totals: Vector,
    initial: Vector,
    fecundity: Matrix,
    survive: Cube,
    report: Cube,
    d_noise: Cube,
    d_totals: Vector,
    d_initial: Vector,
    d_fecundity: Matrix,
    d_survive: Cube,
    d_report: Cube,
) -> float:
    """The log likelihood; its derivatives are added to the `d_` arrays.

    noise: the covariance of each season's counts about the numbers reported.
    totals: empty, or each following March's total, taken as known (for density dependence).
    fecundity: surviving daughters per female. survive, report: with a last row for the young.
    """
    seasons, classes = harvest.shape
    both = 2 * classes
    # mean[t] and cov[t] end with the filtered March numbers of season t.
    mean, cov = np.zeros((seasons + 1, both)), np.zeros((seasons + 1, both, both))
    fate = np.empty((seasons, classes + 1, both))
    offspring = np.empty((seasons, classes, both))  # A female's own fate plus her daughters'.
    spread = np.empty((seasons, classes, both))  # The March covariance times `offspring`.
    gains = np.empty((seasons, classes + 1, both + 2))
    for i in range(classes):
        mean[0, classes + i] = initial[i]

    total = 0.0
    for t in range(seasons):
        for row in range(classes + 1):
            for j in range(classes):
                fate[t, row, j], fate[t, row, classes + j] = report[t, row, j], survive[t, row, j]
        for i in range(classes):
            for a in range(both):
                offspring[t, i, a] = fate[t, i, a] + fecundity[t, i] * fate[t, classes, a]
        for i in range(classes):
            number = mean[t, classes + i]
            positive = (number + math.sqrt(number * number + 1)) / 2
            for a in range(both):
                product = 0.0
                for k in range(classes):
                    product += cov[t, classes + i, classes + k] * offspring[t, k, a]
                spread[t, i, a] = product
                mean[t + 1, a] += number * offspring[t, i, a]
                cov[t + 1, a, a] += positive * offspring[t, i, a]
                own = positive * fate[t, i, a]
                for b in range(both):
                    cov[t + 1, a, b] += product * offspring[t, i, b] - own * fate[t, i, b]
        if counted[t]:
            for j in range(classes):
                cov[t + 1, j, j] += COUNT_VARIANCE
                for k in range(classes):
                    cov[t + 1, j, k] += noise[t, j, k]
            for j in range(classes):
                total += _observe(mean, cov, gains, t, j, j + 1, harvest[t, j])
        if len(totals):
            total += _observe(mean, cov, gains, t, classes, both, totals[t])

    d_mean, d_cov = np.zeros((seasons + 1, both)), np.zeros((seasons + 1, both, both))
    d_fate = np.empty((classes + 1, both))
    for t in range(seasons - 1, -1, -1):
        if len(totals):
            d_totals[t] += _observe_adjoint(d_mean, d_cov, gains, t, classes, both)
        if counted[t]:
            for j in range(classes - 1, -1, -1):
                _observe_adjoint(d_mean, d_cov, gains, t, j, j + 1)
            for j in range(classes):
                for k in range(classes):
                    d_noise[t, j, k] += d_cov[t + 1, j, k]
        for a in range(both):
            d_fate[classes, a] = 0.0
        for i in range(classes):
            number = mean[t, classes + i]
            root = math.sqrt(number * number + 1)
            positive = (number + root) / 2
            d_number = d_positive = 0.0
            for a in range(both):
                on_spread = on_fate = on_offspring = 0.0
                for b in range(both):
                    on_spread += d_cov[t + 1, a, b] * spread[t, i, b]
                    on_fate += d_cov[t + 1, a, b] * fate[t, i, b]
                    on_offspring += d_cov[t + 1, a, b] * offspring[t, i, b]
                for k in range(classes):
                    d_cov[t, classes + i, classes + k] += on_offspring * offspring[t, k, a]
                d_number += d_mean[t + 1, a] * offspring[t, i, a]
                d_positive += d_cov[t + 1, a, a] * offspring[t, i, a] - on_fate * fate[t, i, a]
                d_offspring = (
                    d_mean[t + 1, a] * number + d_cov[t + 1, a, a] * positive + 2 * on_spread
                )
                d_fate[i, a] = d_offspring - 2 * positive * on_fate
                d_fate[classes, a] += d_offspring * fecundity[t, i]
                d_fecundity[t, i] += d_offspring * fate[t, classes, a]
            d_mean[t, classes + i] = d_number + d_positive * positive / root
        for row in range(classes + 1):
            for j in range(classes):
                d_report[t, row, j] += d_fate[row, j]
                d_survive[t, row, j] += d_fate[row, classes + j]
    for i in range(classes):
        d_initial[i] += d_mean[0, classes + i]
    return total


@scalar_kernel
def _observe(
    mean: Matrix, cov: Cube, gains: Cube, t: int, start: int, stop: int, value: float
) -> float:
    """Condition season t's outcome on the sum of its entries from `start` to `stop`.

    Earlier entries have been observed already, and are left alone.
    """
    both = mean.shape[1]
    variance, error = 0.0, value
    for a in range(start, both):
        gains[t, start, a] = 0.0
        for k in range(start, stop):
            gains[t, start, a] += cov[t + 1, k, a]
    for k in range(start, stop):
        variance += gains[t, start, k]
        error -= mean[t + 1, k]
    gains[t, start, both], gains[t, start, both + 1] = variance, error
    for a in range(start, both):
        gain = gains[t, start, a] / variance
        mean[t + 1, a] += gain * error
        for b in range(start, both):
            cov[t + 1, a, b] -= gain * gains[t, start, b]
    return -0.5 * (math.log(2 * math.pi * variance) + error * error / variance)


@scalar_kernel
def _observe_adjoint(
    d_mean: Matrix, d_cov: Cube, gains: Cube, t: int, start: int, stop: int
) -> float:
    """Undo `_observe` for the derivatives, and return the one in the observed value."""
    both = d_mean.shape[1]
    precision, error = 1 / gains[t, start, both], gains[t, start, both + 1]
    on_mean = on_cov = 0.0
    for a in range(start, both):
        pulled = 0.0
        for b in range(start, both):
            pulled += d_cov[t + 1, a, b] * gains[t, start, b]
        on_mean += d_mean[t + 1, a] * gains[t, start, a]
        on_cov += pulled * gains[t, start, a]
        # Row 0 of `d_mean` is free until the last step, and holds half of each gain's derivative.
        d_mean[0, a] = (d_mean[t + 1, a] * error / 2 - pulled) * precision
    d_error = (on_mean - error) * precision
    d_variance = ((on_cov - on_mean * error + error * error / 2) * precision - 0.5) * precision
    for k in range(start, stop):
        d_mean[t + 1, k] -= d_error
        for a in range(start, both):
            half = d_mean[0, a] + (d_variance / 2 if a < stop else 0.0)
            d_cov[t + 1, k, a] += half
            d_cov[t + 1, a, k] += half
    return d_error
