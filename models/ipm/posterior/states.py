"""The population's numbers, drawn for each posterior sample by filtering and backward sampling.

Filtered means alone would understate the uncertainty. Arrays are (sample, season, state), for the
seasons from the first with a count.
"""

from dataclasses import dataclass, field

import numpy as np

from models.engine.kernel import Cube, Matrix, Vector
from models.ipm.inputs import observations
from models.ipm.inputs.design import NONE, Design
from models.ipm.kernel.filter import COUNT_VARIANCE
from models.ipm.posterior.rates import Rates, Sample

_JITTER = 1e-6
_MOST_COVARIANCES = 150_000  # In one array. Samples are drawn in parts that fit the CPU's cache.


@dataclass(frozen=True)
class States:
    """march has one more season than the rest. surprise is the sum of squares of the bags'
    standardised errors, each predicted from all before it: a chi-square under the model.
    count_surprise: (sample, series), the same for each survey and index."""

    march: Cube
    october: Cube
    harvested: Cube
    surprise: Vector
    count_surprise: Matrix = field(default_factory=lambda: np.zeros((0, 0)))


def draw_states(design: Design, sample: Sample, generator: np.random.Generator) -> States:
    step = max(_MOST_COVARIANCES // (5 * len(design.initial)) ** 2, 1)
    parts = []
    for start in range(0, len(sample.values), step):
        part = slice(start, start + step)
        females, *males = (rates[part] for rates in sample.by_sex)
        own = Sample(sample.values[part], females, sample.totals[part], *males)
        parts.append(vars(_draw(design, own, generator)))
    return States(*(np.concatenate([part[name] for part in parts]) for name in parts[0]))


def _draw(design: Design, sample: Sample, generator: np.random.Generator) -> States:
    """One season's joint vector is: March, unreported kills, reported kills, next March, and then
    what is observed of it, the bag."""
    bags, counts = observations.bags(design), observations.counts(design)
    harvest, states, count = bags.harvest, len(design.initial), len(sample.values)
    march, unreported, reported, following, observed = (
        slice(block * states, (block + 1) * states) for block in range(5)
    )
    mean, cov = design.initial_numbers(sample.values), np.zeros((count, states, states))
    filtered, surprise, count_surprise = [], np.zeros(count), np.zeros((count, len(counts.values)))
    for t, noise in enumerate(bags.noise):
        rates = [own[:, design.first + t] for own in sample.by_sex]
        mean, cov = _joint(mean, cov, rates, all_reported=design.options.annual)
        for series in np.flatnonzero(~np.isnan(counts.values[:, t])).tolist():
            count_surprise[:, series] += _count(mean, cov, counts, series, t, sample.values)
        cov[:, observed, observed] += noise
        if design.errors:
            errors = sample.values[:, design.errors] * bags.usual[t]
            cov[:, observed, observed] += _diagonal(errors**2)
        for j in np.flatnonzero(bags.counted[t]).tolist():
            surprise += _observe(mean, cov, [observed.start + j], harvest[t, j], COUNT_VARIANCE)
        if design.totals:
            females = slice(following.start, following.start + len(design.classes))
            _observe(mean, cov, females, sample.totals[:, t], 0)
        filtered.append((mean[:, : following.stop], cov[:, : following.stop, : following.stop]))
        mean, cov = mean[:, following], cov[:, following, following]

    numbers = [_normal(mean, cov, generator)]
    missed, modelled, harvested = [], [], []
    for t in reversed(range(len(harvest))):
        mean, cov = filtered.pop()
        for j in range(states):
            _observe(mean, cov, [following.start + j], numbers[-1][:, j], _JITTER)
        drawn = _normal(
            mean[:, : reported.stop], cov[:, : reported.stop, : reported.stop], generator
        )
        numbers.append(drawn[:, march])
        # A count with nothing apportioned is exact: its added variance is only a device.
        seen = np.maximum(drawn[:, reported], 0)
        missed.append(np.maximum(drawn[:, unreported], 0))
        modelled.append(seen)
        harvested.append(_as_recorded(design, bags, t, seen))
    living = np.maximum(np.stack(numbers[::-1], axis=1), 0)
    unseen, seen, recorded = (
        np.stack(each[::-1], axis=1) for each in (missed, modelled, harvested)
    )
    # The error of a bag's make-up is in truth a part of the hunt, so it leaves October as it is.
    october = living[:, 1:] + unseen + (seen if design.errors else recorded)
    shot = unseen + recorded
    return States(living, np.maximum(october, shot), shot, surprise, count_surprise)


def _as_recorded(design: Design, bags: observations.Bags, t: int, drawn: Matrix) -> Matrix:
    """A count with nothing apportioned is exact: its added variance is only a device. In the
    preprint's model no count is."""
    if design.options.annual:
        return drawn
    counted, harvest = bags.counted[t], bags.harvest[t]
    for cells in _totals(design) * counted if design.errors else []:
        total = np.maximum(drawn @ cells, _JITTER)[:, None]
        drawn = np.where(cells, drawn * (harvest @ cells) / total, drawn)
    return np.where(counted & ~bags.noise[t].any(axis=1), harvest, drawn)


def _totals(design: Design) -> Matrix:
    """(total, state): ones for the states that were recorded together."""
    classes = len(design.classes)
    totals = np.repeat(np.eye(len(design.sexes)), classes, axis=1)
    if len(totals) > 1 and design.data.get("antlerless", False):
        totals[:, classes] = 1, 0
    return totals


def _count(
    mean: Matrix, cov: Cube, counts: observations.Counts, series: int, t: int, values: Matrix
) -> Vector:
    """Condition on one value of a survey or an index."""
    states = counts.states[series]
    kills = states * counts.with_kills[series]
    entries = np.flatnonzero(np.concatenate([0 * states, kills, kills, states])).tolist()
    factor, error = (
        default if at == NONE else values[:, at]
        for at, default in zip(counts.parameters[series], (1.0, 0.0), strict=True)
    )
    expected = mean[:, entries].sum(axis=1)
    positive = (expected + np.sqrt(expected**2 + 1)) / 2
    constant, linear, square = counts.variances[series, t]
    noise = constant + linear * positive / factor + (square + error**2) * positive**2
    return _observe(mean, cov, entries, counts.values[series, t] / factor, noise + COUNT_VARIANCE)


def _fates(rates: list[Rates], all_reported: bool) -> Cube:
    """(sample, state, outcome), with a last row for a daughter's fate plus a son's."""
    count, classes = rates[0].hunting.shape
    fate = np.zeros((count, len(rates) * classes + 1, 3, len(rates), classes))
    for sex, own in enumerate(rates):
        reporting = 1 if all_reported else own.reporting
        ends = [own.hunting * (1 - reporting), own.hunting * reporting, 1 - own.hunting]
        rows = [*range(sex * classes, (sex + 1) * classes), -1]
        fate[:, :, :, sex][:, rows] = own.october[:, :, None] * np.stack(ends, axis=1)[:, None]
    return fate.reshape(*fate.shape[:2], -1)


def _joint(mean: Matrix, cov: Cube, rates: list[Rates], all_reported: bool) -> tuple[Matrix, Cube]:
    count, states = mean.shape
    fate, mothers = _fates(rates, all_reported), rates[0].fecundity
    fecundity = np.pad(mothers, ((0, 0), (0, states - mothers.shape[1])))
    own = fate[:, :-1]
    offspring = own + fecundity[..., None] * fate[:, -1:]
    positive = (mean + np.sqrt(mean**2 + 1))[..., None] / 2

    loading = np.concatenate([np.broadcast_to(np.eye(states), cov.shape), offspring], axis=2)
    joint = loading.mT @ cov @ loading
    joint[:, states:, states:] += _diagonal((positive * offspring).sum(1)) - own.mT @ (
        positive * own
    )
    with_count = np.r_[: 4 * states, 2 * states : 3 * states]
    joint_mean = (mean[:, None] @ loading).reshape(count, -1)
    return joint_mean[:, with_count], joint[:, with_count[:, None], with_count]


def _observe(
    mean: Matrix, cov: Cube, entries: slice | list[int], value: np.ndarray, noise: Vector | float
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
