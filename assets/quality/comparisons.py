"""The tallies of every source set against their history: a row for each unit, season and rule."""

from collections.abc import Iterator

import polars as pl

from assets.records.tallies import SUMS
from schemas.rules import expectations
from schemas.rules.expectations import FIGURES, Comparison, Sums
from schemas.settings.intake import Deliveries
from schemas.sources.catalogue import SOURCES
from schemas.tables.quality import DELIVERIES, polars_schema

SCHEMA = pl.Schema({**polars_schema(DELIVERIES), "complaint": pl.String()})

_CARCASSES = [name for name, source in SOURCES.items() if source.holds_carcasses]
_DRIVES = [name for name, source in SOURCES.items() if source.holds_drives]
_TOTALS = [name for name, source in SOURCES.items() if source.holds_kill_totals]
# Seasons of the one may be covered by the other.
_HARVESTS = (*_CARCASSES, *_TOTALS)

Row = tuple[str, str | None, int, Comparison]


def compare(tallies: pl.DataFrame, finished_through: int, limits: Deliveries) -> pl.DataFrame:
    """A later season is compared only in the months it has, and not for being complete."""
    rows: list[Row] = []
    finished = tallies.filter(pl.col("season") <= finished_through)
    for (source,), own in tallies.partition_by("source", as_dict=True).items():
        if own["unit"].n_unique() > 1:
            own = pl.concat([own, own.with_columns(unit=None)])
        whole = own.filter(pl.col("season") <= finished_through)
        rows += _figures(source, whole, limits, None)
        for season in own.filter(pl.col("season") > finished_through)["season"].unique():
            latest = own.filter(season=season)
            alike = whole.join(latest, on=("unit", "month"), how="semi", nulls_equal=True)
            rows += _figures(source, pl.concat([alike, latest]), limits, season)
        if source not in _TOTALS:
            rows += _months(source, whole, limits)
        kin = finished.filter(
            pl.col("source").is_in(_HARVESTS if source in _HARVESTS else [source])
        )
        rows += _absences(source, whole, kin, limits)
    for source in _CARCASSES:
        rows += _totals(source, finished, limits)
    table = pl.DataFrame([(*row[:3], *row[3]) for row in rows], schema=SCHEMA, orient="row")
    rounded = table.with_columns(pl.col("observed", "usual", "departure").round(4))
    return rounded.sort("source", "season", "unit", "rule")


def _by_season(tallies: pl.DataFrame) -> dict[str | None, dict[int, Sums]]:
    units: dict[str | None, dict[int, Sums]] = {}
    for sums in tallies.group_by("unit", "season").agg(pl.col(SUMS).sum()).iter_rows(named=True):
        units.setdefault(sums["unit"], {})[sums["season"]] = sums
    return units


def _figures(
    source: str, tallies: pl.DataFrame, limits: Deliveries, unfinished: int | None
) -> Iterator[Row]:
    for unit, seasons in _by_season(tallies).items():
        for figure in FIGURES:
            if source in figure.sources and not (unfinished and figure.needs_whole_season):
                for season, comparison in expectations.compare_figure(figure, seasons, limits):
                    if unfinished in (None, season):
                        yield source, unit, season, comparison


def _months(source: str, tallies: pl.DataFrame, limits: Deliveries) -> Iterator[Row]:
    units: dict[str | None, dict[int, dict[int, float]]] = {}
    counts = tallies.drop_nulls("month").group_by("unit", "season", "month").agg(pl.sum("rows"))
    for unit, season, month, rows in counts.iter_rows():
        units.setdefault(unit, {}).setdefault(season, {})[month] = rows
    for unit, seasons in units.items():
        for season in seasons:
            if comparison := expectations.compare_months(season, seasons, limits):
                yield source, unit, season, comparison


def _absences(
    source: str, tallies: pl.DataFrame, kin: pl.DataFrame, limits: Deliveries
) -> Iterator[Row]:
    """A gap, or a unit that stops while others go on, is reported in its first season only."""
    covered = set(kin.select("unit", "season").unique().rows())
    covered |= {(None, season) for _, season in covered}
    last = tallies["season"].max()
    for unit, seasons in _by_season(tallies).items():
        for season in seasons:
            yield (
                source,
                unit,
                season,
                Comparison("season_missing", seasons[season]["rows"], 0, 0, ""),
            )
            if season != last and (unit, season + 1) not in covered:
                absence = expectations.compare_absence(season + 1, seasons, limits)
                yield source, unit, season + 1, absence


def _totals(source: str, tallies: pl.DataFrame, limits: Deliveries) -> Iterator[Row]:
    carcasses = _by_season(tallies.filter(source=source))
    for unit, seasons in _by_season(tallies.filter(pl.col("source").is_in(_DRIVES))).items():
        for season, logged in seasons.items():
            if shot := carcasses.get(unit, {}).get(season):
                comparison = expectations.compare_totals(shot["shot"], logged["bag"], limits)
                yield source, unit, season, comparison
