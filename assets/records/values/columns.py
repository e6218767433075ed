"""A column of text made into values. Where texts can be read two ways, each sheet's whole column
decides, and a column that does not show its convention is marked ambiguous.
"""

from collections.abc import Callable

import polars as pl

from assets.raw.shared.cells import distinct, spread
from assets.raw.shared.dates import year_first
from assets.raw.shared.numbers import Reading
from schemas.rules.conditions import AMBIGUOUS, SWAPPED, UNREADABLE

_FIRST, _SECOND, _MIXED = 1, 2, 3
_FEWEST_SWAPPED_DATES = 5


def read_column(
    cells: pl.Series,
    parts: pl.Series,
    read: Callable[[str], Reading],
    dtype: pl.DataType,
    setting: int | None = None,
    *,
    open_dates: bool = False,
) -> tuple[pl.Series, pl.Series]:
    """Values, and faults. `setting` is the convention that study.toml gives, 1 or 2."""
    texts = distinct(cells)
    readings = [read(text) for text in texts["text"]]
    kinds = (dtype, dtype, pl.UInt8(), dtype, pl.Boolean())
    texts = texts.with_columns(
        pl.Series(name, [reading[index] for reading in readings], dtype=kind)
        for index, (name, kind) in enumerate(zip(Reading._fields, kinds, strict=True))
    )
    if setting:
        chosen = pl.col("first" if setting == _FIRST else "second")
        texts = texts.with_columns(first=chosen, second=chosen)
    if texts["first"].equals(texts["second"]):
        faults = texts.select(_fault(pl.col("first"), pl.lit(False))).to_series()
        return spread(cells, texts["code"], texts["first"]), spread(cells, texts["code"], faults)
    pairs = pl.DataFrame({"part": parts, "code": cells.to_physical()})
    found = pairs.group_by("part", "code").len().join(texts, on="code")
    decided = _decide(found, open_dates)
    joined = pairs.join(decided, on=("part", "code"), how="left", maintain_order="left")
    return joined["value"], joined["fault"]


def _fault(value: pl.Expr, ambiguous: pl.Expr) -> pl.Expr:
    return (
        pl.when(ambiguous)
        .then(AMBIGUOUS)
        .when(value.is_null() & ~pl.col("blank"))
        .then(UNREADABLE)
        .cast(pl.UInt8)
    )


def _decide(found: pl.DataFrame, open_dates: bool) -> pl.DataFrame:
    """`found` has a row for each sheet and text."""

    def votes(side: int) -> pl.Expr:
        return pl.col("len").filter(pl.col("vote") == side).sum().over("part")

    def carries(side: int, other: int) -> pl.Expr:
        # A rare dissenter is a typing slip, and is reported as one.
        slips = (votes(other) == 0) | ((votes(other) == 1) & (votes(side) >= 3))
        return (votes(side) > 0) & (slips | (votes(other) * 20 <= votes(side)))

    first, second, choice = pl.col("first"), pl.col("second"), pl.col("choice")
    found = found.with_columns(
        choice=pl.when(carries(_FIRST, _SECOND))
        .then(_FIRST)
        .when(carries(_SECOND, _FIRST))
        .then(_SECOND)
        .when(votes(_FIRST) > 0)
        .then(_MIXED)
        .otherwise(0)
    ).with_columns(
        value=pl.when((choice == _FIRST) | first.eq_missing(second))
        .then(first)
        .when(choice == _SECOND)
        .then(second)
        .when(choice == 0)
        .then("fallback")
    )
    ambiguous = pl.col("value").is_null() & choice.is_in([0, _MIXED]) & first.ne_missing(second)
    swapped = _perhaps_swapped() if open_dates else pl.lit(False)
    if open_dates:
        thirds = pl.Series([year_first(text) for text in found["text"]], dtype=pl.Date)
        found = found.with_columns(third=thirds)
        ambiguous |= _perhaps_year_first()
    return found.select(
        "part",
        "code",
        value=pl.when(~ambiguous & ~swapped).then("value"),
        fault=pl.when(swapped)
        .then(pl.lit(SWAPPED, pl.UInt8))
        .otherwise(_fault(pl.col("value"), ambiguous)),
    )


def _perhaps_year_first() -> pl.Expr:
    """19-11-05, 19-11-26, ... would scatter over decades if read day first."""

    def years(column: str) -> pl.Expr:
        year = pl.col(column).dt.year().filter(pl.col("third").is_not_null())
        return (year.max() - year.min()).over("part")

    scattered = (years("value") > 2) & (years("third") < years("value"))
    return pl.col("third").is_not_null() & scattered.fill_null(False)


def _perhaps_swapped() -> pl.Expr:
    """A spreadsheet set to the other order converts the days up to 12, with day and month
    exchanged, and leaves the rest as text.
    """
    converted = pl.col("text").str.contains(r"^\d{4}-\d\d-\d\d 00:00:00$|^\d{5}$")
    as_typed = ~pl.col("text").str.contains(r"^\d{4}")
    day = pl.col("value").dt.day()
    telltale = (
        (
            (converted.sum() >= _FEWEST_SWAPPED_DATES)
            | ((converted.sum() >= 3) & (as_typed.sum() >= _FEWEST_SWAPPED_DATES - 1))
        )
        & (day.filter(converted).max() <= 12)
        & (day.filter(as_typed).min() > 12)
    )
    return converted & telltale.over("part").fill_null(False)
