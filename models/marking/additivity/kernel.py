"""The log posterior of `plain.plain_model` and its gradient, as one compiled kernel.

A point holds the priors that are not fixed, then the seasons' hunting and natural effects. It
differs from the plain model's in three places, as `to_plain` says.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numba import carray

from models.engine.density import LogDensity, scalar_entry_point, unpack
from models.engine.kernel import Matrix, Vector, scalar_kernel
from models.engine.priors import Prior, constrain, prior_table, pull_back
from models.marking.likelihood import MArray, compress, m_array_log_likelihood


class Data(NamedTuple):
    m_array: MArray
    tags_read: Vector
    priors: Matrix
    reporting_at: int  # Its place in the point; -1 if it or either mean is fixed.


def log_posterior(marking: xr.Dataset, priors: list[Prior]) -> LogDensity:
    size = sum(not prior.is_fixed for prior in priors) + 2 * marking.sizes["season"]
    on_ridge = not any(priors[index].is_fixed for index in (0, 1, 5))
    reporting_at = sum(not prior.is_fixed for prior in priors[:5]) if on_ridge else -1
    data = Data(compress(marking), marking["tags_read"].values, prior_table(priors), reporting_at)
    return LogDensity(_entry, data, size)


@scalar_entry_point
def _entry(x: Any, gradient: Any, size: Any, table: Any) -> float:
    return _evaluate(unpack(table, Data), carray(x, size), carray(gradient, size))


def to_plain(density: LogDensity, points: Matrix) -> Matrix:
    """The plain model's points (sample, size).

    Marks show the odds of dying and the share of deaths that is reported, but hardly whether the
    rest were natural or unreported kills. The sampler moves in those three, not along the curved
    ridge that they make of the two means and the reporting probability. The Jacobian is 1.
    """
    plain = np.array(points, dtype=float)
    if (at := density.data.reporting_at) >= 0:
        plain[:, [0, 1, at]] = np.column_stack(_unfold.py_func(*points[:, [0, 1, at]].T))
    return plain


@scalar_kernel
def _unfold(dying: Any, reported: Any, natural: Any) -> tuple[Any, Any, Any]:
    seen, split = 1 / (1 + np.exp(-reported)), 1 / (1 + np.exp(-natural))
    log_reporting = np.log(seen + (1 - seen) * split)
    log_unseen, log_split = np.log(seen) - reported, np.log(split)
    return (
        dying + np.log(seen) - log_reporting,
        dying + log_unseen + log_split - log_reporting,
        log_reporting - log_unseen - log_split + natural,
    )


@scalar_kernel
def _evaluate(data: Data, x: Vector, gradient: Vector) -> float:
    at, plain = data.reporting_at, x.copy()
    if at >= 0:
        plain[0], plain[1], plain[at] = _unfold(x[0], x[1], x[at])
    total = _evaluate_plain(data, plain, gradient)
    if at >= 0:
        seen, split = 1 / (1 + math.exp(-x[1])), 1 / (1 + math.exp(-x[at]))
        d_hunting, d_natural, d_reporting = gradient[0], gradient[1], gradient[at]
        through = (d_reporting - d_hunting - d_natural) * (1 - seen) * (1 - split)
        through /= seen + (1 - seen) * split
        gradient[0] = d_hunting + d_natural
        gradient[1] = d_hunting * (1 - seen) + (through - d_natural + d_reporting) * seen
        gradient[at] = d_natural * (1 - split) + (through + d_reporting) * split
    return total


@scalar_kernel
def _evaluate_plain(data: Data, x: Vector, gradient: Vector) -> float:
    seasons = len(data.tags_read)
    shared, own = len(x) - 2 * seasons, len(x) - seasons
    total, values, slopes = constrain(data.priors, x, gradient)
    hunting_mean, natural_mean, hunting_sd, natural_sd = values[0], values[1], values[2], values[3]
    correlation, reporting = values[4], values[5]
    independent = math.sqrt(1 - correlation * correlation)

    survive, report = np.zeros((seasons, 1, 1)), np.zeros((seasons, 1, 1))
    recapture, hunting, natural = np.zeros((seasons, 1)), np.zeros(seasons), np.zeros(seasons)
    for t in range(seasons):
        natural_effect = correlation * x[shared + t] + independent * x[own + t]
        hunting_odds = math.exp(hunting_mean + hunting_sd * x[shared + t])
        natural_odds = math.exp(natural_mean + natural_sd * natural_effect)
        survival = 1 / (1 + hunting_odds + natural_odds)
        hunting[t], natural[t] = hunting_odds * survival, natural_odds * survival
        survive[t, 0, 0], report[t, 0, 0] = survival, hunting[t] * reporting * data.tags_read[t]
        recapture[t, 0] = values[6 + t]
        total -= 0.5 * (x[shared + t] ** 2 + x[own + t] ** 2) + math.log(2 * math.pi)

    d_survive, d_report = np.zeros((seasons, 1, 1)), np.zeros((seasons, 1, 1))
    d_recapture, d_values = np.zeros((seasons, 1)), np.zeros(len(values))
    total += m_array_log_likelihood(
        data.m_array, survive, report, recapture, d_survive, d_report, d_recapture
    )
    for t in range(seasons):
        by_report = d_report[t, 0, 0] * report[t, 0, 0]
        by_both = by_report + d_survive[t, 0, 0] * survive[t, 0, 0]
        d_hunting, d_natural = by_report - by_both * hunting[t], -by_both * natural[t]
        d_effect = d_natural * natural_sd
        d_values[0] += d_hunting
        d_values[1] += d_natural
        d_values[2] += d_hunting * x[shared + t]
        d_values[3] += d_natural * (correlation * x[shared + t] + independent * x[own + t])
        d_values[4] += d_effect * (x[shared + t] - correlation / independent * x[own + t])
        d_values[5] += d_report[t, 0, 0] * hunting[t] * data.tags_read[t]
        d_values[6 + t] = d_recapture[t, 0]
        gradient[shared + t] += d_hunting * hunting_sd + d_effect * correlation - x[shared + t]
        gradient[own + t] += d_effect * independent - x[own + t]
    pull_back(data.priors, slopes, d_values, gradient)
    return total
