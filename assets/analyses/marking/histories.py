"""Capture histories without classes, in which unsexed and unweighed animals count."""

from collections.abc import Sequence

import numpy as np
import polars as pl
import xarray as xr
from numpy.typing import NDArray

from assets.analyses.marking import sessions
from assets.analyses.marking.m_array import TOO_MANY_TO_MISS, partial_seasons
from assets.analyses.shared.analysis import Inputs
from assets.analyses.shared.remarks import Remark, naming
from assets.listing import some
from models.marking.survival.records import FEWEST_SEEN_AGAIN, UNSEXED
from models.result import NotEnoughData, Skip

HISTORY_TABLES = ("summary.histories", "summary.seasons", "records.trapping", "records.necropsy")

_ALL_YEAR = (
    "Trapping goes on for most of the year, but the model takes a season's captures as one short "
    "session. A season is then less than a year for many animals, so survival may be too high."
)
_CUT = (
    "Captures of one trapping session fall into two seasons, so some animals seem to survive a "
    "year in a few weeks. Set calendar.season_start_month to the session's first month."
)


def class_free_histories(
    inputs: Inputs, groups: Sequence[str] | None = None
) -> tuple[xr.Dataset, list[Remark]]:
    """The histories of `models.marking.survival.records`, and remarks on them.

    groups: the values of mark_group to keep.
    """
    seen, captures = inputs.table("summary.histories"), inputs.table("records.trapping")
    if not seen["released"].any():
        raise NotEnoughData("No animal was marked and released.", Skip.NO_RECORDS)
    remarks: list[Remark] = []
    seen = _in_whole_sessions(seen, captures, inputs, remarks)
    if not seen["released"].any():
        raise NotEnoughData("No trapping session is finished.")

    seasons = np.arange(seen.filter("released")["season"].to_numpy().min(), inputs.assessment + 1)
    animals = _animals(seen, captures)
    rows = seen.join(animals.with_row_index("animal"), "tag").filter(pl.col("season") >= seasons[0])
    live, dead = np.zeros((2, animals.height, len(seasons)), dtype=bool)
    where = rows["animal"].to_numpy(), rows["season"].to_numpy() - seasons[0]
    live[where], dead[where] = rows["captured"].to_numpy(), rows["shot"].to_numpy()
    # Effort is judged on all animals: a small group may be missed where others were seen.
    trapped, tags_read = live.any(axis=0), seasons_with_tags_read(inputs, seasons, live, dead)
    if dead.any():
        remarks += naming(
            "tags_unread",
            "No recoveries are counted in season {}: its carcass records are missing, unfinished "
            "or without tags.",
            seasons[~tags_read & (seasons <= seasons[dead.any(axis=0)][-1])],
        )
    chosen = _chosen(animals["mark_group"], groups, remarks) & live.any(axis=1)
    if not chosen.any():
        raise NotEnoughData("No animal of survival.groups was marked and released.")
    first = live[chosen].any(axis=0).argmax()
    histories = _counted(live[chosen], (dead & tags_read)[chosen], animals.filter(chosen))
    histories = histories.assign(trapped=("season", trapped), tags_read=("season", tags_read))
    return histories.assign_coords(season=seasons).isel(season=slice(first, None)), remarks


def _in_whole_sessions(
    seen: pl.DataFrame, captures: pl.DataFrame, inputs: Inputs, remarks: list[Remark]
) -> pl.DataFrame:
    """A live study's sessions are put together again. With recoveries, the hunt sets the year."""
    start = inputs.settings.calendar.season_start_month
    months = sessions.trapping_months(captures, start)
    if months is None:
        remarks.append(Remark("trapped_all_year", _ALL_YEAR, doubt=True))
    if not months or not sessions.are_cut(seen, captures, months):
        return seen
    if seen["shot"].sum() < FEWEST_SEEN_AGAIN and not captures["date"].has_nulls():
        text = "Each trapping session lies in two seasons. It counts as one, in the first of them."
        remarks.append(Remark("sessions_joined", text))
        return sessions.by_session(seen, captures, months, start, inputs.assessment)
    if start in months[1:]:
        remarks.append(Remark("sessions_cut", _CUT, doubt=True))
    return seen


def _animals(seen: pl.DataFrame, captures: pl.DataFrame) -> pl.DataFrame:
    """An animal has the sex of its first capture. One that was sexed later had to survive and be
    caught for that, so counting it under its sex would make that sex's survival too high."""
    first_day = pl.col("date").eq_missing(pl.col("date").first())
    marked = (
        captures.sort("season", "date", maintain_order=True)
        .group_by("tag")
        .agg(
            sexed=pl.col("sex").filter(first_day & (pl.col("season") == pl.min("season"))),
            mark_group=pl.col("mark_group").drop_nulls().first(),
        )
    )
    return (
        seen.group_by("tag")
        .agg(removed=(pl.col("captured") & ~pl.col("released")).any())
        .join(marked, "tag", "left")
        .select(
            "tag",
            "removed",
            "mark_group",
            marked_as=pl.col("sexed").list.drop_nulls().list.first().fill_null(UNSEXED),
        )
        .sort("tag")
    )


def _chosen(of_animals: pl.Series, groups: Sequence[str] | None, remarks: list[Remark]) -> NDArray:
    known = sorted(of_animals.drop_nulls().unique())
    if groups is None:
        if len(known) > 1:
            template = "The groups {} are pooled. To use some of them, set survival.groups."
            remarks += naming("groups_pooled", template, known)
        return np.ones(len(of_animals), dtype=bool)
    names = {name.casefold() for name in groups}
    found = [name for name in known if name.casefold() in names]
    if not found:
        has = f"its groups are {some(known)}" if known else "it has no groups"
        raise NotEnoughData(f"No animal is in survival.groups ({some(list(groups))}): {has}.")
    template = "Only the animals of the group {} are used (survival.groups)."
    remarks += naming("groups_chosen", template, found)
    return of_animals.is_in(found).fill_null(False).to_numpy()


def _counted(live: NDArray, dead: NDArray, animals: pl.DataFrame) -> xr.Dataset:
    """Animals with the same history share a row, so their tags do not enter the fit's id."""
    sexes, sex = np.unique(animals["marked_as"].to_list(), return_inverse=True)
    whole = np.column_stack([sex, animals["removed"].to_numpy(), live, dead]).astype(np.int8)
    rows, counts = np.unique(whole, axis=0, return_counts=True)
    live, dead = np.split(rows[:, 2:].astype(bool), 2, axis=1)
    return xr.Dataset(
        {
            "live": (("history", "season"), live),
            "dead": (("history", "season"), dead),
            "animals": ("history", counts),
            "removed": ("history", rows[:, 1].astype(bool)),
            "marked_as": ("history", sexes[rows[:, 0]]),
        }
    )


def seasons_with_tags_read(
    inputs: Inputs, seasons: NDArray, live: NDArray, dead: NDArray
) -> NDArray:
    """The seasons in which a marked animal that was shot could have been reported.

    Seasons without a recovery count only if chance can explain that. In a file of the whole bag
    they need carcass rows as well; a file of recoveries alone has no row for such a season.
    """
    whole = ~np.isin(seasons, list(partial_seasons(inputs)))
    found = dead.any(axis=0) & whole
    if not found.any():
        return found
    carcasses = inputs.table("records.necropsy").filter(cause="shot")
    possible = whole & ~found
    if 2 * carcasses["tag"].null_count() > carcasses.height:
        possible &= np.isin(seasons, carcasses["season"])

    # The recoveries to expect, from the share that comes each number of seasons after marking.
    marked_in, count = live.argmax(axis=1), len(seasons)
    marked = np.bincount(marked_in[live.any(axis=1)], minlength=count)
    animal, season = np.nonzero(dead & found)
    recovered = np.bincount(season - marked_in[animal], minlength=count)
    exposed = np.array([marked[: count - lag] @ found[lag:] for lag in range(count)])
    expected = np.convolve(marked, recovered / exposed.clip(min=1))[:count]
    gap = found.cumsum()
    missed = np.bincount(gap, expected * possible)[gap]
    return found | (possible & (missed < TOO_MANY_TO_MISS))
