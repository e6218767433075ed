"""Organisers' names, kept out even where a slip has put one in another column."""

from collections.abc import Mapping

import polars as pl

from assets.raw.shared.cells import distinct, is_missing, one_of
from schemas.sources.codes import is_unknown
from schemas.sources.source import Source
from schemas.sources.vocabulary import same_text
from schemas.sources.words import WITHHELD, Label, month_number, total_label

_TEXT = pl.col("text").str.strip_chars()
_KEY = _TEXT.str.to_lowercase()
_HAS_WORD = _TEXT.str.contains(r"\p{L}{2}") & ~is_missing(_TEXT)
_ONLY_WORDS = _HAS_WORD & ~_TEXT.str.contains(r"\d|^#")
# A unit can share its name with an organiser, such as a club, and must survive that.
_UNIT_MARGIN = 4

ENOUGH_SUPPORT = 3
"""A team or a municipality is shown once its rows give it this much. A row gives 1 or more."""


def withhold_names(
    batch: pl.DataFrame,
    source: Source,
    read: list[tuple[str, int]],
    private: int,
    width: int,
    codes: Mapping[str, Mapping[str, str]],
) -> pl.DataFrame:
    """Hide cells that may be a name: one seen in the private column, or words in a shifted row.

    Such a row is out of place as a whole. `unled` marks the rows that lack the organiser that most
    have, or have a unit there. `read` gives each field's position; those columns and the private
    one are categorical.
    """
    own = batch[str(private)]
    texts = distinct(own).with_columns(key=_KEY, named=_HAS_WORD)
    names = texts.filter("named").group_by("key").agg(as_name=pl.sum("count"))
    shifted = (
        (batch["width"] < width)
        | own.is_null()
        | one_of(own, texts.filter(~pl.col("named"))["code"])
    )
    kinds = {field.name: field.kind for field in source.fields}
    for name, at in read:
        if name in source.labels:
            continue
        cells = batch[str(at)]
        found = distinct(cells)
        meant = {same_text(text) for text in codes.get(name, ())}
        if kinds[name] != "text" or meant:
            words = found.filter(_ONLY_WORDS)["text"]
            harmless = [
                text for text in words if same_text(text) in meant or _is_no_name(text, kinds[name])
            ]
            found = found.filter(~pl.col("text").is_in(harmless))
        if name == "unit":
            units = texts.join(found.with_columns(key=_KEY), on="key", suffix="_unit")
            swapped = one_of(own, units.filter(pl.col("count") <= pl.col("count_unit"))["code"])
            unled = shifted | swapped
            batch = batch.with_columns(unled=unled & (2 * unled.sum() < len(unled)))
        margin = _UNIT_MARGIN if name == "unit" else 0
        alike = found.with_columns(key=_KEY).join(names, on="key")
        hide = one_of(cells, alike.filter(pl.col("as_name") >= margin * pl.col("count"))["code"])
        if kinds[name] != "text" and shifted.any():
            hide |= shifted & one_of(cells, found.filter(_ONLY_WORDS)["code"])
        if hide.any():
            stand_in = pl.lit(None if name == "unit" else WITHHELD, pl.Categorical)
            batch = batch.with_columns(pl.when(hide).then(stand_in).otherwise(cells).alias(str(at)))
    return batch


def with_support(batch: pl.DataFrame, private: int, labels: list[int]) -> pl.DataFrame:
    """Adds `support`: how surely a row's labels are no names, since its organiser is in place.

    A private cell that holds one of the labels' usual texts was swapped with it, and is emptied.
    """
    own = batch[str(private)]
    texts = distinct(own).with_columns(key=_KEY, named=_HAS_WORD)
    swapped = pl.repeat(False, batch.height, eager=True)
    for at in labels:
        usual = distinct(batch[str(at)]).group_by(key=_KEY).agg(as_label=pl.sum("count"))
        misplaced = texts.join(usual, "key").filter(pl.col("as_label") > pl.col("count"))
        swapped |= one_of(own, misplaced["code"])
    support = (
        pl.when(swapped | batch.get_column("unled", default=swapped))
        .then(0)
        .when(one_of(own, texts.filter("named", pl.col("count") > 1)["code"]))
        .then(ENOUGH_SUPPORT)
        .when(one_of(own, texts.filter("named")["code"]))
        .then(ENOUGH_SUPPORT - 1)
        .otherwise(1)
    )
    return batch.with_columns(pl.when(~swapped).then(own), support=support.cast(pl.UInt8))


def _is_no_name(text: str, kind: str) -> bool:
    label, rest = total_label(text)
    if label >= Label.NAMED or (label and not rest) or is_unknown(text):
        return kind != "text"
    return kind in ("date", "month") and month_number(text) is not None
