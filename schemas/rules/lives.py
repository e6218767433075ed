"""Tagged rows in order of time, and what no living animal can do between two of them."""

from dataclasses import dataclass

import polars as pl

from schemas.rules.conditions import place, say

# Generous for any hunted mammal: scales, full stomachs and litters all move a mass.
_SLACK_KG, _SLACK_SHARE, _MOST_GAIN_KG_A_DAY = 25, 0.3, 1.0
_LEAST_LOSS_KG = 40
_MOST_LOST_SHARE = 0.5

_OPTIONAL = ("size_class", "other_tags", "released", "cause")


def in_order(captures: pl.DataFrame, carcasses: pl.DataFrame) -> pl.DataFrame:
    """A capture without a date opens its season, and a death without one closes it."""
    frames = []
    for rows, dead in ((captures, False), (carcasses, True)):
        absent = (pl.lit(None).alias(name) for name in ("season", *_OPTIONAL) if name not in rows)
        time = pl.coalesce(
            "on " + pl.col("date").cast(pl.String), say("in season ", pl.col("season"))
        )
        frames.append(
            rows.with_columns(absent)
            .filter(pl.col("tag").is_not_null())
            .select(
                "position",
                "date",
                "mass_kg",
                pl.col("season").cast(pl.Int32),
                pl.col("tag", "unit", "sex", *_OPTIONAL).cast(pl.String),
                dead=pl.lit(dead),
                place=place(),
                when=say(time, " (", place(), ")"),
            )
        )
    last = pl.col("date").is_null() & pl.col("dead")
    return pl.concat(frames).sort("season", last, "date", "dead", "position")


@dataclass
class Life:
    """An animal's first capture, its last, and the last at which it was weighed."""

    first: dict | None = None
    last: dict | None = None
    weighed: dict | None = None

    @property
    def removed(self) -> str | None:
        return self.last["when"] if self.last and self.last["released"] == "no" else None

    def add(self, capture: dict) -> None:
        self.first, self.last = self.first or capture, capture
        if capture["mass_kg"] is not None and capture["date"]:
            self.weighed = capture

    def objection(self, event: dict, most_seasons: float) -> str | None:
        if not self.first or not self.last:
            return None
        if (seasons := (event["season"] or 0) - (self.first["season"] or 0)) > most_seasons:
            return (
                f"was put on {seasons} seasons earlier, {self.first['when']}. It may have been "
                "used "
                "again; for a long-lived species, widen seasons_alive under [quality.ranges]"
            )
        same_day = event["date"] is not None and event["date"] == self.last["date"]
        if event["cause"] == "shot" and self.removed and not same_day:
            return f"was shot, but was not released {self.removed}"
        if event["cause"] == "shot" and same_day and not self.removed:
            return (
                f"was shot on the day of its capture ({self.last['place']}), and counts as "
                "released "
                "and then hunted. If it was killed in the trap, set its cause to other"
            )
        if self.weighed and event["mass_kg"] is not None and event["date"]:
            before, now = self.weighed["mass_kg"], event["mass_kg"]
            days = (event["date"] - self.weighed["date"]).days
            gained = now - before > _SLACK_KG + _SLACK_SHARE * before + _MOST_GAIN_KG_A_DAY * days
            if gained or (before - now > _LEAST_LOSS_KG and now < (1 - _MOST_LOST_SHARE) * before):
                return f"weighs {now:g} kg, but weighed {before:g} kg {self.weighed['when']}"
        return None
