"""Tags and carcass numbers: what a spreadsheet or script did to them, undone where certain."""

import re
from decimal import Decimal

import polars as pl

from assets.raw.shared.cells import distinct, one_of, spread
from schemas.rules.conditions import fault_of, text_of
from schemas.settings.intake import Layout
from schemas.sources.vocabulary import MISSING, UNTAGGED, fold, same_text
from schemas.sources.words import DAMAGED, TAG_SEPARATOR, UNCALCULATED, known, month_number

_SCIENTIFIC = re.compile(
    r"(\d)(?:[.,](\d+))?([eE])(?:\+|(?<=[.,]\d[eE])|(?<=[.,]\d\d[eE]))(\d{1,2})"
)
_MADE_A_DATE = re.compile(
    r"\d{4}-\d\d-\d\d[ T]00:00:00|\d\d-(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
    r"|\d\d?月\d\d?日"
)
_DIGITS_KEPT = 15


def read_identifiers(rows: pl.DataFrame, layout: Layout, typed: bool) -> pl.DataFrame:
    """`tag` becomes the row's first sound tag, and `other_tags` all of them if there are more."""
    for name in ("carcass_id", "tag", "other_tags"):
        if name in rows and rows[name].count():
            rows = _repaired(rows, name, layout, typed)
    if "other_tags" not in rows or not (rows["other_tags"].count() or layout.tag_separator):
        return rows
    both = pl.concat_str(
        pl.col("tag", "other_tags").cast(pl.String), separator=TAG_SEPARATOR, ignore_nulls=True
    )
    tags = both.str.split(TAG_SEPARATOR).list.unique(maintain_order=True)
    first = tags.list.first().replace("", None)
    # With a sound tag beside it, a damaged one does not cost the row.
    return rows.with_columns(
        tag=first.cast(pl.Categorical),
        other_tags=pl.when(tags.list.len() > 1)
        .then(tags.list.join(TAG_SEPARATOR))
        .cast(pl.Categorical),
        **{
            fault_of("tag"): pl.when(first.is_null()).then(fault_of("tag")),
            fault_of("other_tags"): pl.when(first.is_null()).then(fault_of("other_tags")),
        },
    )


def _repaired(rows: pl.DataFrame, name: str, layout: Layout, typed: bool) -> pl.DataFrame:
    texts, rounded = distinct(rows[name]), _rounded(rows, name, typed)
    codes = {same_text(text): code for text, code in layout.codes.get("tag", {}).items()}
    vouched = set(layout.codes.get(name, {}).values())
    digits = 0 if name == "carcass_id" else layout.tag_digits or 0
    values, damaged = [], []
    for text in texts["text"]:
        marks = _marks(text, name, codes, layout.tag_separator)
        sound = [
            each if each in vouched else None if each in rounded else _repair(each)
            for each in marks
        ]
        padded = [_padded(each, digits) for each in sound if each]
        values.append(TAG_SEPARATOR.join(padded) or None)
        damaged.append(None in sound and not padded)
    if values == texts["text"].to_list():
        return rows
    broken = one_of(rows[name], texts["code"].filter(pl.Series(damaged)))
    fault = pl.when(broken).then(pl.lit(DAMAGED, pl.UInt8)).otherwise(fault_of(name))
    repaired = spread(rows[name], texts["code"], pl.Series(values, dtype=pl.Categorical))
    return rows.with_columns(repaired, fault.alias(fault_of(name)))


def _marks(text: str, name: str, codes: dict[str, str], separator: str | None) -> list[str]:
    """The identifiers in one cell, without the words for none."""
    pieces = [text]
    if name == "other_tags":
        pieces = [codes.get(same_text(piece), piece) for piece in text.split(TAG_SEPARATOR)]
    if separator and name != "carcass_id":
        pieces = [each.strip() for piece in pieces for each in piece.split(separator)]
    return [each for each in pieces if not _says_none(each, name)]


def _padded(tag: str, digits: int) -> str:
    number = re.fullmatch(r"(\D*)(\d+)", tag)
    return number[1] + number[2].zfill(digits) if number else tag


def is_damaged(text: str) -> bool:
    return _repair(text) is None


def _says_none(text: str, name: str) -> bool:
    lower = text.lower()
    if name == "other_tags" and (
        text == UNCALCULATED
        or (text.startswith("#") and text.isupper() and not any(map(str.isdigit, text)))
    ):
        return True
    if name != "tag" and re.fullmatch(r"0+(?:[.,]0+)?", text):
        return name == "other_tags"
    return lower in MISSING or lower in UNTAGGED or fold(text) in known("unknown")


def _repair(text: str) -> str | None:
    """None if digits are lost for good."""
    if whole := re.fullmatch(r"(\d+)[.,]0", text):
        text = whole[1]
    elif number := _SCIENTIFIC.fullmatch(text):
        first, decimals, letter, power = number[1], number[2] or "", number[3], int(number[4])
        # R writes 100000 as 1e+05, and drops nothing. A spreadsheet writes a capital, and does.
        if len(decimals) != power and not (letter == "e" and not decimals and power < 11):
            return None
        return str(int(Decimal(f"{first}.{decimals}0").scaleb(power)))
    if (
        (day := re.fullmatch(r"[0-3]\d(?:\. ?|-)([^\W\d]{3,5})\.?", text))
        and not day[1].isupper()
        and month_number(day[1])
    ):
        return None
    return None if _MADE_A_DATE.fullmatch(text) or re.fullmatch(r"[1-9]\d{5}0{7,}", text) else text


def _rounded(rows: pl.DataFrame, name: str, typed: bool) -> set[str]:
    """A spreadsheet keeps 15 digits. One longer number can end in 0 by chance, but hardly all of
    a sheet's."""
    cells = rows[text_of(name)]
    long = distinct(cells).filter(pl.col("text").str.contains(rf"^\d{{{_DIGITS_KEPT + 1},30}}$"))
    if long.is_empty():
        return set()
    found = set()
    by_part = (
        rows.filter(one_of(cells, long["code"]))
        .group_by("part")
        .agg(pl.col(text_of(name)).cast(pl.String))
    )
    for texts in by_part[text_of(name)].to_list():
        cut = all(
            not text[_DIGITS_KEPT:].strip("0") or (typed and 2**54 < int(text) == float(text))
            for text in texts
        )
        if cut and (typed or sum(len(text) - _DIGITS_KEPT for text in texts) > 1):
            found.update(texts)
    return found
