"""Capture histories without classes, what they can support, and their m-array.

Histories are a dataset. By (history, season): `live` and `dead`, whether it was caught, and
whether it was shot after that season's trapping. By history: `animals`, `removed` (not released at
its last capture) and `marked_as` (F, M or U). By season: `trapped` and `tags_read`.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from models.marking.multistate.rates import Array
from models.result import NotEnoughData

FEWEST_SEASONS = 3
FEWEST_SEEN_AGAIN = 10
UNSEXED = "U"


class Counts(NamedTuple):
    """Releases by (group, age, release season), and by the season in which they were next seen.

    An age is the number of seasons since the marking. The last one holds all that are older.
    """

    recaptured: Array
    recovered: Array
    never: Array

    @property
    def released(self) -> Array:
        return (self.recaptured + self.recovered).sum(axis=-1) + self.never


def seen_again(histories: xr.Dataset) -> tuple[int, int]:
    """The numbers of recaptures and of recoveries."""
    animals = histories["animals"].values
    recaptures = animals @ (histories["live"].values.sum(axis=1) - 1)
    return int(recaptures), int(animals @ histories["dead"].values.sum(axis=1))


def usable(histories: xr.Dataset) -> xr.Dataset:
    """Without a kind of record that is too rare to give a rate, or the seasons that say nothing.

    Afterwards `trapped` or `tags_read` is false throughout if that kind is not used.
    """
    recaptures, recoveries = seen_again(histories)
    if max(recaptures, recoveries) < FEWEST_SEEN_AGAIN:
        raise NotEnoughData(
            f"It needs {FEWEST_SEEN_AGAIN} recaptures in a later season, or {FEWEST_SEEN_AGAIN} "
            f"marked animals reported shot. It has {recaptures} and {recoveries}."
        )
    kept = histories.copy(deep=True)
    if recaptures < FEWEST_SEEN_AGAIN:
        live = kept["live"].values
        kept["removed"].values &= live.sum(axis=1) == 1
        live &= live.cumsum(axis=1) == 1
        kept["trapped"].values[:] = False
    if recoveries < FEWEST_SEEN_AGAIN:
        kept["dead"].values[:] = kept["tags_read"].values[:] = False
    seasons = np.flatnonzero(kept["trapped"].values | kept["tags_read"].values)[-1] + 1
    if seasons < FEWEST_SEASONS:
        raise NotEnoughData(
            f"It needs {FEWEST_SEASONS} or more seasons from the first release, and has {seasons}."
        )
    kept = kept.isel(season=slice(seasons))
    return kept.isel(history=kept["live"].values.any(axis=1))


def ages(histories: xr.Dataset, first_seasons: int) -> Array:
    """(history, season)."""
    live = histories["live"].values
    return (np.arange(live.shape[1]) - live.argmax(axis=1)[:, None]).clip(0, first_seasons)


def m_array(histories: xr.Dataset, group: Array, first_seasons: int) -> Counts:
    """group: of each history, from 0."""
    events = np.stack([histories["live"].values, histories["dead"].values], axis=-1)
    history, season, shot = np.nonzero(events)
    release = np.stack([group[history], ages(histories, first_seasons)[history, season], season])
    animals = histories["animals"].values[history]
    seasons = histories.sizes["season"]
    never = np.zeros((group.max(initial=0) + 1, first_seasons + 1, seasons), dtype=np.int64)
    again = np.zeros((2, *never.shape, seasons), dtype=np.int64)
    continues = np.diff(history, append=-1) == 0
    at = np.flatnonzero(continues)
    np.add.at(again, (shot[at + 1], *release[:, at], season[at + 1]), animals[at])
    at = np.flatnonzero(~continues & (shot == 0) & ~histories["removed"].values[history])
    np.add.at(never, tuple(release[:, at]), animals[at])
    return Counts(again[0], again[1], never)
