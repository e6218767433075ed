"""The population's numbers, drawn for each posterior sample by filtering and backward sampling.

Filtered means alone would understate the uncertainty. Arrays are (sample, season, class), for the
seasons from the first with a count.
"""

from dataclasses import dataclass

import numpy as np

from models.engine.kernel import Cube, Matrix, Vector
from models.ipm.design import Design
from models.ipm.filter_kernel import COUNT_VARIANCE
from models.ipm.rates import Rates, Sample

_JITTER = 1e-6


@dataclass(frozen=True)
class States:
    """march has one more season than the rest. surprise is the sum of squares of the counts'
    standardised errors, each predicted from those before it: a chi-square under the model."""

    march: Cube
    october: Cube
    harvested: Cube
    surprise: Vector


def draw_states(design: Design, sample: Sample, generator: np.random.Generator) -> States:
    """One season's joint vector is: March, unreported kills, reported kills, next March, and then
    what is observed of it, the count."""
    data = design.data.isel(season=slice(design.first, None))
    harvest, counted = data["harvest"].values, data["counted"].values
    classes, count = len(design.classes), len(sample.values)
    march, unreported, reported, following, observed = (
        slice(block * classes, (block + 1) * classes) for block in range(5)
    )
    mean, cov = sample.values[:, design.initial], np.zeros((count, classes, classes))
    filtered, surprise = [], np.zeros(count)
    for t, noise in enumerate(data["harvest_noise"].values):
        rates = sample.rates[:, design.first + t]
        mean, cov = _joint(mean, cov, rates, all_reported=design.options.annual)
        cov[:, observed, observed] += noise
        if design.errors:
            errors = sample.values[:, design.errors] * harvest[t]
            cov[:, observed, observed] += _diagonal(errors**2)
        for j in range(classes if counted[t] else 0):
            surprise += _observe(mean, cov, [observed.start + j], harvest[t, j], COUNT_VARIANCE)
        if design.totals:
            _observe(mean, cov, following, sample.totals[:, t], 0)
        filtered.append((mean[:, : following.stop], cov[:, : following.stop, : following.stop]))
        mean, cov = mean[:, following], cov[:, following, following]

    numbers = [_normal(mean, cov, generator)]
    harvested = []
    for t in reversed(range(len(harvest))):
        mean, cov = filtered.pop()
        for j in range(classes):
            _observe(mean, cov, [following.start + j], numbers[-1][:, j], _JITTER)
        drawn = _normal(
            mean[:, : reported.stop], cov[:, : reported.stop, : reported.stop], generator
        )
        numbers.append(drawn[:, march])
        # A count with nothing apportioned is exact: its added variance is only a device.
        exact = counted[t] and not design.errors and not data["harvest_noise"].values[t].any()
        seen = harvest[t] if exact else np.maximum(drawn[:, reported], 0)
        harvested.append(seen + np.maximum(drawn[:, unreported], 0))
    living = np.maximum(np.stack(numbers[::-1], axis=1), 0)
    shot = np.stack(harvested[::-1], axis=1)
    return States(living, living[:, 1:] + shot, shot, surprise)


def _joint(mean: Matrix, cov: Cube, rates: Rates, all_reported: bool) -> tuple[Matrix, Cube]:
    count, classes = mean.shape
    reporting = np.ones_like(mean) if all_reported else rates.reporting
    ends = [rates.hunting * (1 - reporting), rates.hunting * reporting, 1 - rates.hunting]
    october = rates.october
    fate = np.concatenate([october * end[:, None] for end in ends], axis=2)
    own = fate[:, :-1]
    offspring = own + rates.fecundity[..., None] * fate[:, -1:]
    positive = (mean + np.sqrt(mean**2 + 1))[..., None] / 2

    loading = np.concatenate([np.broadcast_to(np.eye(classes), cov.shape), offspring], axis=2)
    joint = loading.mT @ cov @ loading
    joint[:, classes:, classes:] += _diagonal((positive * offspring).sum(1)) - own.mT @ (
        positive * own
    )
    with_count = np.r_[: 4 * classes, 2 * classes : 3 * classes]
    joint_mean = (mean[:, None] @ loading).reshape(count, -1)
    return joint_mean[:, with_count], joint[:, with_count[:, None], with_count]


def _observe(
    mean: Matrix, cov: Cube, entries: slice | list[int], value: np.ndarray, noise: float
) -> Vector:
    """Condition, in place, on the sum of some entries. Returns the squared standardised error."""
    column = cov[:, entries].sum(axis=1)
    variance = column[:, entries].sum(axis=1) + noise
    error = value - mean[:, entries].sum(axis=1)
    gain = column / variance[:, None]
    mean += gain * error[:, None]
    cov -= gain[:, :, None] * column[:, None]
    return error**2 / variance


def _normal(mean: Matrix, cov: Cube, generator: np.random.Generator) -> Matrix:
    """One entry at a time, which also works where the covariance is singular."""
    mean, cov = mean.copy(), cov.copy()
    for entry in range(mean.shape[1]):
        variance = cov[:, entry, entry, None]
        root = cov[:, entry] / np.sqrt(np.where(variance > _JITTER, variance, np.inf))
        mean += root * generator.normal(size=variance.shape)
        cov -= root[:, :, None] * root[:, None]
    return mean


def _diagonal(values: Matrix) -> Cube:
    return values[..., None] * np.eye(values.shape[-1])
