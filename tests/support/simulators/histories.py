"""Capture histories as arrays, for studies of marked animals that skip the pipeline."""

from typing import NamedTuple

import numpy as np
import polars as pl
import xarray as xr
from numpy.typing import NDArray

from models.simulation.forest import Forest
from models.simulation.rates import Array


class Histories(NamedTuple):
    """(animal, season): the class, from 1, in which it was caught, and in which it was shot."""

    live: NDArray[np.int64]
    dead: NDArray[np.int64]


def simulate_histories(
    marked: NDArray[np.int64],
    survive: Array,
    report: Array,
    recapture: Array,
    generator: np.random.Generator,
) -> Histories:
    """marked, recapture: (season, class). survive, report: (season, class, to class)."""
    seasons, classes = marked.shape
    first, state = np.divmod(np.repeat(np.arange(marked.size), marked.ravel()), classes)
    live, dead = np.zeros((2, len(first), seasons), dtype=np.int64)
    thresholds = np.concatenate([survive, report], axis=-1).cumsum(axis=-1)
    for season in range(seasons):
        alive = np.flatnonzero((first <= season) & (state < classes))
        trapped = generator.random(len(alive)) < recapture[season, state[alive]]
        live[alive, season] = (state[alive] + 1) * (trapped | (first[alive] == season))
        fate = (generator.random((len(alive), 1)) >= thresholds[season, state[alive]]).sum(axis=1)
        state[alive] = fate
        dead[alive, season] = np.where(fate // classes == 1, fate - classes + 1, 0)
    return Histories(live, dead)


def histories_of(forest: Forest, sex: str) -> Histories:
    seasons, names = forest.truth["season"].values, forest.truth["size_class"].values.tolist()
    tags = forest.trapping.filter(sex=sex).select("tag").unique(maintain_order=True)
    tables = np.zeros((2, tags.height, len(seasons)), dtype=np.int64)
    for table, records in zip(tables, (forest.trapping, forest.necropsy), strict=True):
        rows = records.join(tags.with_row_index("animal"), on="tag")
        ranks = rows["size_class"].cast(pl.Enum(names)).to_physical().to_numpy()
        table[rows["animal"].to_numpy(), rows["season"].to_numpy() - seasons[0]] = ranks + 1
    return Histories(*tables)


def m_array_of(histories: Histories, classes: list[str]) -> xr.Dataset:
    """As the models take it, with every season trapped and every tag read."""
    seasons = histories.live.shape[1]
    events = np.stack(histories, axis=-1)
    animal, season, shot = np.nonzero(events)
    size = events[animal, season, shot] - 1
    seen_again = np.diff(animal, append=-1) == 0
    counts = np.zeros((2, *(seasons, len(classes)) * 2), dtype=np.int64)
    never = np.zeros(counts.shape[1:3], dtype=np.int64)
    at = np.flatnonzero(seen_again)
    np.add.at(counts, (shot[at + 1], season[at], size[at], season[at + 1], size[at + 1]), 1)
    at = np.flatnonzero(~seen_again & (shot == 0))
    np.add.at(never, (season[at], size[at]), 1)
    dimensions = ("release_season", "release_class", "season", "size_class")
    return xr.Dataset(
        {
            "recaptured": (dimensions, counts[0]),
            "recovered": (dimensions, counts[1]),
            "recovered_unweighed": (dimensions[:3], np.zeros(counts.shape[1:4], dtype=np.int64)),
            "never": (dimensions[:2], never),
            "trapped": ("season", np.ones(seasons, dtype=bool)),
            "tags_read": ("season", np.ones(seasons, dtype=bool)),
        },
        dict(zip(dimensions, [np.arange(seasons), classes] * 2, strict=True)),
    )
