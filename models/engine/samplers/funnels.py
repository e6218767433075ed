"""Coordinates in which random effects hardly depend on their SD, learnt from pilot draws.

An effect is its SD times a standard score. Where the records fix the effect, the score must shrink
as the SD grows, and a sampler crawls along that curve. If the records say of each effect what one
normal observation would, its score has a known mean and spread at every SD, and is measured from
those. The Jacobian is in the density, so a poor guess costs only speed.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from models.engine.density import entry_point, unpack
from models.engine.kernel import Indices, Matrix, Vector
from models.engine.vector_density import AbreastDensity, abreast, call_inner, gradients_at

_FACTORS_IN_A_LOG = 8


class Funnels(NamedTuple):
    """Along the scores. places: each one's coordinate. log_sds: that of its SD, which is the
    logarithm or nearly so. precision, pull: of the observation, the second times its value."""

    inner: Indices
    places: Indices
    log_sds: Indices
    precision: Vector
    pull: Vector

    def to_model(self, y: Matrix) -> Matrix:
        mean, spread = self._given_sds(y)
        x = y.copy()
        x[:, self.places] = mean + spread * y[:, self.places]
        return x

    def from_model(self, x: Matrix) -> Matrix:
        mean, spread = self._given_sds(x)
        y = x.copy()
        y[:, self.places] = (x[:, self.places] - mean) / spread
        return y

    def density(self, size: int) -> AbreastDensity:
        """Valid only while the density that it was learnt from is alive."""
        return AbreastDensity(_entry, self, size)

    def _given_sds(self, points: Matrix) -> tuple[Matrix, Matrix]:
        sd = np.exp(points[:, self.log_sds])
        variance = 1 / (1 + sd**2 * self.precision)
        return sd * self.pull * variance, np.sqrt(variance)


def load() -> None:
    _entry()


def learn(density: AbreastDensity, points: Matrix, places: Indices, log_sds: Indices) -> Funnels:
    """The likelihood's slope in a score is sd × (pull − precision × sd × score): fit that line."""
    scores, sd = points[:, places], np.exp(points[:, log_sds])
    slopes = gradients_at(density, points)[:, places] + scores
    effects, weights = sd * scores, sd**2 / (sd**2).sum(axis=0)
    centre, usual = ((weights * each).sum(axis=0) for each in (effects, slopes / sd))
    spread = (weights * (effects - centre) ** 2).sum(axis=0) + 1e-12
    precision = np.maximum(-(weights * (effects - centre) * slopes / sd).sum(axis=0) / spread, 0)
    return Funnels(density.together, places, log_sds, precision, usual + precision * centre)


@entry_point
def _entry(point: Any, slope: Any, size: int, table: Any) -> float:
    at, y, gradient = unpack(table, Funnels), abreast(point, size), abreast(slope, size + 1)
    count, real = len(at.places), y.dtype
    x, sds, spreads = np.empty(size, real), np.empty(count, real), np.empty(count, real)
    for i in range(size):
        x[i] = y[i]
    total, product, sd = 0.0, 1.0, 0.0
    for k in range(count):
        if k == 0 or at.log_sds[k] != at.log_sds[k - 1]:
            sd = math.exp(y[at.log_sds[k]])
        spread = 1 / math.sqrt(1 + sd * sd * at.precision[k])
        x[at.places[k]] = spread * (y[at.places[k]] + spread * sd * at.pull[k])
        sds[k], spreads[k] = sd, spread
        # One logarithm serves for many factors.
        product *= spread
        if k % _FACTORS_IN_A_LOG == 0:
            total, product = total + math.log(product), 1.0
    total += math.log(product)

    gradient[size] = total + call_inner(at.inner, x, gradient)

    for k in range(count):
        place, variance = at.places[k], spreads[k] * spreads[k]
        mean = variance * sds[k] * at.pull[k]
        moved = mean * variance - (1 - variance) * x[place]
        gradient[at.log_sds[k]] += gradient[place] * moved - (1 - variance)
        gradient[place] *= spreads[k]
    return 0.0
