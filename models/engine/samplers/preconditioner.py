"""Coordinates in which a posterior is nearly a standard normal, learnt from pilot draws.

A rate that hugs its limit has a long tail on the log scale, which bends every ridge that it is
part of; no mass matrix can follow that. So each such coordinate is first unbent with a softplus,
and only then are the widest and narrowest directions rescaled. The map is a bijection and its
Jacobian is in the density: it changes how fast the sampler mixes, never what it samples.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import carray
from scipy import special

from models.engine.density import LogDensity, entry_point, unpack
from models.engine.kernel import Indices, Matrix, Vector, scalar_kernel
from models.engine.vector_density import AbreastDensity, abreast, call_inner, gradients_at

_WORTH_BENDING = 0.85
_KNEES = (0.7, 2.0)  # In SDs of the exponential of the coordinate.
_SHRINKAGE = 0.1
_WORTH_STRETCHING = 2.0
_MOST_DIRECTIONS = 48


class Coordinates(NamedTuple):
    """From the sampler's y: u = centre + scale * (y + directions' (stretch * directions y)), and
    the model's x is u, or knee + side * log(softplus(side * u)) where side is not 0."""

    inner: Indices
    centre: Vector
    scale: Vector
    directions: Matrix
    stretch: Vector
    side: Vector
    knee: Vector

    def to_model(self, y: Matrix) -> Matrix:
        u = self.centre + self.scale * stretched(y, self.directions, self.stretch)
        bent = self.knee + self.side * np.log(np.logaddexp(0, self.side * u))
        return np.where(self.side == 0, u, bent)

    def from_model(self, x: Matrix) -> Matrix:
        z = (_unbend(x, np.zeros_like(x), self.side, self.knee)[0] - self.centre) / self.scale
        return unstretched(z, self.directions, self.stretch)

    def density(self) -> LogDensity:
        """Valid only while the density that it was learnt from is alive."""
        return LogDensity(_entry, self, len(self.centre))

    def around(self, inner: AbreastDensity) -> AbreastDensity:
        """The same with lanes, given the density that it was learnt from."""
        return AbreastDensity(_entry_abreast, self._replace(inner=inner.together), inner.size)


def load(*, lanes: bool = False) -> None:
    """Compile the map, or read it from the cache."""
    (_entry_abreast if lanes else _entry)()


def learn(density: LogDensity, points: Matrix) -> Coordinates:
    """A normal's spread times its gradient's is 1, and anything else's is more: minimise that."""
    gradients = gradients_at(density, points)
    side, knee = np.zeros((2, density.size))
    best = _WORTH_BENDING * points.std(axis=0) * gradients.std(axis=0)
    with np.errstate(all="ignore"):
        for sign in 1, -1:
            for width in _KNEES:
                knees = sign * np.log(width * np.exp(sign * points).std(axis=0))
                u, slopes = _unbend(points, gradients, np.full(density.size, sign), knees)
                better = (misfit := u.std(axis=0) * slopes.std(axis=0)) < best
                side[better], knee[better], best[better] = sign, knees[better], misfit[better]

    u, slopes = _unbend(points, gradients, side, knee)
    scale = np.sqrt((u.std(axis=0) + 1e-9) / (slopes.std(axis=0) + 1e-9))
    centre = u.mean(axis=0)
    directions, variances = principal_axes(
        (u - centre) / scale, (slopes - slopes.mean(axis=0)) * scale
    )
    return Coordinates(
        density.handle, centre, scale, directions, np.sqrt(variances) - 1, side, knee
    )


def stretched(values: Matrix, directions: Matrix, stretch: Vector) -> Matrix:
    """Longer by the share `stretch` along each of the orthonormal directions."""
    return values + (values @ directions.T * stretch) @ directions


def unstretched(values: Matrix, directions: Matrix, stretch: Vector) -> Matrix:
    return stretched(values, directions, 1 / (1 + stretch) - 1)


def _unbend(x: Matrix, gradients: Matrix, side: Vector, knee: Vector) -> tuple[Matrix, Matrix]:
    softplus = np.exp(side * (x - knee))
    inner = softplus + np.log(-np.expm1(-softplus))
    slope = special.expit(inner) / softplus
    bent = gradients * slope + side * (special.expit(-inner) - slope)
    return np.where(side == 0, x, side * inner), np.where(side == 0, gradients, bent)


def principal_axes(
    points: Matrix, gradients: Matrix, worth: float = _WORTH_STRETCHING
) -> tuple[Matrix, Vector]:
    """The extreme axes of the covariance S that solves S cov(gradients) S = cov(points)."""
    basis = np.linalg.qr(np.vstack([points, gradients]).T)[0]
    spread, curvature = (
        (values @ basis).T @ (values @ basis) / len(values) + _SHRINKAGE * np.eye(basis.shape[1])
        for values in (points, gradients)
    )
    root, inverse_root = _power(curvature, 0.5), _power(curvature, -0.5)
    variances, axes = np.linalg.eigh(
        inverse_root @ _power(root @ spread @ root, 0.5) @ inverse_root
    )
    oddness = np.abs(np.log(variances))
    kept = np.argsort(-oddness)[:_MOST_DIRECTIONS]
    kept = kept[oddness[kept] > math.log(worth)]
    return (basis @ axes[:, kept]).T, variances[kept]


def _power(matrix: Matrix, exponent: float) -> Matrix:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * values**exponent @ vectors.T


@entry_point
def _entry(point: Any, slope: Any, size: int, table: Any) -> float:
    return _through(unpack(table, Coordinates), carray(point, size), carray(slope, size))


@entry_point
def _entry_abreast(point: Any, slope: Any, size: int, table: Any) -> float:
    found = abreast(slope, size + 1)
    found[size] = _through(unpack(table, Coordinates), abreast(point, size), found)
    return 0.0


@scalar_kernel
def _through(at: Coordinates, y: Vector, gradient: Vector) -> float:
    size, real = len(y), y.dtype
    x, d_x = np.empty(size, real), np.zeros(size + 1, real)
    bend, d_jacobian = np.empty(size, real), np.zeros(size, real)
    _stretch(at, y, x)
    total = 0.0
    for i in range(size):
        x[i], bend[i] = at.centre[i] + at.scale[i] * x[i], 1.0
        if at.side[i] != 0:
            inner = at.side[i] * x[i]
            softplus = max(inner, 0.0) + math.log1p(math.exp(-abs(inner)))
            share = math.exp(inner - softplus)
            x[i], bend[i] = at.knee[i] + at.side[i] * math.log(softplus), share / softplus
            total += math.log(bend[i])
            d_jacobian[i] = at.side[i] * (1 - share - bend[i])

    total += call_inner(at.inner, x, d_x)

    for i in range(size):
        d_x[i] = (d_x[i] * bend[i] + d_jacobian[i]) * at.scale[i]
    _stretch(at, d_x, gradient)
    return total


@scalar_kernel
def _stretch(at: Coordinates, given: Vector, found: Vector) -> None:
    """The linear part of the map, which is its own transpose."""
    count, size = at.directions.shape
    along = np.zeros(count, given.dtype)
    for i in range(size):
        value = found[i] = given[i]
        for k in range(count):
            along[k] += at.directions[k, i] * value
    for k in range(count):
        value = at.stretch[k] * along[k]
        for i in range(size):
            found[i] += at.directions[k, i] * value
