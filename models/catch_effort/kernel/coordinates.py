"""The sampler's coordinates, chosen so that the posterior is close to independent normals.

The logbooks fix abundance × catchability far better than either, so in the model's own terms the
posterior is a thin ridge for each territory type. A point here holds, in order:

- for each type, the common scale of its catchabilities and their contrasts;
- the dispersion, compressed where it is too large for the data to tell values apart;
- for each stock, its departure from the survivors that those catchabilities imply.

None of this changes the posterior: the Jacobian is part of the density.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from models.catch_effort.inputs.assumptions import Assumptions
from models.catch_effort.inputs.guess import Guess
from models.catch_effort.inputs.logbooks import Logbooks
from models.catch_effort.kernel.special_functions import inner
from models.engine.kernel import Indices, Vector
from models.engine.priors import Prior

_STRETCH = 5.0


class Coordinates(NamedTuple):
    """The first four run along the free catchabilities; the last two along the stocks."""

    kind: Indices
    centre: Vector
    spread: Vector
    mirror: Vector
    dispersion_centre: float
    knee: float
    stretch: float
    log_jacobian: float
    log_room: Vector
    noise: Vector


def choose_coordinates(books: Logbooks, assumptions: Assumptions, guess: Guess) -> Coordinates:
    priors = assumptions.cell_priors(books)
    free = np.flatnonzero([not prior.is_fixed for prior in priors])
    kind = books.cell_type[free]
    information = 1 + books.by_cell(books.bag / guess.inflation)[free]
    width = cache(_prior_width)
    spread = (information + [width(priors[cell]) ** -2 for cell in free]) ** -0.5

    # Along the ridge, later months move more: their animals are what earlier ones have left.
    start = guess.abundance[books.stock]
    leverage = books.by_cell(books.effort * start)
    leverage /= books.by_cell(books.effort * (start - books.shot_before))
    ridge = _unit_by(kind, leverage[free] * information * spread)
    mirror = _unit_by(kind, ridge + (np.diff(kind, prepend=-1) != 0))

    dispersion = assumptions.dispersion
    centre = 0.0 if dispersion.is_fixed else dispersion.unconstrain(guess.dispersion)
    unbounded = math.isinf(dispersion.bounds[1])
    survivors = guess.abundance - books.total_bag
    variance = guess.abundance / survivors / (1 + books.by_stock(books.bag / guess.inflation))
    noise = np.sqrt(np.minimum(variance, 1))
    return Coordinates(
        kind=kind,
        centre=np.array([priors[cell].unconstrain(guess.catchability[cell]) for cell in free]),
        spread=spread,
        mirror=mirror,
        dispersion_centre=centre,
        knee=math.log(guess.undetectable_dispersion) - centre + 1,
        stretch=_STRETCH if unbounded else 0.0,
        log_jacobian=np.log(spread).sum() + np.log(noise).sum(),
        log_room=np.log(assumptions.ceiling(books) - books.total_bag),
        noise=noise,
    )


def coordinates_of(
    frame: Coordinates, books: Logbooks, assumptions: Assumptions, rates: Vector
) -> Vector:
    """The start of the point that has these catchabilities and, last, this dispersion."""
    priors = [*assumptions.cell_priors(books), assumptions.dispersion]
    with np.errstate(invalid="ignore", divide="ignore"):
        plain = [
            p.unconstrain(rate) for p, rate in zip(priors, rates, strict=True) if not p.is_fixed
        ]
    cells = (plain[: len(frame.kind)] - frame.centre) / frame.spread
    cells -= 2 * np.bincount(frame.kind, frame.mirror * cells)[frame.kind] * frame.mirror
    if assumptions.dispersion.is_fixed:
        return cells
    grid = frame.knee + np.linspace(-50, 50, 1001)
    stretched = grid + frame.dispersion_centre + frame.stretch * np.logaddexp(0, grid - frame.knee)
    return np.r_[cells, np.interp(plain[-1], stretched, grid)]


def tied_coordinates(frame: Coordinates, assumptions: Assumptions) -> Indices:
    """Each type's common scale, and the dispersion, which is shared and moves with them."""
    scales = np.flatnonzero(np.diff(frame.kind, prepend=-1))
    return scales if assumptions.dispersion.is_fixed else np.r_[scales, len(frame.kind)]


def _prior_width(prior: Prior) -> float:
    low, high = prior.unconstrain(np.maximum(prior.distribution().ppf([0.16, 0.84]), 1e-300))
    return (high - low) / 2


def _unit_by(kind: Indices, values: Vector) -> Vector:
    return values / np.sqrt(np.bincount(kind, values**2))[kind]


@inner
def reflect(frame: Coordinates, values: Vector) -> None:
    """Swap, in place, each type's first axis with its ridge. It is its own transpose."""
    start = 0
    while start < len(frame.kind):
        end, along = start, 0.0
        while end < len(frame.kind) and frame.kind[end] == frame.kind[start]:
            along += frame.mirror[end] * values[end]
            end += 1
        for index in range(start, end):
            values[index] -= 2 * along * frame.mirror[index]
        start = end


@inner
def softplus(value: float) -> tuple[float, float]:
    """log(1 + exp(value)) and its slope."""
    tail = math.exp(-abs(value))
    return max(value, 0.0) + math.log1p(tail), (1.0 if value > 0 else tail) / (1 + tail)


@inner
def place_survivors(
    log_room: float, noise: float, total_bag: float, hazard: float, departure: float
) -> tuple[float, float, float]:
    """A stock's log(room / survivors), where room is the most that the ceiling allows.

    Also its slope in the departure over `noise`, and how far the hazard shifts the departure.
    Away from the ceiling the survivors are those expected from the bag and the hazard, times
    exp(−noise × departure). Near it they follow the mean of a truncated normal.
    """
    odds = 1 / math.expm1(hazard)
    expected = total_bag * odds + 1 / hazard
    clearance = (log_room - math.log(expected)) / noise
    root = math.sqrt(clearance * clearance + 4)
    gap = (clearance + root) / 2 if clearance > 0 else 2 / (root - clearance)
    share = -math.expm1(-gap)
    depth, slope = softplus(gap + math.log(share) + departure)
    d_clearance = (total_bag * odds * (1 + odds) + 1 / (hazard * hazard)) / (expected * noise)
    return noise * depth, slope, d_clearance * gap / (root * share)
