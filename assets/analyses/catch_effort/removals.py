"""Kills of unknown effort or day: they tell no catch rate, but the animals are gone."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from assets.analyses.shared.remarks import Remark

REMOVED = ("removed_before", "removed_after")

_STOCK = ("unit", "season")
_COUNTED = ((pl.col("hunters") > 0) & pl.col("day_order").is_not_null()).fill_null(False)


def counted_days(effort: pl.DataFrame, months: Sequence[int]) -> pl.DataFrame:
    """The days of `summary.effort` that have a catch rate, in order. If there are other kills,
    the columns REMOVED place them among those days. `months` are in a season's order."""
    days = effort.filter(_COUNTED).sort(*_STOCK, "day_order")
    others = effort.filter(~_COUNTED, pl.col("bag") > 0).join(days, _STOCK, "semi")
    if others.is_empty():
        return days
    before, after = np.zeros((2, days.height))
    stocks = days.with_row_index().partition_by(_STOCK, as_dict=True)
    for stock, rows in others.sort(others.columns).partition_by(_STOCK, as_dict=True).items():
        own = stocks[stock]
        index, order, bags = (own[name].to_numpy() for name in ("index", "day_order", "bag"))
        ranks = np.array([months.index(month) for month in own["month"]])
        for month, day, bag in rows.select("month", "day_order", "bag").iter_rows():
            alike = ranks == months.index(month) if month else np.ones(len(ranks), dtype=bool)
            if day is None and alike.any():
                # With no better knowledge, these were shot when the others were.
                shares = (bags + 0.5) * alike
                before[index] += bag * shares / shares.sum() / 2
                after[index] += bag * shares / shares.sum() / 2
                continue
            earlier = int((ranks < months.index(month) if day is None else order < day).sum())
            (after if earlier else before)[index[max(earlier - 1, 0)]] += bag
    return days.with_columns(removed_before=before.round(6), removed_after=after.round(6))


def day_arrays(days: pl.DataFrame) -> dict[str, tuple[str, np.ndarray]]:
    """Whole numbers stay whole, so that a fit keeps the id under which it is stored."""
    hunters = days["hunters"].to_numpy()
    return {
        "year": ("day", days["season"].to_numpy().astype(np.int64)),
        "hunters": ("day", hunters if (hunters % 1).any() else hunters.astype(np.int64)),
        "bag": ("day", days["bag"].to_numpy().astype(np.int64)),
        **{name: ("day", days[name].to_numpy()) for name in REMOVED if name in days},
    }


def removal_remarks(effort: pl.DataFrame, days: pl.DataFrame) -> list[Remark]:
    others = effort.filter(~_COUNTED, pl.col("bag") > 0)
    remarks = []
    if placed := others.join(days, _STOCK, "semi")["bag"].sum():
        bag = effort["bag"].sum()
        text = (
            f"{placed:,} of the {bag:,} animals were shot with unknown effort, or on an unknown "
            "day. They count as removed, and say nothing of the catch rate."
        )
        remarks.append(Remark("removals", text, [placed, bag]))
    if (alone := others.join(days, _STOCK, "anti")).height:
        (unit, season), bag = alone.select(_STOCK).sort(_STOCK).row(0), alone["bag"].sum()
        text = (
            f"There is no estimate for a season without one day of known effort, such as "
            f"{season} in {unit}. Such seasons have a bag of {bag:,}."
        )
        remarks.append(Remark("no_known_effort", text, [unit, season, bag]))
    return remarks
