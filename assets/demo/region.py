"""The demo's management units and their logbooks."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from models.simulation.hunting import simulate_bags

REGION = "Simulated Hills"
SEASONS = range(2017, 2025)
LAST_DAY_DELIVERED = date(2024, 11, 30)
DISPERSION = 4000.0
SURVEYED_UNIT, SURVEYED_SEASONS, SURVEY_CV = "Birch", (2019, 2021, 2023), 0.12

# trend is the yearly change of the log density; hunters is the usual turnout on a Saturday.
UNITS = pl.DataFrame(
    [
        ("Alder", "open", 120.0, 8.0, 0.06, 130),
        ("Birch", "open", 150.0, 9.0, 0.0, 260),
        ("Chestnut", "open", 110.0, 10.0, -0.07, 420),
        ("Holly", "closed", 140.0, 11.0, 0.05, 180),
        ("Larch", "closed", 180.0, 6.0, 0.0, 360),
        ("Rowan", "closed", 125.0, 9.0, -0.04, 560),
    ],
    schema=["unit", "territory_type", "area_km2", "density", "trend", "hunters"],
    orient="row",
)
CATCHABILITY = pl.DataFrame(
    [
        (territory_type, month, scale * relative)
        for territory_type, scale in (("open", 8e-5), ("closed", 6e-5))
        for month, relative in {9: 0.8, 10: 0.9, 11: 1.05, 12: 1.15, 1: 1.1, 2: 1.0}.items()
    ],
    schema=["territory_type", "month", "catchability"],
    orient="row",
)
_TURNOUT_BY_WEEKDAY = {3: 0.35, 6: 1.0, 7: 0.9}
_HUNTERS_PER_DRIVE = 40
_TEAMS_PER_MUNICIPALITY = 3
_DRIVE_COLUMNS = [
    *("unit", "season", "date", "team", "municipality"),
    *("start", "end", "organiser", "hunters", "bag"),
]


@dataclass(frozen=True)
class Region:
    """days: every unit-day with its true rates, those after the last delivery included."""

    days: pl.DataFrame
    drives: pl.DataFrame
    surveys: pl.DataFrame


def simulate_region(seed: int) -> Region:
    generator = np.random.default_rng(seed)
    seasons = _seasons(generator)
    days = _hunting_days(seasons, generator)
    days = simulate_bags(days, DISPERSION, seed=int(generator.integers(2**32)))
    drives = _drives(days.filter(pl.col("date") <= LAST_DAY_DELIVERED), generator)
    surveyed = seasons.filter(pl.col("season").is_in(SURVEYED_SEASONS), unit=SURVEYED_UNIT)
    error = generator.lognormal(0, SURVEY_CV, len(surveyed))
    surveys = surveyed.select(
        "unit", "season", (pl.col("abundance") * error).round().cast(pl.Int64), cv=SURVEY_CV
    )
    return Region(days, drives, surveys)


def _seasons(generator: np.random.Generator) -> pl.DataFrame:
    """Turnout varies widely between seasons, which is what tells catchability from density."""
    seasons = UNITS.join(pl.DataFrame({"season": SEASONS}), how="cross").sort("unit", "season")
    shared = np.tile(generator.normal(0, 0.12, len(SEASONS)), len(UNITS))
    noise = shared + generator.normal(0, 0.07, len(seasons))
    drift = pl.col("trend") * (pl.col("season") - pl.col("season").mean())
    abundance = pl.col("area_km2") * pl.col("density") * (drift + noise).exp()
    return seasons.with_columns(
        abundance=abundance.round().cast(pl.Int64),
        hunters=pl.col("hunters") * generator.uniform(0.7, 1.3, len(seasons)),
    )


def _hunting_days(seasons: pl.DataFrame, generator: np.random.Generator) -> pl.DataFrame:
    season, day = pl.col("season"), pl.col("date").dt
    days = (
        seasons.with_columns(date=pl.date_ranges(pl.date(season, 9, 1), pl.date(season + 1, 2, 28)))
        .explode("date")
        .with_columns(
            month=day.month().cast(pl.Int64),
            turnout=day.weekday().replace_strict(_TURNOUT_BY_WEEKDAY, default=None),
        )
        .drop_nulls("turnout")
        .join(CATCHABILITY, on=["territory_type", "month"])
        .sort("unit", "date")
    )
    expected = (days["hunters"] * days["turnout"]).to_numpy()
    hunters = np.rint(expected * generator.lognormal(0, 0.2, len(days))).astype(np.int64)
    return days.select(
        "unit", "season", "month", "date", "area_km2", "abundance", "catchability", hunters=hunters
    )


def _drives(days: pl.DataFrame, generator: np.random.Generator) -> pl.DataFrame:
    """Share each day's hunters and bag among teams, each of which holds one drive."""
    rows = []
    for *when, hunters, bag in days.select("unit", "season", "date", "hunters", "bag").rows():
        unit = when[0]
        count = max(1, round(hunters / _HUNTERS_PER_DRIVE))
        teams = np.sort(generator.choice(max(count, 18), count, replace=False))
        sizes = 5 + generator.multinomial(hunters - 5 * count, generator.dirichlet([8] * count))
        kills = generator.multinomial(bag, sizes / hunters)
        starts = generator.integers(8 * 4, 13 * 4, count)
        ends = starts + generator.integers(2 * 4, 4 * 4, count)
        for team, size, killed, start, end in np.transpose(
            [teams, sizes, kills, starts, ends]
        ).tolist():
            code = f"{unit[0]}{team + 1:02}"
            municipality = f"{unit} {team // _TEAMS_PER_MUNICIPALITY + 1}"
            times = (f"{quarter // 4:02}:{quarter % 4 * 15:02}" for quarter in (start, end))
            rows.append((*when, f"team {code}", municipality, *times, f"ORG-{code}", size, killed))
    return pl.DataFrame(rows, schema=_DRIVE_COLUMNS, orient="row").sort("date", maintain_order=True)
