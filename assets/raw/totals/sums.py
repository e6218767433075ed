"""Figures read roughly, to see whether some add up to another."""

from dataclasses import dataclass
from typing import Literal

import polars as pl

from assets.raw.shared.cells import among, distinct, rewrite, spread

_TEXT = pl.col("text")
ROUNDING = 0.051
# A mark that cannot be one that parts thousands.
_DECIMALS = r"[{0}](?:\d\d?|\d{{4,}})\b|(?:\b0|\d{{4}})[{0}]\d"

Outcome = Literal["total", "doubtful", "mismatch", "kept", "whole"]


@dataclass(frozen=True)
class Verdict:
    """total: left out. doubtful, mismatch: left out with a warning. kept: with a warning.
    whole: a count of all sexes or classes, named in `columns`, to be set against its parts.
    of_unit: it holds for all the rows of a unit alike.
    """

    position: int
    outcome: Outcome
    why: str = ""
    columns: tuple[str, ...] = ()
    of_unit: bool = False


def rough_totals(cells: pl.Series) -> pl.Series:
    """For figures that may have both decimals and thousands. The column shows which is which."""
    for decimal, grouping in (".,", ",."):
        if cells.count() and among(cells, _TEXT.str.contains(_DECIMALS.format(decimal))).any():
            return rough_numbers(
                rewrite(cells, _TEXT.str.replace_all(grouping, "", literal=True)), False
            )
    return rough_numbers(cells, True)


def rough_numbers(cells: pl.Series, whole: bool) -> pl.Series:
    """Read roughly, for comparing only. A count has no decimals, so its marks part thousands."""
    if not cells.count():
        return pl.repeat(None, len(cells), dtype=pl.Float64, eager=True)
    text = _TEXT.str.replace_all(r"[ ']|\p{L}+\d?$", "")
    if whole:
        text = text.str.replace_all(r"(\d)[.,](\d{3})\b", "$1$2")
    terms = text.str.replace_all(",", ".").str.split("+").cast(pl.List(pl.Float64), strict=False)
    found = distinct(cells).with_columns(
        value=pl.when(terms.list.drop_nulls().list.len() > 0).then(terms.list.sum())
    )
    return spread(cells, found["code"], found["value"].fill_nan(None))
