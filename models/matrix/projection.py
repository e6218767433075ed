"""The matrix and its long-run behaviour. Columns are this March's classes, rows the next's."""

from dataclasses import dataclass

import numpy as np

from models.matrix.rates import Array, GrowthTiming, SexRates, VitalRates


@dataclass(frozen=True)
class StableState:
    """The population once its structure has stopped changing.

    growth_rate: (...).
    structure: (..., sex, class), shares of the animals alive before the births.
    at_hunt, shot: (..., sex, class), in the coming season for each of them, the young included.
    reproductive_value: (..., class), of females, with a mean of 1 over the stable females.
    """

    growth_rate: Array
    structure: Array
    at_hunt: Array
    shot: Array
    reproductive_value: Array

    @property
    def just_shot(self) -> Array:
        """Last season's bag, for each animal left, once the shares of the classes are stable."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.shot / self.growth_rate[..., None, None]


def reaching_hunt(sex: SexRates, timing: GrowthTiming) -> tuple[Array, Array]:
    """The chance of meeting the hunt in each class: (..., class, from class), and of the young."""
    survival, growth = sex.natural_survival, np.swapaxes(sex.growth, -1, -2)
    if timing == "before_mortality":
        return survival[..., :, None] * growth, survival * sex.growth_of_young
    return survival[..., None, :] * growth, survival[..., :1] * sex.growth_of_young


def to_hunt(rates: VitalRates) -> Array:
    """From the animals alive in March to those that meet the hunt: females, then any males."""
    classes, size = rates.classes, rates.classes * len(rates.sexes)
    matrix = np.zeros((*rates.young.shape[:-1], size, size))
    for index, sex in enumerate(rates.sexes):
        own = slice(index * classes, (index + 1) * classes)
        older, young = reaching_hunt(sex, rates.growth_timing)
        matrix[..., own, own] += older
        matrix[..., own, :classes] += young[..., :, None] * rates.young[..., None, :]
    return matrix


def projection_matrix(rates: VitalRates) -> Array:
    """The paper's Table 1: living females and males, then shot ones, whose columns are zero."""
    hunted = np.concatenate([sex.hunting_mortality for sex in rates.sexes], axis=-1)[..., None]
    meeting = to_hunt(rates)
    columns = np.concatenate([(1 - hunted) * meeting, hunted * meeting], axis=-2)
    return np.concatenate([columns, np.zeros_like(columns)], axis=-1)


def female_matrix(rates: VitalRates, hunting_mortality: Array) -> Array:
    """The block of living females, which alone decides the growth rate."""
    meeting = to_hunt(rates)[..., : rates.classes, : rates.classes]
    return (1 - hunting_mortality)[..., None] * meeting


def growth_rate(rates: VitalRates, hunting_mortality: Array | None = None) -> Array:
    """λ, under the females' own hunting mortality or another."""
    if hunting_mortality is None:
        hunting_mortality = rates.females.hunting_mortality
    return np.linalg.eigvals(female_matrix(rates, hunting_mortality)).real.max(axis=-1)


def males_keep_pace(rates: VitalRates) -> bool:
    """False if males outlast a falling number of females: the sex ratio then never settles."""
    if rates.males is None:
        return True
    older, _ = reaching_hunt(rates.males, rates.growth_timing)
    staying = np.diagonal(older, axis1=-2, axis2=-1) * (1 - rates.males.hunting_mortality)
    return bool((staying.max(axis=-1) < growth_rate(rates)).all())


def stable_state(rates: VitalRates) -> StableState:
    """With males, it needs `males_keep_pace`."""
    classes, size = rates.classes, rates.classes * len(rates.sexes)
    matrix = projection_matrix(rates)
    females = matrix[..., :classes, :classes]
    rate, structure = _dominant(females)
    _, value = _dominant(np.swapaxes(females, -1, -2))
    with np.errstate(divide="ignore", invalid="ignore"):
        value = value / (value * structure).sum(axis=-1, keepdims=True)
    if rates.males is not None:
        sons = matrix[..., classes:size, :classes] @ structure[..., None]
        turnover = rate[..., None, None] * np.eye(classes) - matrix[..., classes:size, classes:size]
        structure = np.concatenate([structure, np.linalg.solve(turnover, sons)[..., 0]], axis=-1)
        structure = structure / structure.sum(axis=-1, keepdims=True)
    by_sex = (*rate.shape, len(rates.sexes), classes)
    return StableState(
        growth_rate=rate,
        structure=structure.reshape(by_sex),
        at_hunt=(to_hunt(rates) @ structure[..., None]).reshape(by_sex),
        shot=(matrix[..., size:, :size] @ structure[..., None]).reshape(by_sex),
        reproductive_value=value,
    )


def _dominant(matrix: Array) -> tuple[Array, Array]:
    """The largest real eigenvalue of a non-negative matrix, and its vector, which sums to 1."""
    values, vectors = np.linalg.eig(matrix)
    largest = values.real.argmax(axis=-1)[..., None, None]
    vector = np.abs(np.take_along_axis(vectors, largest, axis=-1)[..., 0])
    return values.real.max(axis=-1), vector / vector.sum(axis=-1, keepdims=True)
