"""Units whose area changes between seasons."""

import duckdb
import pytest

from assets.warehouse.views import views_over
from tests.support.sheets import DRIVES, UNITS, check, summarised, write_study

CHANGING = "unit,from_season,area_km2,region,territory_type\n"


def areas(*lines, settings=""):
    text = CHANGING + "".join(f"{line},r,t\n" for line in lines)
    read = check({"units/u.csv": text, "study.toml": settings})
    rows = read.records.sort("unit", "from_season").select("unit", "from_season", "area_km2")
    return rows.rows(), read


@pytest.mark.parametrize("header", ["season", "Year", "Saison"])
def test_a_column_of_seasons_means_from_season(header):
    text = f"unit,{header},region,area_km2,territory_type\na,2018,r,40,t\na,2019/20,r,80,t\n"
    read = check({"units/u.csv": text})
    assert (read.rows("from_season", "area_km2"), read.found) == ([(2018, 40), (2019, 80)], [])


def test_a_row_that_changes_nothing_is_folded_away():
    rows, read = areas("a,2020,40", "a,2019,80", "a,2018,40", "a,,40", "b,2019,5", "b,2018,5")
    assert rows == [("a", None, 40), ("a", 2019, 80), ("a", 2020, 40), ("b", 2018, 5)]
    assert read.found == []
    assert read.decisions.filter(decision="same_area")["rows"].to_list() == [2]


def test_only_the_area_may_change_and_only_once_a_season():
    lines = "a,2018,40,r,t\na,2019,80,s,t\na,2020,80,r,u\na,2018,41,r,t\na,2091,9,r,t\na,?,9,r,t\n"
    read = check({"units/u.csv": CHANGING + lines})
    assert read.values == [("a", "r", 40, "t", 2018)]
    conflicts = [("conflicting_rows", row) for row in (3, 4, 5)]
    assert read.found == [*conflicts, ("future_date", 6), ("invalid_date", 7)]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (
            ("a,2015,10", "a,2019,30", "b,2017,5", "b,2020,6"),
            [(2015, 15), (2019, 35), (2020, 36)],
        ),
        (("a,,10", "a,2019,8", "b,,5", "b,2019,7"), [(None, 15)]),
        (("a,,10", "b,,5", "ab,2020,18"), [(None, 15), (2020, 18)]),
        (("a,,10", "ab,2020,18"), [(None, 18)]),
        (("old,2015,10", "a,2019,12", "b,,5"), [(None, 15), (2019, 17)]),
    ],
)
def test_a_merged_unit_adds_up_its_parts_season_by_season(lines, expected):
    rows, read = areas(*lines, settings="[units]\nmerged.ab = ['a', 'b']\nrenamed.old = 'a'")
    assert (rows, read.found) == ([("ab", *row) for row in expected], [])


def test_the_summaries_take_each_seasons_area_and_double_nothing(tmp_path):
    drives = "".join(f"{unit},{year}-11-23,10,8\n" for unit in "ab" for year in range(2017, 2021))
    study = write_study(
        tmp_path,
        {
            "units/changing.csv": CHANGING + "a,2018,40,r,t\na,2019,80,r,t\n",
            "units/plain.csv": UNITS + "b,r,16,t\n",
            "logbooks/l.csv": DRIVES + drives,
            "study.toml": "calendar.finished_through = { r = 2020 }",
        },
    )
    assert summarised(study, "seasons").height == 8
    tables = ("records.units", "summary.effort", "summary.seasons")
    with duckdb.connect() as connection:
        connection.execute("CREATE SCHEMA records; CREATE SCHEMA summary")
        for name in tables:
            connection.execute(f"CREATE TABLE {name} AS FROM '{study.parquet(*name.split('.'))}'")
        views = {view.name: query for view, query in views_over(tables)}
        seasons = connection.sql(views["bag_per_hunter"]).order("unit, season").pl()
        months = connection.sql(views["bag_per_hunter_by_month"]).pl()
    assert seasons["bag_per_km2"].to_list() == [0.2, 0.2, 0.1, 0.1, *[0.5] * 4]
    assert seasons["region"].to_list() == months["region"].to_list() == ["r"] * 8
    assert months["bag"].to_list() == [8] * 8
