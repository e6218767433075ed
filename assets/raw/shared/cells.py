"""Work on columns of text. Cells repeat, so each distinct text is treated once."""

import numpy as np
import polars as pl

from schemas.sources.vocabulary import MISSING

_INVISIBLE = "[\u200b-\u200f\u2060\ufeff\u00ad\x00-\x08]"
# From this length, counting codes is faster than hashing them.
_LONG = 50_000


def tidy(text: pl.Expr) -> pl.Expr:
    """Stray spaces and the wrappers that keep a spreadsheet from reading text as a number."""
    return (
        text.str.normalize("NFC")
        .str.replace_all(_INVISIBLE, "")
        .str.replace_all(r"\s+", " ")
        .str.strip_chars()
        .str.replace_all("’", "'", literal=True)
        .str.replace(r'^="(.*)"$', "$1")
        .str.replace(r"^'([\d=+@-][^']*)$", "$1")
    )


def is_missing(text: pl.Expr) -> pl.Expr:
    return text.is_null() | text.str.to_lowercase().is_in(sorted(MISSING))


def distinct(cells: pl.Series) -> pl.DataFrame:
    """The texts of a categorical column, each with its `count` and the `code` for `spread`."""
    present = cells.drop_nulls()
    if len(present) < _LONG:
        found, counts = present.unique(maintain_order=True), present.unique_counts()
        return pl.DataFrame(
            {"code": found.to_physical(), "text": found.cast(pl.String), "count": counts}
        )
    tally = np.bincount(present.to_physical().to_numpy())
    codes = np.flatnonzero(tally)
    # All columns share the categories, so there can be far more of them than are present here.
    categories = cells.dtype.categories  # type: ignore[attr-defined]
    texts = [categories[code] for code in codes.tolist()]
    columns = {"code": codes, "text": texts, "count": tally[codes]}
    return pl.DataFrame(columns, {"code": pl.UInt32, "text": pl.String, "count": pl.UInt32})


def spread(cells: pl.Series, codes: pl.Series, values: pl.Series) -> pl.Series:
    """For each cell, the value that belongs to its text."""
    if values.null_count() == len(values):
        return pl.repeat(None, len(cells), dtype=values.dtype, eager=True).alias(cells.name)
    size = int(codes.max()) + 1  # type: ignore[arg-type]
    places = pl.repeat(None, size, dtype=pl.UInt32, eager=True)
    places = places.scatter(codes, pl.int_range(len(codes), dtype=pl.UInt32, eager=True))
    return values.gather(places).gather(cells.to_physical()).alias(cells.name)


def rewrite(cells: pl.Series, change: pl.Expr) -> pl.Series:
    """A categorical column with `change`, an expression of `text`, made to every cell."""
    if not cells.count():
        return cells
    texts = distinct(cells).with_columns(changed=change)
    if texts["changed"].equals(texts["text"]):
        return cells
    return spread(cells, texts["code"], texts["changed"].cast(pl.Categorical))


def one_of(cells: pl.Series, codes: pl.Series) -> pl.Series:
    if codes.is_empty():
        return pl.repeat(False, len(cells), eager=True)
    return cells.to_physical().is_in(codes.implode()).fill_null(False)


def among(cells: pl.Series, test: pl.Expr) -> pl.Series:
    """Which cells pass `test`, an expression of `text`."""
    if cells.dtype == pl.String:
        return cells.to_frame("text").select(test.fill_null(False)).to_series()
    return one_of(cells, distinct(cells).filter(test)["code"])
