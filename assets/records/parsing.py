"""Raw text made into typed rows. Beside each field stand its text and what kept it from parsing."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from assets.raw.cells import is_missing, rewrite
from assets.raw.files import layout_for, patterns_for
from assets.raw.manifest import Part
from assets.records import dates
from assets.records.columns import read_column
from assets.records.numbers import MASS_SUFFIXES, SUFFIXES, Reading, certain, read_number
from schemas.fields import SQL_TYPES, Field
from schemas.quality import POLARS_TYPES
from schemas.rules.conditions import fault_of, text_of
from schemas.settings import Settings
from schemas.settings.intake import Layout
from schemas.sources import Source
from schemas.vocabulary import KILOGRAMS, MISSING, UNKNOWN, UNTAGGED, fold, same_text

_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}


@dataclass(frozen=True)
class Dialect:
    """All that bears on how a sheet's texts are read. Sheets that share it are parsed together."""

    patterns: tuple[str, ...]
    typed: bool
    comma_separated: bool
    date_in_parts: bool
    mass_unit: str | None


def parse(raw: pl.DataFrame, source: Source, parts: list[Part], settings: Settings) -> pl.DataFrame:
    """`raw` has a `position` that rises from row to row; the order is kept."""
    layouts = getattr(settings.sources, source.name)
    groups: dict[Dialect, list[int]] = {}
    for number, part in enumerate(parts):
        patterns = patterns_for(layouts, part.file)
        dialect = Dialect(
            patterns, part.typed, part.separator == ",", part.date_in_parts, part.mass_unit
        )
        groups.setdefault(dialect, []).append(number)
    frames = []
    for dialect, numbers in (groups or {Dialect((), False, False, False, None): []}).items():
        rows = raw.filter(pl.col("part").is_in(numbers)) if len(groups) > 1 else raw
        layout = layout_for(layouts, parts[numbers[0]].file) if numbers else layouts
        columns = [
            column
            for field in source.fields
            for column in _parse_field(rows, field, dialect, layout, settings)
        ]
        frames.append(rows.with_columns(columns))
    rows = pl.concat(frames).sort("position") if len(frames) > 1 else frames[0]
    return _with_seasons(rows, source, settings.calendar.season_start_month)


def _parse_field(
    rows: pl.DataFrame, field: Field, dialect: Dialect, layout: Layout, settings: Settings
) -> list[pl.Series]:
    cells = rows[field.name]
    codes = {same_text(text): code for text, code in layout.codes.get(field.name, {}).items()}
    stored = POLARS_TYPES[SQL_TYPES[field.kind]]
    dtype = pl.Categorical() if stored == pl.String else stored
    faults = pl.Series(dtype=pl.UInt8).clear(len(cells))
    if not cells.count():
        values = pl.Series(dtype=dtype).clear(len(cells))
    elif field.kind == "text":
        values = rewrite(cells, _text_value(field, codes))
    else:
        reader = _reader(field, dialect, layout, settings)

        def read(text: str) -> Reading:
            meant = codes.get(same_text(text), text) if codes else text
            if field.name == "cause" and meant != "" and meant.lower() in MISSING:
                return certain("shot")
            reading = (
                Reading() if meant.lower() in MISSING else reader(meant.translate(_FULL_WIDTH))
            )
            unread = reading.first is None and reading.second is None
            if unread and (meant.lower() in MISSING or fold(meant) in UNKNOWN):
                return Reading(blank=True)
            return reading

        is_date = field.kind == "date"
        values, faults = read_column(
            cells,
            rows["part"],
            read,
            dtype,
            None if is_date or not layout.decimal else ".,".index(layout.decimal) + 1,
            open_dates=is_date,
        )
    if field.name == "cause":
        values = pl.select(
            pl.when(cells.is_null()).then(pl.lit("shot", dtype)).otherwise(values)
        ).to_series()
    return [
        values.alias(field.name),
        cells.alias(text_of(field.name)),
        faults.alias(fault_of(field.name)),
    ]


def _text_value(field: Field, codes: dict[str, str]) -> pl.Expr:
    text = pl.col("text")
    lower = text.str.to_lowercase()
    absent = is_missing(text)
    if field.name == "tag":
        absent |= lower.is_in(sorted(UNTAGGED))
    value = pl.when(~absent).then(text)
    if not codes:
        return value
    meanings = {old: new.strip() or None for old, new in codes.items()}
    return lower.replace_strict(meanings, default=value, return_dtype=pl.String)


def _reader(
    field: Field, dialect: Dialect, layout: Layout, settings: Settings
) -> Callable[[str], Reading]:
    if field.kind == "date":
        in_parts = dialect.date_in_parts
        return lambda text: dates.read_date(text, layout.date_format, in_parts=in_parts)
    if field.kind in ("season", "month", "time"):
        plain = {"season": dates.read_season, "month": dates.read_month, "time": dates.read_time}
        return lambda text: certain(plain[field.kind](text))
    if field.kind == "code":
        allowed = settings.classes.names if field.name == "size_class" else tuple(field.codes)
        spellings = {
            fold(spelling): code
            for code in allowed
            for spelling in field.codes.get(code, code).split(",")
        } | {fold(code): code for code in allowed}
        # Classes such as "<30" and ">30" differ only in what `fold` takes away.
        exact = {same_text(code): code for code in allowed}
        distinct = len({fold(code) for code in allowed}) == len(allowed)
        return lambda text: certain(
            exact.get(same_text(text)) or (spellings.get(fold(text)) if distinct else None)
        )
    is_mass = field.kind == "mass"
    return lambda text: read_number(
        text,
        suffixes=MASS_SUFFIXES if is_mass else SUFFIXES.get(field.name, {}),
        bare=KILOGRAMS[layout.mass_unit or dialect.mass_unit or "kg"] if is_mass else 1.0,
        whole=field.kind == "count",
        typed=dialect.typed,
        comma_separated=dialect.comma_separated,
    )


def _with_seasons(rows: pl.DataFrame, source: Source, start_month: int) -> pl.DataFrame:
    """A date gives the season and the month; what a logbook itself stated is kept to compare."""
    if "date" not in source.field_names:
        return rows
    day = pl.col("date")
    rows = rows.with_columns(dated_month=day.dt.month().cast(pl.Int32))
    month = pl.col("dated_month")
    season = day.dt.year() - (month < start_month).cast(pl.Int32)
    if not source.may_be_undated:
        return rows.with_columns(season=season, month=month).drop("dated_month")
    return rows.with_columns(
        stated_season="season",
        stated_month="month",
        season=pl.coalesce(season, "season"),
        month=pl.coalesce(month, "month"),
        day_order=pl.when(day.is_null()).then("day_order"),
    ).drop("dated_month")
