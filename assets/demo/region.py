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

# trend is the yearly change of the log of the usual density; hunters is the usual turnout on a
# Saturday; growth is the factor by which a hunt's survivors multiply.
UNITS = pl.DataFrame(
    [
        ("Alder", "open", 120.0, 7.0, 0.06, 135, 1.8),
        ("Birch", "open", 150.0, 9.0, 0.0, 215, 1.95),
        ("Chestnut", "open", 110.0, 11.0, -0.07, 185, 2.05),
        ("Holly", "closed", 140.0, 9.0, 0.05, 205, 1.75),
        ("Larch", "closed", 180.0, 6.0, 0.0, 320, 1.85),
        ("Rowan", "closed", 125.0, 10.0, -0.04, 265, 2.0),
    ],
    schema=["unit", "territory_type", "area_km2", "density", "trend", "hunters", "growth"],
    orient="row",
)
# A hunter covers a fixed area. Catchability is that of a unit of this size.
_REFERENCE_KM2 = 100
CATCHABILITY = pl.DataFrame(
    [
        (territory_type, month, scale * relative)
        for territory_type, scale in (("open", 8e-5), ("closed", 6e-5))
        for month, relative in {9: 0.8, 10: 0.9, 11: 1.05, 12: 1.15, 1: 1.1, 2: 1.0}.items()
    ],
    schema=["territory_type", "month", "catchability"],
    orient="row",
)
_CROWDING = 0.3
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
    days = _hunted_and_grown(generator)
    drives = _drives(days.filter(pl.col("date") <= LAST_DAY_DELIVERED), generator)
    seasons = days.unique(["unit", "season"], keep="first", maintain_order=True)
    surveyed = seasons.filter(pl.col("season").is_in(SURVEYED_SEASONS), unit=SURVEYED_UNIT)
    error = generator.lognormal(0, SURVEY_CV, len(surveyed))
    surveys = surveyed.select(
        "unit", "season", (pl.col("abundance") * error).round().cast(pl.Int64), cv=SURVEY_CV
    )
    return Region(days, drives, surveys)


def _hunted_and_grown(generator: np.random.Generator) -> pl.DataFrame:
    """Each hunt's survivors multiply into the next season's animals, less so where they are many.

    Turnout varies widely between seasons, which is what tells catchability from density.
    """
    usual = (UNITS["area_km2"] * UNITS["density"]).to_numpy()
    growth, abundance, seasons = UNITS["growth"].to_numpy(), usual, []
    for season in SEASONS:
        units = UNITS.with_columns(
            season=season,
            abundance=np.rint(abundance).astype(np.int64),
            hunters=pl.col("hunters") * generator.uniform(0.7, 1.3, len(UNITS)),
        )
        days = _hunting_days(units, generator)
        on_its_ground = pl.col("catchability") * _REFERENCE_KM2 / pl.col("area_km2")
        hunted = simulate_bags(
            days.with_columns(on_its_ground), DISPERSION, seed=int(generator.integers(2**32))
        )
        seasons.append(days.with_columns(hunted["bag"]))
        bags = hunted.group_by("unit", maintain_order=True).agg(pl.sum("bag"))["bag"]
        survivors = (units["abundance"] - bags).to_numpy()
        noise = generator.normal(0, 0.1) + generator.normal(0, 0.07, len(UNITS))
        drift = UNITS["trend"].to_numpy() * (season + 1 - SEASONS[0])
        crowding = _CROWDING * (np.log(survivors * growth / usual) - drift)
        abundance = survivors * growth * np.exp(noise - crowding)
    return pl.concat(seasons).sort("unit", "date")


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
