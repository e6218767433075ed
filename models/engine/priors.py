"""Priors as data, with their PyMC form and the compiled form that a test holds equal to it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from models.engine.kernel import Matrix, Vector, scalar_kernel

Domain = tuple[float, float]
REAL: Domain = (-math.inf, math.inf)
POSITIVE: Domain = (0.0, math.inf)
UNIT: Domain = (0.0, 1.0)

_FAMILIES = ("fixed", "uniform", "normal", "half_normal", "log_normal", "beta", "gamma")
_FIXED, _UNIFORM, _NORMAL, _HALF_NORMAL, _LOG_NORMAL, _BETA, _GAMMA = range(len(_FAMILIES))
_FAMILY, _POSITION, _FIRST, _SECOND, _LOWER, _UPPER, _CONSTANT = range(7)


@dataclass(frozen=True)
class Prior:
    """A distribution for one number. A normal is truncated to the domain.

    numbers: fixed (value), uniform (low, high), normal (mean, sd), half_normal (sd),
    log_normal (mean and sd of the log), beta (a, b) or gamma (shape, rate).
    """

    family: str
    numbers: Sequence[float]
    domain: Domain = REAL

    def __post_init__(self) -> None:
        low, high = self.bounds
        if low < self.domain[0] or high > self.domain[1]:
            raise ValueError(f"{self.family} {list(self.numbers)} leaves the range {self.domain}")

    @property
    def is_fixed(self) -> bool:
        return self.family == "fixed"

    @property
    def bounds(self) -> Domain:
        if self.family in ("fixed", "uniform"):
            return self.numbers[0], self.numbers[-1]
        return {"normal": self.domain, "beta": UNIT}.get(self.family, POSITIVE)

    def distribution(self) -> Any:
        """As a frozen SciPy distribution; a fixed value has none."""
        first, second = self.numbers[0], self.numbers[-1]
        match self.family:
            case "uniform":
                return stats.uniform(first, second - first)
            case "normal":
                low, high = ((bound - first) / second for bound in self.domain)
                return stats.truncnorm(low, high, first, second)
            case "half_normal":
                return stats.halfnorm(scale=first)
            case "log_normal":
                return stats.lognorm(second, scale=math.exp(first))
            case "beta":
                return stats.beta(first, second)
            case "gamma":
                return stats.gamma(first, scale=1 / second)
        raise ValueError(f"{self.family} is not a distribution")

    def unconstrain(self, value: Any) -> Any:
        """The sampler's coordinate for a value: the transform that PyMC would choose."""
        low, high = self.bounds
        if math.isinf(low):
            return value
        return np.log(value - low) - (0 if math.isinf(high) else np.log(high - value))

    def in_pymc(self, name: str) -> Any:
        """A scalar variable in the current PyMC model, or a constant."""
        from models.engine.backend import pm, pt

        first, second = float(self.numbers[0]), float(self.numbers[-1])
        match self.family:
            case "fixed":
                return pt.constant(first, dtype="float64")
            case "normal" if self.domain != REAL:
                low, high = (None if math.isinf(b) else np.float64(b) for b in self.domain)
                return pm.TruncatedNormal(name, first, second, lower=low, upper=high)
            case "half_normal":
                return pm.HalfNormal(name, np.float64(first))
        family = {
            "uniform": pm.Uniform,
            "normal": pm.Normal,
            "log_normal": pm.LogNormal,
            "beta": pm.Beta,
            "gamma": pm.Gamma,
        }[self.family]
        return family(name, np.float64(first), np.float64(second))


def prior_table(priors: Sequence[Prior]) -> Matrix:
    """A row for each prior. Those not fixed take consecutive places in the point."""
    table, offset = np.zeros((len(priors), 7)), 0
    for row, prior in zip(table, priors, strict=True):
        first, second = prior.numbers[0], prior.numbers[-1]
        position = -1 if prior.is_fixed else offset
        offset += not prior.is_fixed
        row[:] = _FAMILIES.index(prior.family), position, first, second, *prior.bounds, 0
        if not prior.is_fixed:
            row[_CONSTANT] = _log_normaliser(prior)
    return table


def _log_normaliser(prior: Prior) -> float:
    first, second = prior.numbers[0], prior.numbers[-1]
    normal = -math.log(second * math.sqrt(2 * math.pi)) if second > 0 else math.nan
    match prior.family:
        case "uniform":
            return -math.log(second - first)
        case "normal":
            return normal - math.log(np.diff(stats.norm.cdf(prior.domain, first, second))[0])
        case "half_normal":
            return normal + math.log(2)
        case "beta":
            return math.lgamma(first + second) - math.lgamma(first) - math.lgamma(second)
        case "gamma":
            return first * math.log(second) - math.lgamma(first)
    return normal


@scalar_kernel
def constrain(table: Matrix, x: Vector, gradient: Vector) -> tuple[float, Vector, Vector]:
    """The log prior with its Jacobian, the values, and their slopes in the point.

    The log prior's own gradient is added to `gradient`; `pull_back` adds the likelihood's.
    """
    total = 0.0
    values = np.empty(len(table), x.dtype)
    slopes = np.zeros(len(table), x.dtype)
    for index in range(len(table)):
        family, position = int(table[index, _FAMILY]), int(table[index, _POSITION])
        first, second = table[index, _FIRST], table[index, _SECOND]
        low, high = table[index, _LOWER], table[index, _UPPER]
        if family == _FIXED:
            values[index] = first
            continue
        point = x[position]
        if math.isinf(low):
            value, slope = point, 1.0
        elif math.isinf(high):
            slope = math.exp(point)
            value = low + slope
            total += point
            gradient[position] += 1
        else:
            log_share = min(point, 0.0) - math.log1p(math.exp(-abs(point)))
            share, rest = math.exp(log_share), math.exp(log_share - point)
            value, slope = low + (high - low) * share, (high - low) * share * rest
            a, b = (first, second) if family == _BETA else (1.0, 1.0)
            total += math.log(high - low) + a * log_share + b * (log_share - point)
            gradient[position] += a * rest - b * share
        if family in (_NORMAL, _HALF_NORMAL):
            score = (value - (first if family == _NORMAL else 0.0)) / second
            total -= 0.5 * score * score
            gradient[position] -= score / second * slope
        elif family == _LOG_NORMAL:
            score = (point - first) / second
            total -= 0.5 * score * score + point
            gradient[position] -= score / second + 1
        elif family == _GAMMA:
            total += (first - 1) * point - second * value
            gradient[position] += first - 1 - second * value
        total += table[index, _CONSTANT]
        values[index], slopes[index] = value, slope
    return total, values, slopes


@scalar_kernel
def pull_back(table: Matrix, slopes: Vector, d_values: Vector, gradient: Vector) -> None:
    """Add to `gradient` the likelihood's, given its derivative in each value."""
    for index in range(len(table)):
        position = int(table[index, _POSITION])
        if position >= 0:
            gradient[position] += d_values[index] * slopes[index]


def values_at(table: Matrix, points: Matrix) -> Matrix:
    """The values (sample, prior) at many points."""
    values = np.empty((len(points), len(table)))
    for index, row in enumerate(table):
        if row[_FAMILY] == _FIXED:
            values[:, index] = row[_FIRST]
            continue
        point, low, high = points[:, int(row[_POSITION])], row[_LOWER], row[_UPPER]
        if math.isinf(low):
            values[:, index] = point
        elif math.isinf(high):
            values[:, index] = low + np.exp(point)
        else:
            values[:, index] = low + (high - low) * special.expit(point)
    return values
