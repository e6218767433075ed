"""The mistakes planted in the demo's records, for a steward to find."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from assets.demo.sheets import Row


@dataclass(frozen=True)
class Mistake:
    """`right_value` is what the cell should hold; with `extra`, the row should not be there."""

    rule: str
    column: str
    story: str
    right_value: Any = None
    extra: bool = False


def plant_mistakes(records: dict[str, list[Row]]) -> None:
    """Spoil a few rows in place. Each gets its Mistake under the key `mistake`."""
    _plant_in_trapping(records["trapping"], records["necropsy"])
    _plant_in_necropsy(records["necropsy"])
    _plant_in_logbooks(records["logbooks"])


def _plant_in_trapping(captures: list[Row], carcasses: list[Row]) -> None:
    marked = {row["tag"]: row["season"] for row in reversed(captures)}
    shot = {row["tag"]: row["season"] for row in carcasses}

    def recapture(row: Row) -> bool:
        return row["season"] > marked[row["tag"]]

    row = _first(captures, 2011, lambda row: recapture(row) and row["mass_kg"] > 30)
    _spoil(row, "mass_kg", round(row["mass_kg"] * 10), "out_of_range", "No decimal point.")

    row = _first(captures, 2015, lambda row: recapture(row) and row["sex"] == "F")
    _spoil(row, "sex", "M", "sex_changed", "A female is written down as a male.")

    row = _first(captures, 2018, lambda row: recapture(row) and row["date"].month == 6)
    _spoil(row, "date", "31/06/2018", "invalid_date", "June has 30 days.")

    row = _first(captures, 2020, lambda row: shot.get(row["tag"]) == 2020)
    copy = row | {"season": 2021, "date": row["date"].replace(year=2021)}
    _add(captures, copy, "date", "caught_after_death", "Left over from last year's sheet.")


def _plant_in_necropsy(carcasses: list[Row]) -> None:
    def unmarked(season: int, suits: Callable[[Row], bool] = bool) -> Row:
        return _first(
            carcasses, season, lambda row: not row["tag"] and row["mass_kg"] and suits(row)
        )

    row = unmarked(2010, lambda row: row["mass_kg"] > 50)
    _spoil(row, "mass_kg", round(row["mass_kg"] * 10), "out_of_range", "No decimal comma.")

    row = unmarked(2018, lambda row: row["fetuses"])
    _spoil(row, "sex", "M", "fetuses_in_male", "A pregnant female is written down as a male.")

    _add(carcasses, dict(unmarked(2017)), "carcass_id", "duplicate_carcass", "Entered twice.")

    _spoil(unmarked(2019), "tag", "9731", "unknown_tag", "Another number in the tag's column.")

    _spoil(unmarked(2022), "unit", "Oakwod", "unknown_unit", "A misspelt unit.")


def _plant_in_logbooks(drives: list[Row]) -> None:
    row = _first(drives, 2018, lambda row: row["date"].month == 11)
    text = f"{row['hunters'] - 2} à {row['hunters'] + 2}"
    _spoil(row, "hunters", text, "invalid_number", "A range in place of a number.")

    row = _first(drives, 2020, lambda row: row["date"].month == 12 and row["bag"] > 0)
    _spoil(row, "hunters", 0, "bag_without_hunters", "The hunters were not counted.")

    row = _first(drives, 2022, lambda row: row["unit"] == "Birch")
    _spoil(row, "unit", "Brich", "unknown_unit", "A misspelt unit.")

    row = _first(drives, 2023, lambda row: row["date"].month == 10)
    _add(drives, dict(row), "date", "duplicate_drive", "Entered twice.")


def _first(rows: list[Row], season: int, suits: Callable[[Row], Any]) -> Row:
    return next(row for row in rows if row["season"] == season and suits(row))


def _spoil(row: Row, column: str, value: Any, rule: str, story: str) -> None:
    row["mistake"] = Mistake(rule, column, story, right_value=row[column])
    row[column] = value


def _add(rows: list[Row], row: Row, column: str, rule: str, story: str) -> None:
    """Insert an extra row at the foot of its season."""
    position = sum(other["season"] <= row["season"] for other in rows)
    rows.insert(position, row | {"mistake": Mistake(rule, column, story, extra=True)})
