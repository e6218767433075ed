"""Whether the marked share of the bag has drifted away from that of the animals trapped.

More trapping raises both shares, and also the number of animals marked. If unmarked kills go
unreported, only the share of the bag rises, and if tags are no longer handed in, only that share
falls. The logarithms are taken as normal, so each possible drift has an exact likelihood, and these
are averaged.
"""

from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
import xarray as xr
from scipy import special

from models.engine.kernel import Matrix, Vector
from models.ipm.inputs.departures import Drift

_FEWEST_SEASONS, _FEWEST_TAGS = 5, 20
# A change runs evenly between two of so many evenly spaced seasons.
_KNOTS = 5
# Of each lasting change: in reporting, in the trapping, and in the share of the trapped alone.
_CHANCE = 0.2
_CHANGE_SD = 0.6
# Old animals keep their marks for longer than young ones, so the build-up is only roughly known.
_BUILD_UP_SD = 0.4
# Yearly SDs: of the trapping, which all three follow, of the bag's share, and of the traps'.
_NOISES = np.array(list(product((0.05, 0.15, 0.4, 1), (0.05, 0.15, 0.3), (0.15, 0.3, 0.6))))
# The number marked also follows the population: SDs of its log's scatter, steps and yearly trend.
_SCATTER, _STEP, _TREND = 0.15, 0.17, 0.025
_OF_BAG, _OF_TRAPS, _MARKED = range(3)
_MATERIAL, _LIKELY = 0.2, 0.25


@dataclass(frozen=True)
class Finding:
    """chance: that the log odds have drifted by 0.2 or more.
    first, last: the marked share of the bag in the first and in the last third of the seasons."""

    chance: float
    drift: Drift
    first: float
    last: float

    @property
    def is_likely(self) -> bool:
        """Under a half, since a drift that is missed costs more than a needless warning."""
        return self.chance >= _LIKELY


def find_drift(counts: xr.DataArray, carry_over: float) -> Finding | None:
    """counts: (season, tally), with the tallies bag, recovered, marked and recaptured. The bag is
    NaN where its tags are unknown. carry_over: the share of one season's marks that are still at
    large in the next. The result is None if there are too few marks to tell.
    """
    bag, recovered, marked, recaptured = (
        counts.sel(tally=name).values for name in ("bag", "recovered", "marked", "recaptured")
    )
    shot = np.flatnonzero((bag > recovered) & (marked > 0))
    if len(shot) < _FEWEST_SEASONS or recovered[shot].sum() < _FEWEST_TAGS:
        return None
    # The traps of the next season catch what the hunt left.
    caught = np.flatnonzero((marked[:-1] > 0) & (marked[1:] > 0) & recaptured.any())
    of_bag = _log_odds(recovered[shot], bag[shot])
    of_traps = _log_odds(recaptured[caught + 1], (marked + recaptured)[caught + 1])
    of_marked = np.array([np.log(marked[shot]), 1 / marked[shot]])
    values, variances = np.hstack([of_bag, of_traps, of_marked])
    seasons = np.r_[shot, caught, shot]
    series = np.repeat([_OF_BAG, _OF_TRAPS, _MARKED], [len(shot), len(caught), len(shot)])

    knots = np.linspace(shot[0], shot[-1], _KNOTS)
    every = np.arange(len(bag))
    shapes = np.array([np.interp(every, ends, (0, 1)) for ends in combinations(knots, 2)])
    build_up = _build_up(marked, carry_over)[seasons] * (series != _MARKED)
    weights, means, sds = _weigh(values, variances, build_up, seasons, series, shapes)

    third = len(shot) // 3
    first, last = (recovered[at].sum() / bag[at].sum() for at in (shot[:third], shot[-third:]))
    mean = (weights * means).sum()
    spread = np.sqrt((weights * (means**2 + sds**2)).sum() - mean**2)
    chance = (weights * special.ndtr((np.sign(mean) * means - _MATERIAL) / sds)).sum()
    # Only the unmarked part of the bag is missed.
    part = 1 if mean < 0 else 1 - first
    size = float(part * abs(mean)), float(part * spread)
    shape = weights.sum(axis=1) @ shapes / weights.sum()
    return Finding(float(chance), Drift(bool(mean < 0), shape, size), float(first), float(last))


def _log_odds(marked: Vector, total: Vector) -> Matrix:
    """With their variances, which lean on the pooled share so that a count of 0 has one too."""
    some = (marked + total * marked.sum() / max(total.sum(), 1)) / 2
    variance = 1 / (some + 0.5) + 1 / (total - some + 0.5)
    return np.array([np.log((marked + 0.5) / (total - marked + 0.5)), variance])


def _build_up(marked: Vector, carry_over: float) -> Vector:
    """The log of the marks at large, were trapping steady from its first season on."""
    since = np.maximum(np.arange(len(marked)) - np.argmax(marked > 0), 0)
    return np.log1p(-(carry_over ** (since + 1)))


def _weigh(
    values: Vector,
    variances: Vector,
    build_up: Vector,
    seasons: np.ndarray,
    series: np.ndarray,
    shapes: Matrix,
) -> tuple[Matrix, Matrix, Matrix]:
    """By shape and by all else, the chance of a drift, and its mean and SD. The chances sum to
    less than 1: the rest is that of no drift."""
    in_bag, in_traps, marked = (series == each for each in (_OF_BAG, _OF_TRAPS, _MARKED))
    trapping, of_bag, of_traps = (_NOISES**2).T[..., None, None]
    scatter = variances + in_bag * of_bag + in_traps * of_traps + marked * _SCATTER**2
    population = _STEP**2 * np.minimum.outer(seasons, seasons) + _TREND**2 * np.outer(
        seasons, seasons
    )
    noise = (
        100.0 * np.equal.outer(series, series)  # Each series has a level of its own.
        + trapping * np.equal.outer(seasons, seasons)
        + _BUILD_UP_SD**2 * np.outer(build_up, build_up)
        + np.outer(marked, marked) * population
        + np.eye(len(values)) * scatter
    )
    course = shapes[:, seasons]
    changes = [course, course * in_traps]
    trapping, traps_alone = (
        _CHANGE_SD**2 * c[:, None, :, None] * c[:, None, None] for c in changes
    )
    cases = list(product((0, 1), repeat=2))
    covariance = np.concatenate([noise + a * trapping + b * traps_alone for a, b in cases], axis=1)
    prior = np.repeat([(_CHANCE / (1 - _CHANCE)) ** sum(case) for case in cases], len(_NOISES))

    values = values - build_up
    precision, drift = np.linalg.inv(covariance), course * in_bag
    steady = np.log(prior) - (np.linalg.slogdet(covariance)[1] + precision @ values @ values) / 2
    sds = (np.einsum("si,snij,sj->sn", drift, precision, drift) + _CHANGE_SD**-2) ** -0.5
    means = sds**2 * np.einsum("si,sni->sn", drift, precision @ values)
    drifting = steady + np.log(sds / _CHANGE_SD) + (means / sds) ** 2 / 2
    both = np.stack([drifting + np.log(_CHANCE), steady + np.log(1 - _CHANCE)])
    return special.softmax(both)[0], means, sds
