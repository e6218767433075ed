"""The bag by class, with the carcasses that lack a sex or a mass shared out."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# How many carcasses' worth of weight the study's overall shares have in one season's shares.
_POOLED_WEIGHT = 10.0


def apportion(
    classed: Array, unweighed: Array, males: Array, unsexed: Array
) -> tuple[Array, Array]:
    """Each season's expected count of females by class, and its covariance.

    classed: (season, class), weighed females. unweighed: females without a mass. The missing are
    taken to be missing at random, so they follow the season's known animals: a beta-binomial for
    sex, then a Dirichlet-multinomial for class. The covariance carries the doubt that this leaves.
    """
    females = classed.sum(axis=1) + unweighed
    sexes, sexed = _shares(np.column_stack([females, males]))
    sex_variance = unsexed * sexes.prod(axis=1) * (unsexed + sexed) / (sexed + 1)
    extra = unweighed + unsexed * sexes[:, 0]

    shares, weighed = _shares(classed)
    outer = shares[:, :, None] * shares[:, None]
    multinomial = shares[:, :, None] * np.eye(classed.shape[1]) - outer
    spread = (extra**2 + sex_variance + extra * weighed) / (weighed + 1)
    covariance = spread[:, None, None] * multinomial + sex_variance[:, None, None] * outer
    return classed + extra[:, None] * shares, covariance


def apportion_groups(classed: Array, groups: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """The same for any cells, such as the classes of both sexes.

    classed: (season, cell). groups: the cells, as ones and zeros, among which some animals belong,
    and each season's number of them; narrow groups first. A group follows the animals that are
    already placed in its cells, and so inherits their doubt.
    """
    expected, covariance = classed.copy(), np.zeros((*classed.shape, classed.shape[1]))
    for cells, extra in groups:
        if not extra.any():
            continue
        known = expected * cells
        shares, weight = _shares(known if known.any() else np.tile(1e-9 * cells, (len(known), 1)))
        passed_on = np.diag(cells) - shares[:, :, None] * cells
        slopes = np.eye(len(cells)) + (extra / weight)[:, None, None] * passed_on
        multinomial = shares[:, :, None] * (np.eye(len(cells)) - shares[:, None])
        spread = extra * (extra + weight) / (weight + 1)
        covariance = slopes @ covariance @ slopes.mT + spread[:, None, None] * multinomial
        expected = expected + extra[:, None] * shares
    return expected, covariance


def _shares(counts: Array) -> tuple[Array, Array]:
    """Each season's shares, shrunk towards those of all seasons, and the weight behind them."""
    weights = counts + _POOLED_WEIGHT * counts.sum(axis=0) / counts.sum()
    return weights / weights.sum(axis=1, keepdims=True), weights.sum(axis=1)
