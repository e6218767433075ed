"""Bags drawn from the model, day by day."""

import numpy as np

from models.catch_effort.inputs.logbooks import Integers, Reals

_TINY = 1e-300


def draw_bags(
    hazard: Reals,
    dispersion: Reals | float,
    abundance: Reals,
    generator: np.random.Generator,
    removed: Reals | None = None,
) -> Integers:
    """Bags (day, sample) of consecutive days, each taken from what the earlier ones left.

    removed: by day, the animals that are taken in other ways since the day before.
    """
    alpha, beta = -np.expm1(-hazard) * dispersion, np.exp(-hazard) * dispersion
    pressure = generator.beta(np.maximum(alpha, _TINY), np.maximum(beta, _TINY))
    alive = np.rint(abundance).astype(np.int64)
    bags = np.empty(hazard.shape, dtype=np.int64)
    gone = whole_by_day(removed, len(bags))
    for day in range(len(bags)):
        alive = np.maximum(alive - int(gone[day]), 0) if gone[day] else alive
        bags[day] = generator.binomial(alive, pressure[day])
        alive -= bags[day]
    return bags


def whole_by_day(removed: Reals | None, days: int) -> Reals:
    """Whole animals, whose running total stays near that of the parts of animals."""
    return np.diff(np.rint(np.cumsum(np.zeros(days) if removed is None else removed)), prepend=0)
