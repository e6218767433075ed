"""Trapping sessions by their dates, where the start of a season may cut through them.

An animal caught on both sides of that cut would seem to have survived a year.
"""

import numpy as np
import polars as pl

_SHORTEST_PAUSE = 3
_STRAY_SHARE = 0.02


def trapping_months(captures: pl.DataFrame, start_month: int) -> list[int] | None:
    """From a session's first month to its last. None if trapping has no pause of three months."""
    months = captures["date"].drop_nulls().dt.month().to_numpy()
    counts = np.bincount(months.astype(int), minlength=13)
    used = np.flatnonzero(counts > _STRAY_SHARE * len(months))
    if not used.size:
        return []
    pauses = (np.roll(used, -1) - used - 1) % 12
    if pauses.max() < _SHORTEST_PAUSE:
        return None
    # A pause in which the season starts parts the sessions, even if another is longer.
    at_start = ((start_month - used - 1) % 12 <= pauses) & (pauses >= _SHORTEST_PAUSE)
    parting = (at_start if at_start.any() else pauses).argmax()
    first = np.roll(used, -1)[parting]
    return [int(first + step - 1) % 12 + 1 for step in range(12 - pauses[parting])]


def session(months: list[int]) -> pl.Expr:
    """The year in which a capture's session starts. The pause is shared between two sessions."""
    lead = (12 - len(months)) // 2
    return pl.col("date").dt.year() + (pl.col("date").dt.month() - months[0] + lead) // 12


def are_cut(seen: pl.DataFrame, captures: pl.DataFrame, months: list[int]) -> bool:
    """Whether the animals marked in one session start their histories in different seasons."""
    marked = captures.drop_nulls("date").group_by("tag").agg(session=session(months).min())
    starts = seen.group_by("tag").agg(pl.min("season")).join(marked, "tag")
    counts = (starts["season"] - starts["session"]).unique_counts().to_numpy()
    return bool(counts.max(initial=0) < (1 - _STRAY_SHARE) * counts.sum())


def by_session(
    seen: pl.DataFrame, captures: pl.DataFrame, months: list[int], start_month: int, assessment: int
) -> pl.DataFrame:
    """Histories of live captures, with each session in the season in which it starts.

    A last session that ends after the assessment is left out.
    """
    runs_over = start_month in months[1:]
    held = seen.filter(pl.col("captured") & ~pl.col("released"))["tag"].to_list()
    return (
        captures.join(seen, "tag", "semi")
        .select("tag", season=session(months) - (months[0] < start_month))
        .unique()
        .with_columns(
            captured=True,
            shot=False,
            released=~pl.col("tag").is_in(held) | (pl.col("season") < pl.max("season").over("tag")),
        )
        .filter(pl.col("season") <= assessment - runs_over)
    )
