"""Grids of how many records each unit has in each season."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

MOST_UNITS = 200
MOST_SEASONS = 40
_SHADES = 4

_KINDS = {
    "logbooks": ("Logbooks: hunting days", ("logbooks",)),
    "carcasses": ("Carcasses and counts: animals reported shot", ("necropsy", "harvest_counts")),
    "trapping": ("Trapping: captures", ("trapping",)),
}


@dataclass(frozen=True)
class Cell:
    """shade: from 1 to 4, against the unit's fullest season. gap: none, though some before."""

    records: int | None
    shade: int = 0
    unfinished: str | None = None
    errors: int = 0
    gap: bool = False


@dataclass(frozen=True)
class Coverage:
    title: str
    seasons: list[int]
    units: dict[str, list[Cell]]
    units_left_out: int
    seasons_left_out: int


def coverage(seasons: pl.DataFrame, findings: pl.DataFrame) -> Iterator[Coverage]:
    """seasons: summary.seasons. Where units are too many, those with most gaps are shown."""
    for evidence, (title, sources) in _KINDS.items():
        rows = seasons.filter(evidence=evidence).drop_nulls(["unit", "season"])
        if rows.is_empty():
            continue
        present = rows["season"].unique().sort().to_list()
        span = list(range(present[0], present[-1] + 1))
        shown = (span if len(span) <= MOST_SEASONS else present)[-MOST_SEASONS:]
        errors = findings.filter(pl.col("source").is_in(sources), severity="error")
        faults = {(u, s): n for u, s, n in errors.group_by("unit", "season").len().iter_rows()}
        fewest = rows.group_by("unit").len().sort("len", "unit")["unit"]
        chosen = rows.filter(pl.col("unit").is_in(fewest.head(MOST_UNITS).to_list())).sort("unit")
        units = {
            str(unit): _cells(own, shown, faults)
            for (unit,), own in chosen.group_by("unit", maintain_order=True)
        }
        earlier = sum(season < shown[0] for season in present)
        yield Coverage(title, shown, units, len(fewest) - len(units), earlier)


def _cells(own: pl.DataFrame, seasons: list[int], faults: dict[tuple[str, int], int]) -> list[Cell]:
    known = {row["season"]: row for row in own.iter_rows(named=True)}
    fullest = max(max(row["records"] for row in known.values()), 1)
    cells = []
    for season in seasons:
        errors = faults.get((own["unit"][0], season), 0)
        if row := known.get(season):
            shade = max(-(-_SHADES * row["records"] // fullest), 1)
            cells.append(
                Cell(row["records"], shade, None if row["finished"] else row["reason"], errors)
            )
        else:
            cells.append(Cell(None, errors=errors, gap=season > min(known)))
    return cells
