"""Writing the demo: a simulated study, the same on every day, with its truth beside it."""

from collections.abc import Iterator
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import polars as pl

from assets.demo.boundaries import boundaries
from assets.demo.mistakes import plant_mistakes
from assets.demo.region import REGION, UNITS, Region, simulate_region
from assets.demo.sheets import Form, Row, SavedRow, french_csv, plain_csv, workbook
from assets.demo.truth import true_values
from assets.store.atomic import replacing
from models.simulation.forest import Forest, simulate_forest
from schemas.errors import UsageError

FOREST = "Oakwood"
_FOREST_SEED, _REGION_SEED = 34, 1
_MISTAKES = "truth/mistakes.csv"

_COLUMNS = {
    "trapping": ["unit", "date", "tag", "sex", "mass_kg"],
    "necropsy": [
        *("carcass_id", "unit", "date", "tag", "sex", "mass_kg"),
        *("reproductive_status", "fetuses"),
    ],
    "logbooks": [
        *("unit", "date", "team", "municipality", "start", "end"),
        *("organiser", "hunters", "bag"),
    ],
}
# Each file's source, name, form, and first and last seasons.
_DELIVERIES: tuple[tuple[str, str, Form, int, int], ...] = (
    ("trapping", "captures.xlsx", workbook, 2008, 2023),
    ("necropsy", "archive/autopsies 2008-2015.csv", french_csv, 2008, 2015),
    *(("necropsy", f"{year}.csv", plain_csv, year, year) for year in range(2016, 2024)),
    ("logbooks", "archive/carnets 2017-2020.csv", french_csv, 2017, 2020),
    *(("logbooks", f"{year}.csv", plain_csv, year, year) for year in range(2021, 2025)),
)
_EXPERTS = {"low": [0.72, 0.8, 0.75, 0.82, 0.7], "high": [0.9, 0.92, 0.88, 0.95, 0.85]}


@dataclass(frozen=True)
class Simulation:
    forest: Forest
    region: Region


def simulate_demo() -> Simulation:
    forest = simulate_forest(
        _FOREST_SEED, seasons=16, females=280, first_season=2008, unit=FOREST, unweighed=0.02
    )
    return Simulation(forest, simulate_region(_REGION_SEED))


def write_demo(root: Path) -> None:
    """Write the demo into a new or empty folder. In an earlier demo, write only what is missing."""
    if root.exists() and not (root / _MISTAKES).exists() and _holds_something(root):
        raise UsageError(
            f"{root} is not empty, and simulated records must not be mixed with real ones. "
            "Name a new folder for the demo."
        )
    for name, content in _contents(simulate_demo()):
        if not (root / name).exists():
            with replacing(root / name) as path:
                path.write_bytes(content)


def _holds_something(root: Path) -> bool:
    return not root.is_dir() or any(not path.name.startswith(".") for path in root.iterdir())


def _contents(simulation: Simulation) -> Iterator[tuple[str, bytes]]:
    """Each file's path and bytes. The list of mistakes is first, as it marks a folder as a demo."""
    records, deliveries, mistakes = _field_records(simulation), {}, []
    plant_mistakes(records)
    for source, name, form, first, last in _DELIVERIES:
        rows = [row for row in records[source] if first <= row["season"] <= last]
        deliveries[f"raw/{source}/{name}"], saved = form(rows, _COLUMNS[source])
        mistakes += [_describe(f"{source}/{name}", one) for one in saved if "mistake" in one.row]
    yield _MISTAKES, plain_csv(mistakes, list(mistakes[0]))[0]

    for name in ("study.toml", "README.md"):
        yield name, files("assets.demo").joinpath("folder", name).read_bytes()
    yield from deliveries.items()
    yield "raw/boundaries/units.geojson", boundaries(dict(_units()["unit", "area_km2"].rows()))
    tables = {
        "raw/units/units.csv": _units(),
        "raw/mast/acorns.csv": simulation.forest.mast,
        "raw/experts/experts.csv": pl.DataFrame(_EXPERTS),
        "raw/surveys/counts.csv": simulation.region.surveys,
        "truth/values.csv": true_values(simulation.forest, simulation.region),
    }
    for name, table in tables.items():
        yield name, table.write_csv().encode()


def _field_records(simulation: Simulation) -> dict[str, list[Row]]:
    tag = pl.col("tag").str.strip_prefix(f"{FOREST}-")
    number = pl.int_range(1, pl.len() + 1).over("season").cast(pl.String).str.zfill(3)
    necropsy = simulation.forest.necropsy.with_columns(
        tag, carcass_id=pl.format("C{}-{}", "season", number)
    )
    return {
        "trapping": simulation.forest.trapping.with_columns(tag).to_dicts(),
        "necropsy": necropsy.to_dicts(),
        "logbooks": simulation.region.drives.to_dicts(),
    }


def _units() -> pl.DataFrame:
    forest = pl.DataFrame({"unit": FOREST, "territory_type": "closed", "area_km2": 110.0})
    return pl.concat([UNITS.select(forest.columns), forest]).select(
        "unit", pl.lit(REGION).alias("region"), "area_km2", "territory_type"
    )


def _describe(source_file: str, saved: SavedRow) -> Row:
    """The line of corrections.csv that undoes a mistake."""
    mistake = saved.row["mistake"]
    return {
        "source_file": source_file,
        "source_sheet": saved.sheet,
        "source_row": saved.number,
        "action": "drop" if mistake.extra else "set",
        "column_name": mistake.column,
        "old_value": saved.row[mistake.column],
        "new_value": mistake.right_value,
        "reason": mistake.story,
        "rule": mistake.rule,
    }
