"""Real wide tables, read as their agencies saved them, against sums made without Sounder."""

import csv
from collections import Counter

import pytest

from tests.support.sheets import check, summary

UNITS = [f"Unit {number}" for number in range(1, 7)]


@pytest.fixture
def saved(reference_data):
    def load(name):
        path = reference_data / name
        with path.open(encoding="utf-8-sig") as file:
            return {f"harvest_counts/{path.name}": path.read_bytes()}, list(csv.DictReader(file))

    return load


def totals(files, *keys):
    harvest = summary(files, "harvest")
    sums = Counter()
    for *key, shot in harvest.select(*keys, "shot").iter_rows():
        sums[tuple(key)] += shot
    return dict(sums)


def test_tennessees_reported_harvest(saved):
    files, rows = saved("tennessee_deer/Reported_Harvest_Summary.csv")
    files["study.toml"] = """
        [sources.harvest_counts]
        columns.unit = "DMU"
        codes.sex = { Antlered = "M", Antlerless = "F" }
        leave_out.DMU = "NA"
    """
    assert check(files).found == []
    sexes = {"M": "Antlered", "F": "Antlerless"}
    assert totals(files, "unit", "season", "sex") == {
        (row["DMU"], int(row["Year"]), sex): int(row[column])
        for row in rows
        for sex, column in sexes.items()
        if row["DMU"] in UNITS
    }


def test_tennessees_estimates_have_no_seventh_unit(saved):
    files, rows = saved("tennessee_deer/HarvestEstimates.csv")
    files["study.toml"] = f"""
        units.renamed = {{ {", ".join(f'{unit[-1]} = "{unit}"' for unit in UNITS)} }}
        [sources.harvest_counts]
        columns = {{ unit = "DMU", sex = "Bag", count = "Harv_est" }}
        codes.sex = {{ Antlered = "M", Antlerless = "F" }}
        ignore = ["*"]
    """
    result = check(files)
    assert (result.rules, sorted(set(result.records["unit"]))) == ({"total_row"}, UNITS)
    expected = Counter()
    for row in rows:
        if row["DMU"] != "State" and row["Harv_est"] != "NA":
            expected[f"Unit {row['DMU']}", int(row["year"])] += int(row["Harv_est"])
    assert totals(files, "unit", "season") == expected


def test_tennessees_aged_samples(saved):
    files, rows = saved("tennessee_deer/AF_Harvest_Summary.csv")
    files["study.toml"] = """
        classes.names = ["fawn", "yearling", "adult"]
        sources.harvest_counts = { columns.unit = "DMU", constants.sex = "F" }
    """
    assert check(files).found == [("unknown_count", 115), ("unknown_count", 19)]
    assert totals(files, "unit", "season", "size_class") == {
        (row["DMU"], int(row["Year"]), age.lower()): int(row[age])
        for row in rows
        for age in ("Fawn", "Yearling", "Adult")
        if row[age] != "NA"
    }


def test_elk_by_age(saved):
    files, rows = saved("elk/age_at_harvest.csv")
    classes = {row["age"]: {"1": "small", "2": "medium"}.get(row["age"], "large") for row in rows}
    files["study.toml"] = f"""
        [sources.harvest_counts]
        columns.size_class = "age"
        constants = {{ unit = "Idaho", sex = "F" }}
        codes.size_class = {{ {", ".join(f'{age} = "{name}"' for age, name in classes.items())} }}
    """
    assert check(files).found == []
    found = totals(files, "season", "size_class")
    assert sum(found.values()) == 944
    assert found[1990, "large"] == sum(int(row["1990"]) for row in rows[2:])
