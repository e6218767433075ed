"""A bag shared among the sexes and classes, as in the unit's recent bags."""

import numpy as np

from models.stock._records import Reals

FEWEST_ANIMALS = 30
# How much more than by chance the shares vary between seasons, as the correlation of two animals
# of one season: the least that is believed, and what is assumed where there is one season only.
_LEAST_CORRELATION, _USUAL_CORRELATION = 0.003, 0.02


def share_draws(counts: Reals, size: int, generator: np.random.Generator) -> Reals | None:
    """(size, cell): the shares of a new season, from counts (season, cell). None if too few."""
    counts = counts[counts.sum(axis=1) > 0]
    if (total := counts.sum()) < FEWEST_ANIMALS:
        return None
    shares, seen = counts.sum(axis=0) / total, counts.any(axis=0)
    sizes, freedom = counts.sum(axis=1), (len(counts) - 1) * (seen.sum() - 1)
    correlation = _USUAL_CORRELATION
    if freedom:
        expected = np.outer(sizes, shares[seen])
        excess = ((counts[:, seen] - expected) ** 2 / expected).sum() / freedom - 1
        correlation = np.clip(excess / max(sizes.mean() - 1, 1), _LEAST_CORRELATION, 0.5)
    # The new season departs from the lasting shares, which the past ones show only roughly.
    weight = 1 / (correlation * (1 + 1 / len(counts)) + 1 / total)
    return generator.dirichlet(weight * shares, size)


def divided(bags: Reals, counts: Reals, generator: np.random.Generator) -> Reals | None:
    """Draws of a bag as (sample, cell)."""
    shares = share_draws(counts, len(bags), generator)
    return None if shares is None else generator.multinomial(bags.astype(np.int64), shares)


def apportioned(total: int, weights: Reals) -> Reals:
    """Whole numbers in proportion to the weights, which add up to the total."""
    exact = total * weights / max(weights.sum(), 1e-300)
    whole = np.floor(exact).astype(np.int64)
    whole[np.argsort(whole - exact, kind="stable")[: total - whole.sum()]] += 1
    return whole
