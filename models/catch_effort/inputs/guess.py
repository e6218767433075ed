"""Moment estimates: where the chains start, and how the sampler's coordinates are scaled."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from models.catch_effort.inputs.assumptions import Assumptions
from models.catch_effort.inputs.logbooks import Logbooks, Reals
from models.engine.priors import Prior

_ROUNDS = 8


@dataclass(frozen=True)
class Guess:
    """inflation: by day, the bag's variance over the binomial's."""

    catchability: Reals
    dispersion: float
    abundance: Reals
    inflation: Reals
    undetectable_dispersion: float


def guess(books: Logbooks, assumptions: Assumptions) -> Guess:
    total, ceiling = books.total_bag, assumptions.ceiling(books)
    priors = assumptions.cell_priors(books)
    low, high = np.transpose([plausible_range(prior) for prior in priors])
    highest = total + 0.95 * (ceiling - total)
    abundance = 3 * (total + 0.5) if assumptions.pinned else highest
    # The hazard of the days with unknown effort is taken to be in proportion to their bag.
    all_days = (total + 0.5) / (books.counted_bag + 0.5)
    for _ in range(_ROUNDS):
        alive = abundance[books.stock] - books.shot_before
        rate = (books.by_cell(books.bag) + 0.5) / books.by_cell(books.effort * alive)
        if assumptions.pinned:
            scale = np.bincount(books.cell_type, rate * books.by_cell(books.effort))
            rate *= (np.exp(assumptions.pins(books)[0]) / scale)[books.cell_type]
        catchability = np.clip(np.minimum(rate, 5 / books.effort.max()), low, high)
        hazard = catchability[books.cell] * books.effort
        abundance = np.minimum(
            (total + 0.5) / -np.expm1(-books.by_stock(hazard) * all_days), highest
        )

    alive = abundance[books.stock] - books.shot_before
    expected = -np.expm1(-hazard) * alive
    excess = np.sum((books.bag - expected) ** 2 - expected) / np.sum(expected * alive)
    undetectable = max(np.sqrt(np.sum(alive**2)), 1.0)
    dispersion = np.clip(
        1 / max(excess, 1 / undetectable), *plausible_range(assumptions.dispersion)
    )
    return Guess(catchability, dispersion, abundance, 1 + alive / (1 + dispersion), undetectable)


@lru_cache
def plausible_range(prior: Prior) -> tuple[float, float]:
    if prior.is_fixed:
        return prior.bounds
    low, high = prior.distribution().ppf([1e-9, 0.999])
    return max(low, 1e-30), high
