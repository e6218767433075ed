"""The rows of the units files, made into one row for each present unit and each of its areas."""

from collections import defaultdict
from dataclasses import dataclass

import polars as pl

from assets.records.ledger import FILTERED, Ledger
from assets.records.units import pool_units
from schemas.rules.conditions import Condition, say
from schemas.settings.intake import Units

_ALWAYS = -1
_COLUMNS = ("position", "unit", "named_unit", "area_km2", "region", "territory_type")


@dataclass(frozen=True)
class _Period:
    """largest: the row of the largest part. lacking: the parts that have no row."""

    since: int
    area: float
    largest: int
    lacking: str | None


def settle_areas(ledger: Ledger, units: Units) -> None:
    """Add up the parts of each merged unit season by season, and keep a row for each change."""
    standing = ledger.standing
    rows = standing.select(*_COLUMNS, since=pl.col("from_season").fill_null(_ALWAYS))
    kept: dict[int, dict] = {}
    lacking: dict[int, str] = {}
    for own in rows.sort("since", "position").partition_by("unit"):
        periods = _periods(own, units)
        present = own.row(by_predicate=pl.col("position") == periods[-1].largest, named=True)
        for index, period in enumerate(_changes(periods)):
            free = own.filter(~pl.col("position").is_in(list(kept)))
            # A change is traced to the row that brought it about.
            starting = free.sort(pl.col("since") != period.since, maintain_order=True)
            position = starting["position"][0] if index else period.largest
            kept[position] = {
                "area_km2": period.area,
                "from_season": None if period.since == _ALWAYS else period.since,
                "region": present["region"],
                "territory_type": present["territory_type"],
            }
            if period.lacking:
                lacking[position] = period.lacking
    _warn_of_lacking_parts(ledger, lacking)
    _keep_only(ledger, kept)


def _periods(rows: pl.DataFrame, units: Units) -> list[_Period]:
    """One unit's area from each season in which one of its rows starts. `rows` are in order."""
    successors = {new.lower() for old, new in units._steps if old.lower() != new.lower()}
    successors -= {old.lower() for old, new in units._steps if old.lower() == new.lower()}
    name = pl.col("named_unit").cast(pl.String).str.to_lowercase()
    periods = []
    for season in rows["since"].unique(maintain_order=True):
        begun = pl.col("since") <= season
        holding = rows.filter(begun | name.is_first_distinct()).filter(name.is_last_distinct())
        holding = holding.sort("position")
        # Until a new name's first row starts, the rows of its former names give the area.
        areas, lacking = pool_units(holding.filter(begun | ~name.is_in(list(successors))), units)
        if lacking:
            areas, lacking = pool_units(holding, units)
        [(largest, area)] = areas.items()
        periods.append(_Period(season, area, largest, lacking.get(largest)))
    return periods


def _changes(periods: list[_Period]) -> list[_Period]:
    return [
        period
        for before, period in zip([None, *periods], periods, strict=False)
        if before is None or period.area != before.area
    ]


def _warn_of_lacking_parts(ledger: Ledger, lacking: dict[int, str]) -> None:
    if not lacking:
        return
    position = pl.col("position")
    message = say(
        pl.col("unit"),
        " is merged from units that have no row (",
        position.replace_strict(lacking, default=None),
        "), so its area is too small. Add them to the units file.",
    )
    broken = position.is_in(list(lacking))
    ledger.judge(ledger.standing, [Condition("incomplete_merge", "area_km2", broken, message)])


def _keep_only(ledger: Ledger, kept: dict[int, dict]) -> None:
    """`kept` has the new values of the rows that stay, by position."""
    position = pl.col("position")
    pooled = pl.col("named_unit").n_unique().over("unit") > 1
    gone = ledger.standing.with_columns(pooled=pooled).filter(~position.is_in(list(kept)))
    columns: dict[str, list] = defaultdict(list)
    for values in kept.values():
        for name, value in values.items():
            columns[name].append(value)
    for name, cells in columns.items():
        new = pl.Series(cells, dtype=ledger.rows.schema[name])
        ledger.change(list(kept), name, position.replace_strict(list(kept), new, default=None))
    ledger.settle(gone["position"], FILTERED)
    text = "pooled into the row of the present unit, as [units] says."
    ledger._record(gone.filter("pooled"), "unit_name", text, "unit")
    text = "left out, since the unit's area is the same as in the season before."
    ledger._record(gone.filter(~pl.col("pooled")), "same_area", text, "area_km2")
