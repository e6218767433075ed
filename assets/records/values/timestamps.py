"""Dates that a script wrote as moments in UTC, put back on the hunters' own day."""

import re
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl

from assets.raw.shared.cells import distinct, one_of
from schemas.rules.conditions import text_of

# Values of the column `utc`: moved by the setting, moved as local midnights, and left in doubt.
CONVERTED, MIDNIGHT, DOUBTFUL = 1, 2, 3

_STAMP = (
    r"(?i)[T ](\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([AP]M)? ?(Z|UTC|GMT|[+-]00(?::?00)?)?$"
    r"|^\d{5}[.,](\d+)$"
)
_NOON = 12 * 60
_LATE = 21 * 60


def on_local_days(rows: pl.DataFrame, timezone: str | None) -> pl.DataFrame:
    """Adds `utc`, which says what was done to each row."""
    cells = rows[text_of("date")]
    rows = rows.with_columns(utc=pl.lit(None, pl.UInt8))
    texts = distinct(cells).filter(pl.col("text").str.contains(_STAMP))
    if texts.filter(~pl.col("text").str.contains(r"00:00:00(?:\.0+)?$|[T ]00:00$")).is_empty():
        return rows
    pairs = rows.filter(one_of(cells, texts["code"])).drop_nulls("date")
    pairs = pairs.select("part", "date", text=pl.col(text_of("date")).cast(pl.String)).unique()
    changes = []
    for (part,), own in pairs.partition_by("part", as_dict=True).items():
        stamps = [_Stamp(text, day) for _, day, text in own.rows()]
        days = _in_zone(stamps, timezone) if timezone else _without_zone(stamps)
        for stamp, (day, note) in zip(stamps, days, strict=True):
            changes.append((part, stamp.text, day, note))
    schema = {
        "part": pl.UInt32(),
        text_of("date"): pl.Categorical(),
        "local": pl.Date(),
        "utc": pl.UInt8(),
    }
    found = pl.DataFrame(changes, schema, orient="row")
    rows = rows.drop("utc").join(
        found, on=("part", text_of("date")), how="left", maintain_order="left"
    )
    return rows.with_columns(date=pl.coalesce("local", "date")).drop("local")


class _Stamp:
    def __init__(self, text: str, day: date) -> None:
        hour, minute, second, half, zone, fraction = re.findall(_STAMP, text)[0]
        self.text, self.day, self.in_utc = text, day, bool(zone)
        if fraction:
            self.minutes: float = round(float(f"0.{fraction}") * 24 * 60)
        else:
            hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
            self.minutes = 60 * hours + int(minute) + int(second or 0) / 60

    def local(self, timezone: str) -> datetime:
        start = datetime(self.day.year, self.day.month, self.day.day, tzinfo=UTC)
        try:
            return (start + timedelta(minutes=self.minutes)).astimezone(ZoneInfo(timezone))
        except OverflowError:
            return start


def _in_zone(stamps: list[_Stamp], timezone: str) -> list[tuple[date, int | None]]:
    moments = [each.local(timezone) for each in stamps]
    # UTC's own midnight is a plain date. Times without a zone are UTC if all are midnights.
    plain = all(each.minutes == 0 for each in stamps)
    midnights = all((moment.hour, moment.minute) == (0, 0) for moment in moments)
    return [
        (moment.date(), CONVERTED)
        if (each.in_utc or midnights) and not plain and moment.date() != each.day
        else (each.day, None)
        for each, moment in zip(stamps, moments, strict=True)
    ]


def _without_zone(stamps: list[_Stamp]) -> list[tuple[date, int | None]]:
    midnight, marked = _local_midnight(stamps), [each.in_utc for each in stamps]
    if midnight is None:
        return [(each.day, DOUBTFUL if each.in_utc and each.minutes else None) for each in stamps]
    if midnight > _NOON and all(marked):
        return [
            (each.day + timedelta(1), MIDNIGHT)
            if each.minutes and each.day < date.max
            else (each.day, None)
            for each in stamps
        ]
    doubt = midnight >= _LATE and not any(marked)
    return [(each.day, DOUBTFUL if doubt and each.minutes else None) for each in stamps]


def _local_midnight(stamps: list[_Stamp]) -> float | None:
    """Local midnights show as one time of day in UTC, or as two an hour apart with summer time.
    Gives the earlier, in minutes, if the stamps are such."""
    times = {each.minutes or 24 * 60 for each in stamps}
    earliest = min(times)
    if any(time % 30 for time in times) or max(times) - earliest not in (0, 60):
        return None
    # One evening proves nothing, unless it is midnight in Europe.
    return None if len(stamps) == 1 and _NOON < earliest < _LATE else earliest
