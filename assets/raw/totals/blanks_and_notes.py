"""Rows that are not records: blanks, repeated headers, totals, and notes at the foot."""

import re

import polars as pl

from assets.raw.headers.match import HeaderReader
from assets.raw.shared.cells import distinct, one_of
from assets.raw.totals.total_rows import find_totals
from schemas.sources.source import Source

_FOOT_ROWS = 8
_SUMMED = ("count", "number", "mass")
_FREE_TEXT = ("team", "municipality")
_TEXT = pl.col("text")


def is_blank(source: Source) -> pl.Expr:
    empty = [pl.col(name).is_null() for name in source.field_names]
    return pl.all_horizontal(~pl.col("elsewhere"), *empty)


def words_by_field(rows: pl.DataFrame, source: Source) -> dict[str, pl.DataFrame]:
    """The distinct texts with letters in them, in the columns where a label would stand."""
    return {
        each.name: distinct(rows[each.name]).filter(_TEXT.str.contains(r"\p{L}{2}|\p{Han}|Σ|S:a"))
        for each in source.fields
        if each.name not in (*_FREE_TEXT, *source.series)
        and each.kind != "time"
        and rows[each.name].count()
    }


def is_total(rows: pl.DataFrame, source: Source, words: dict[str, pl.DataFrame]) -> pl.Series:
    """Which rows add up others, by their words and their figures."""
    absent = {
        "part": pl.lit(0),
        **dict.fromkeys(("malformed", "borrowed", "marked"), pl.lit(False)),
        "source_column": pl.lit(None, pl.Categorical),
    }
    rows = rows.with_columns(**{name: value for name, value in absent.items() if name not in rows})
    verdicts = find_totals(rows.with_row_index("position"), source, words)
    totals = [each.position for each in verdicts if each.outcome != "kept"]
    return pl.int_range(rows.height, eager=True).is_in(totals)


def find_headers(
    rows: pl.DataFrame, words: dict[str, pl.DataFrame], readers: list[HeaderReader]
) -> tuple[pl.Series, pl.Series]:
    """Headers left in the middle by pasting files together, and those of them in another order."""
    headings = pl.repeat(0, rows.height, dtype=pl.UInt8, eager=True)
    misplaced = pl.repeat(False, rows.height, eager=True)
    for name, texts in words.items():
        if name in ("tag", "carcass_id"):
            continue
        heads = {
            code: fields
            for code, text in texts.select("code", "text").rows()
            if (fields := {field for reader in readers for field in reader.fields_headed(text)})
        }
        if heads:
            headings += one_of(rows[name], pl.Series(list(heads), dtype=pl.UInt32)).cast(pl.UInt8)
            others = [code for code, fields in heads.items() if name not in fields]
            misplaced |= one_of(rows[name], pl.Series(others, dtype=pl.UInt32))
    found = headings >= 2
    return found, found & misplaced


def find_foot(rows: pl.DataFrame, source: Source) -> tuple[list[int], list[int]]:
    """Positions of the unlabelled sums, and of the lone remarks, that end each sheet.

    `rows` has no blank rows, and a boolean `furniture` for the rows already recognised.
    """
    names = source.field_names
    summed = [
        field.name for field in source.fields if field.kind in _SUMMED and field.name != "day_order"
    ]
    placing: list[str] = [
        name for name in ("date", "season", "day_order", "sex", "region") if name in names
    ]
    if not placing:
        placing = summed[-1:]
    unplaced = pl.all_horizontal(pl.col(name).is_null() for name in placing if name != "date")
    if "date" in placing:
        date = pl.col("date").cast(pl.String)
        unplaced &= date.is_null() | ~date.str.contains(r"^\d|^.{0,12}$")
    near_end = pl.col("part").shift(-_FOOT_ROWS).ne_missing(pl.col("part"))
    candidates = (
        rows.with_row_index("position")
        .with_columns(
            gap=pl.col("source_row").diff() > 1,
            after_total=pl.col("furniture").shift(),
            last=pl.col("part").shift(-1).ne_missing(pl.col("part")),
        )
        .filter(near_end)
        .filter(unplaced | pl.col("furniture"), ~pl.col("malformed"))
    )
    runs: list[list[dict]] = []
    for row in candidates.reverse().iter_rows(named=True):
        if row["last"]:
            runs.append([row])
        elif runs and runs[-1][0]["position"] == row["position"] + 1:
            runs[-1].insert(0, row)
    sums, notes = [], []
    for run in runs:
        detached = False
        for row in run:
            detached = detached or row["gap"] or row["after_total"]
            filled = [name for name in names if row[name] is not None]
            if row["furniture"]:
                continue
            if any(_is_sum(rows, row, name) for name in filled if name in summed):
                sums.append(row["position"])
                detached = True
            elif len(filled) <= 1 and (detached or any(_is_prose(row[name]) for name in filled)):
                notes.append(row["position"])
    return sums, notes


def _is_prose(text: str) -> bool:
    return bool(re.search(r"^[#*(]|:|(\S+ ){3}", text))


def _is_sum(rows: pl.DataFrame, row: dict, name: str) -> bool:
    above = rows.head(row["position"]).filter(pl.col("part") == row["part"], ~pl.col("furniture"))
    texts = pl.concat([above[name].cast(pl.String), pl.Series([row[name]])])
    numbers = texts.str.replace_all(" ", "").str.replace(",", ".").cast(pl.Float64, strict=False)
    total = numbers[-1]
    return above.height > 1 and bool(total) and abs(numbers[:-1].sum() - total) < 0.051
