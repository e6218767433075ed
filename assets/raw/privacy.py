"""Organisers' names, kept out even where a slip has put one in another column."""

import polars as pl

from assets.raw.cells import is_missing
from schemas.sources import Source
from schemas.vocabulary import MONTHS, TOTALS

WITHHELD = "(withheld)"
_WORD = r"\p{L}{2}"
# A unit can share its name with an organiser, such as a club, and must survive that.
_UNIT_MARGIN = 4


def withhold_names(
    batch: pl.DataFrame, source: Source, positions: dict[str, int], private: int, width: int
) -> pl.DataFrame:
    """Hide cells that may be a name: one seen in the private column, or words in a shifted row."""
    own = pl.col(str(private))
    names = _tally(batch[str(private)])
    if batch.select(((pl.col("width") < width) | own.is_null()).any()).item():
        shifted = own.is_null() | (pl.col("width") < width)
    else:
        shifted = pl.lit(False)
    odd = names.filter(~pl.col("key").str.contains(_WORD))["text"]
    if len(odd):
        shifted |= own.is_in(odd.implode())
    names = names.filter(pl.col("key").str.contains(_WORD))
    names = names.group_by("key").agg(as_name=pl.col("count").sum())
    suspects = batch.filter(shifted)
    kinds = {field.name: field.kind for field in source.fields}
    hidden = {}
    for name, at in positions.items():
        cell = pl.col(str(at))
        hide = _holds_name(batch[str(at)], names, _UNIT_MARGIN if name == "unit" else 0)
        if not suspects.is_empty():
            if kinds[name] != "text":
                hide |= shifted & cell.is_in(_wordy(suspects[str(at)]).implode())
            elif at < private and name != "unit":
                hide |= (private - at <= width - pl.col("width")) & cell.str.contains(_WORD)
        stand_in = pl.lit(None if name == "unit" else WITHHELD, pl.String)
        hidden[str(at)] = pl.when(hide).then(stand_in).otherwise(cell)
    return batch.with_columns(**hidden)


def _tally(cells: pl.Series) -> pl.DataFrame:
    counts = cells.alias("text").drop_nulls().value_counts()
    keyed = counts.with_columns(key=pl.col("text").str.strip_chars().str.to_lowercase())
    return keyed.with_columns(
        key=pl.when(is_missing(pl.col("key"))).then(pl.lit("")).otherwise("key")
    )


def _holds_name(cells: pl.Series, names: pl.DataFrame, margin: int) -> pl.Expr:
    texts = cells.unique().drop_nulls()
    texts = texts.filter(texts.str.strip_chars().str.to_lowercase().is_in(names["key"].implode()))
    if texts.is_empty():
        return pl.lit(False)
    found = _tally(cells.filter(cells.is_in(texts.implode()))).join(names, on="key")
    found = found.filter(pl.col("as_name") >= margin * pl.col("count"))
    return pl.col(cells.name).is_in(found["text"].implode())


def _wordy(cells: pl.Series) -> pl.Series:
    text = pl.col("text").str.strip_chars()
    plain = text.str.to_lowercase().str.normalize("NFD").str.replace_all(r"[^a-z]", "")
    return (
        cells.unique()
        .to_frame("text")
        .filter(
            text.str.contains(_WORD),
            ~text.str.contains(r"\d"),
            ~text.str.contains(TOTALS),
            ~is_missing(text),
            ~plain.is_in(list(MONTHS)),
        )["text"]
    )
