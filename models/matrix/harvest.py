"""The harvest of one class of females that gives a target growth rate, all else staying put."""

from dataclasses import dataclass

import numpy as np

from models.matrix.projection import female_matrix, growth_rate
from models.matrix.rates import Array, VitalRates


@dataclass(frozen=True)
class Harvest:
    """Each is (..., class): what happens if that class alone is hunted differently.

    first_order: the paper's straight-line answer, which may fall outside 0 to 1.
    exact: +inf if shooting the whole class is too little, -inf if sparing it all is too little.
    if_all_shot, if_none_shot: the growth rates between which the class can steer.
    """

    first_order: Array
    exact: Array
    if_all_shot: Array
    if_none_shot: Array


def harvest_for(rates: VitalRates, target: float, sensitivity: Array) -> Harvest:
    """`sensitivity` is that of the growth rate to the females' hunting mortality."""
    current, rate = rates.females.hunting_mortality, growth_rate(rates)[..., None]
    if_all_shot, if_none_shot = growth_rate_at(rates, 1.0), growth_rate_at(rates, 0.0)

    def determinant(mortality: float) -> Array:
        matrices = [female_matrix(rates, other) for other in _one_changed(rates, mortality)]
        return np.linalg.det(target * np.eye(rates.classes) - np.stack(matrices, axis=-3))

    # A class's mortality scales one row of the matrix, so det(target - matrix) is a straight line
    # in it. λ falls as it rises, so if the target is within reach, that line's root is the answer.
    spared, shot = determinant(0.0), determinant(1.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        root = np.where(spared == shot, 1.0, spared / (spared - shot)).clip(0, 1)
        first_order = np.where(
            np.abs(sensitivity) > 1e-12, current + (target - rate) / sensitivity, np.nan
        )
    exact = np.select(
        [np.abs(rate - target) < 1e-12, if_all_shot > target, if_none_shot < target],
        [current, np.inf, -np.inf],
        root,
    )
    return Harvest(first_order, exact, if_all_shot, if_none_shot)


def growth_rate_at(rates: VitalRates, mortality: float) -> Array:
    """(..., class): λ with each class in turn hunted at `mortality`."""
    return np.stack([growth_rate(rates, other) for other in _one_changed(rates, mortality)], -1)


def _one_changed(rates: VitalRates, mortality: float) -> list[Array]:
    current = rates.females.hunting_mortality
    return [np.where(own, mortality, current) for own in np.eye(rates.classes, dtype=bool)]
