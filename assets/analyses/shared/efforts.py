"""A unit's effort in each season, from its logbooks or from its stated totals."""

import polars as pl

_CELL = ("unit", "season")

COUNTED_SHARE = (pl.col("counted") + 0.5) / (pl.col("bag") + 0.5)
"""The share of a season's bag that was shot with known effort."""

RAISED_EFFORT = pl.col("hunters") / COUNTED_SHARE
"""The effort is raised for the kills that have none, so that the catch rate stays as recorded."""


def logged_efforts(days: pl.DataFrame) -> pl.DataFrame:
    """From rows of summary.effort: each season's `hunters`, its `bag`, and the kills that were
    `counted` on days with hunters. A season without such a day has no row."""
    known = pl.col("hunters") > 0
    return (
        days.group_by(_CELL)
        .agg(
            # Sorted, so that the order of the rows cannot change a sum's last digit.
            pl.col("hunters").filter(known).sort().sum(),
            pl.sum("bag"),
            counted=pl.col("bag").filter(known).sum().cast(pl.Float64),
        )
        .filter(known)
    )


def stated_efforts(rows: pl.DataFrame) -> pl.DataFrame:
    """From rows of records.efforts: each season's `effort`, if it is known in every part."""
    whole = rows.filter(pl.col("effort").is_not_null().all().over(_CELL))
    return whole.group_by(_CELL).agg(pl.col("effort").sort().sum())
