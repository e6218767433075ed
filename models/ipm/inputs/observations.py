"""A design's bags, surveys, indices and collars as plain arrays over the states.

The kernel, the plain model and the draws of the numbers all read them from here. Bags and counts
start at the design's first season.
"""

from typing import NamedTuple

import numpy as np

from models.engine.kernel import Cube, IndexMatrix, Matrix
from models.ipm.inputs.design import NONE, Design
from models.ipm.inputs.sexes import by_sex

_NEAR_SEASONS = 2


class Bags(NamedTuple):
    """harvest, counted: (season, state). noise: its covariance about the numbers reported.
    usual: what `observation_error` is a share of."""

    harvest: Matrix
    counted: IndexMatrix
    noise: Cube
    usual: Matrix


class Counts(NamedTuple):
    """Surveys and indices. A value is its series' factor times the animals that it counts.

    states: (series, state), 1 where it counts them. with_kills: (series, 1), 1 if before the hunt.
    parameters: (series, 2), the factor and the error, or NONE.
    values: (series, season), NaN where there is none.
    variances: (series, season, 3), the parts of a value's variance that are constant, in
        proportion to its mean, and in proportion to the square of its mean.
    """

    states: IndexMatrix
    with_kills: IndexMatrix
    parameters: IndexMatrix
    values: Matrix
    variances: Cube


class Collars(NamedTuple):
    """A row for each group of collared animals: one season, sex and class, any but the first of
    which may be unknown. The group is then a mixture, in proportion to the numbers in March.

    season: (group, 1), among all the design's seasons.
    rows: (group, state), the row of its sex's fates that the animals of a state in the mixture
        meet, or NONE. fates: (group, 3), the numbers that were shot, died and survived.
    """

    season: IndexMatrix
    rows: IndexMatrix
    fates: Matrix


def bags(design: Design) -> Bags:
    sexes = [own.isel(season=slice(design.first, None)) for own in by_sex(design.data).values()]
    counted = np.column_stack([own["counted"].values for own in sexes]) & design.uses_harvest
    noise = sexes[0]["harvest_noise"].values
    if len(sexes) > 1:
        between, males = sexes[0]["between_sexes_noise"].values, sexes[1]["harvest_noise"].values
        noise = np.block([[noise, between], [between.mT, males]])
    harvest = np.hstack([own["harvest"].values for own in sexes])
    counted = np.repeat(counted, len(design.classes), axis=1)
    return Bags(
        harvest, counted, noise, harvest if design.options.annual else _usual(harvest, counted)
    )


def _usual(harvest: Matrix, counted: IndexMatrix) -> Matrix:
    """The bag, or the mean of those near it if that is more. Were the error a share of the bag
    alone, one low bag would count as exact, and would pull all the numbers down."""
    seasons = np.arange(len(harvest))
    near = np.abs(seasons[:, None] - seasons) <= _NEAR_SEASONS
    return np.maximum(harvest, near @ (harvest * counted) / np.maximum(near @ (1.0 * counted), 1))


def counts(design: Design) -> Counts:
    data = design.data.isel(season=slice(design.first, None))
    sexes = np.repeat(design.sexes, len(design.classes))
    if not (design.factors and design.uses_harvest):
        none, seasons = np.zeros((0, len(sexes)), dtype=np.int64), data.sizes["season"]
        return Counts(none, none, none, np.zeros((0, seasons)), np.zeros((0, seasons, 3)))
    counted = data["series_sex"].values[:, None]
    return Counts(
        ((counted == "") | (counted == sexes)).astype(np.int64),
        (data["series_timing"].values[:, None] == "before_hunt").astype(np.int64),
        np.array(design.factors),
        data["count_value"].values,
        data["count_variance"].values,
    )


def collars(design: Design) -> Collars:
    classes, seasons, rows, fates = len(design.classes), [], [], []
    if "collars" in design.data:
        table = design.data["collars"]
        for season, sex, size_class in np.argwhere(table.values.any(axis=-1)):
            group = table[season, sex, size_class]
            own = _fate_rows(design, group["collar_class"].item())
            chosen = [group["collar_sex"].item() in ("", each) for each in design.sexes]
            seasons.append(season)
            rows.append(np.where(np.array(chosen)[:, None], own, NONE))
            fates.append(group.values)
    return Collars(
        np.reshape(seasons, (-1, 1)).astype(np.int64),
        np.reshape(rows, (-1, len(design.sexes) * classes)).astype(np.int64),
        np.reshape(fates, (-1, 3)),
    )


def _fate_rows(design: Design, size_class: str) -> IndexMatrix:
    """An age is that of the season's hunt, so it was one less in March, or not yet born."""
    each = np.arange(len(design.classes))
    if not size_class:
        return each
    at = design.classes.index(size_class)
    row = (at - 1) % (len(each) + 1) if design.by_age else at
    return np.where(each == at, row, NONE)
