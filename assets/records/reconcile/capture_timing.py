"""Captures that follow their season's hunt. Every model takes a capture to come before it."""

import polars as pl

from assets.records.shared.ledger import Ledger
from schemas.settings.population import Calendar

# Shares of the hunt that is over at a capture.
_BEFORE, _AFTER = 0.2, 0.8
# The calendar weighs as much as this many kills, and so does the whole study beside a unit's own.
_KILLS_OF_A_GUESS = 3
_MANY_CAPTURES, _FEWEST_CAPTURES = 0.2, 5
_DAYS = 31
_UNDATED = pl.col("month").is_null()


def time_captures(
    ledger: Ledger, carcasses: pl.DataFrame, calendar: Calendar, *, other_kills: bool
) -> None:
    """Set `counted_season`. With `other_kills`, the study has totals or logbooks."""
    kills = carcasses.filter(pl.col("cause") == "shot")
    if kills.is_empty() and not other_kills:
        return
    rows = ledger.standing.with_columns(moment=_moment(calendar))
    if _undated_follow_the_calendar(rows, kills):
        opening = min(map(calendar.months.index, calendar.trapping_months), default=0)
        rows = rows.with_columns(pl.col("moment").fill_null(opening * _DAYS), guessed=_UNDATED)
    else:
        rows = rows.with_columns(guessed=False)
    kills = kills.select("unit", moment=_moment(calendar)).drop_nulls()
    rows = rows.drop_nulls("moment")
    if rows.is_empty():
        return
    rows = pl.concat(
        own.with_columns(over=_share_over(own["moment"], kills, unit, calendar))
        for (unit,), own in rows.partition_by("unit", as_dict=True).items()
    ).sort("position")
    after = rows.filter(pl.col("over") >= _AFTER)
    ledger.change(after["position"], "counted_season", pl.col("season") + 1)
    text = (
        "these captures follow their season's hunt, so they count with the next season. If the "
        "animal was shot before that season began, the capture is not counted."
    )
    ledger.record(after, "after_the_hunt", text, "date")
    _doubt_middle(ledger, rows.filter(~pl.col("guessed")))


def _moment(calendar: Calendar) -> pl.Expr:
    """Orders the days of a season. A month without a day stands for its middle."""
    month = (pl.col("month") - calendar.season_start_month + 12) % 12
    return (month * _DAYS + pl.col("date").dt.day().fill_null(16) - 1).cast(pl.Int32)


def _undated_follow_the_calendar(captures: pl.DataFrame, kills: pl.DataFrame) -> bool:
    """A capture with only a season is placed in the first trapping month. But if such an animal
    was shot in the season of its capture, the file has counted them with the next hunt already."""
    undated = captures.filter(_UNDATED)
    return bool(undated.height) and undated.join(kills, on=("tag", "season"), how="semi").is_empty()


def _share_over(
    moments: pl.Series, kills: pl.DataFrame, unit: str, calendar: Calendar
) -> pl.Series:
    """By the unit's dated kills of all seasons. Where they are few, by the study's, and then by
    `calendar.hunting_months`."""
    starts = [calendar.months.index(month) * _DAYS for month in calendar.hunting_months]
    share = moments * 0.0
    for start in starts:
        share += ((moments - start) / _DAYS).clip(0, 1) / len(starts)
    own = kills["unit"] == unit
    for known in (kills["moment"].filter(~own), kills["moment"].filter(own)):
        earlier = known.sort().search_sorted(moments, side="left")
        share = (earlier + _KILLS_OF_A_GUESS * share) / (len(known) + _KILLS_OF_A_GUESS)
    return share


def _doubt_middle(ledger: Ledger, rows: pl.DataFrame) -> None:
    for (unit,), own in rows.partition_by("unit", as_dict=True).items():
        middle = own.filter(pl.col("over").is_between(_BEFORE, _AFTER, closed="none"))
        if middle.height >= max(_FEWEST_CAPTURES, _MANY_CAPTURES * own.height):
            message = (
                f"{middle.height:,} of the {own.height:,} captures in {unit} fall in the middle of "
                f"the hunt, when about {middle.select(pl.mean('over')).item():.0%} of it is over. "
                "The models take these animals to face the whole hunt. So hunting mortality comes "
                "out too low, and survival and numbers too high. Check calendar.hunting_months, "
                "then drop these captures or accept the warning, in corrections.csv."
            )
            first = middle.row(0, named=True)
            ledger.remark(first["part"], "marked_during_hunt", message, "date", first["source_row"])
