import re
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from assets.quality import deliveries
from assets.quality.deliveries import CHECK_NAMES, data_docs_path, review_deliveries
from assets.quality.tables import gather_quality
from assets.records.corrections.file import BLANK_SHEET
from assets.store.study import Study
from tests.support.sheets import FLANDERS, TODAY, outcome, write_study

UNIT = "<script>north"
SEASON = pl.col("date").dt.offset_by("-2mo").dt.year()
HIT = (SEASON == 2017) & (pl.col("unit") == UNIT)


def simulate(seed=1):
    """Two units with steady hunting in the seasons 2012 to 2019, and a carcass for each kill."""
    random = np.random.default_rng(seed)
    days = [
        date(year, 9, 1) + timedelta(day) for year in range(2012, 2020) for day in range(0, 180, 2)
    ]
    drives = pl.DataFrame({"unit": [UNIT, "south"]}).join(pl.DataFrame({"date": days}), how="cross")
    hunters = 5 + random.poisson(20, drives.height)
    drives = drives.with_columns(hunters=hunters, bag=random.poisson(0.1 * hunters))
    shot = drives[np.repeat(np.arange(drives.height), drives["bag"])].select("unit", "date")
    return drives, shot.with_columns(
        sex=random.choice(["F", "M"], shot.height),
        mass_kg=random.lognormal(3.3, 0.35, shot.height).round(1),
    )


DRIVES, CARCASSES = simulate()


def study_of(root, carcasses=CARCASSES, drives=DRIVES):
    return write_study(
        root, {"necropsy/a.csv": carcasses.write_csv(), "logbooks/a.csv": drives.write_csv()}
    )


def changed(table, column, value, where=HIT):
    return table.with_columns(pl.when(where).then(value).otherwise(column).alias(column))


def warnings_of(study, today=TODAY):
    gather_quality(study, today)
    found = pl.read_parquet(study.parquet("quality", "findings"))
    return found.filter(pl.col("rule").is_in(CHECK_NAMES))


MASS, EVERY_OTHER = pl.col("mass_kg"), pl.int_range(pl.len()) % 2 == 0
FAULTS = {
    "pounds": ("season_masses", changed(CARCASSES, "mass_kg", MASS * 2.2046), DRIVES),
    "grams": ("season_masses", changed(CARCASSES, "mass_kg", MASS * 1000), DRIVES),
    "one mass": ("season_mass_spread", changed(CARCASSES, "mass_kg", 27.0), DRIVES),
    "one sex": ("season_sex_ratio", changed(CARCASSES, "sex", pl.lit("F")), DRIVES),
    "unweighed": (
        "season_incomplete_rows",
        changed(CARCASSES, "mass_kg", None, HIT & EVERY_OTHER),
        DRIVES,
    ),
    "half the rows": ("season_rows", CARCASSES.filter(~(HIT & EVERY_OTHER)), DRIVES),
    "half the months": (
        "season_months",
        CARCASSES.filter(~(HIT & (pl.col("date") > date(2017, 12, 1)))),
        DRIVES,
    ),
    "one month": (
        "season_months",
        CARCASSES,
        DRIVES.filter(~(HIT & (pl.col("date").dt.month() == 11))),
    ),
    "a unit": ("season_missing", CARCASSES, DRIVES.filter(~HIT)),
    "hunters": ("season_bag_per_hunter", CARCASSES, changed(DRIVES, "hunters", 1)),
    "totals": ("carcasses_against_logbooks", CARCASSES, changed(DRIVES, "bag", pl.col("bag") + 1)),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_delivery_is_caught_in_its_unit_and_season_alone(tmp_path, fault):
    rule, carcasses, drives = FAULTS[fault]
    study = study_of(tmp_path, carcasses, drives)
    found = warnings_of(study)
    assert rule in found["rule"]
    assert set(found.select("unit", "season").rows()) == {(UNIT, 2017)}
    assert {c.name for c in review_deliveries(study, TODAY) if not c.passed} == set(found["rule"])


def test_every_delivery_rule_is_tested():
    assert {rule for rule, *_ in FAULTS.values()} == set(CHECK_NAMES)


def test_clean_data_are_quiet_and_not_reviewed_twice(tmp_path, monkeypatch):
    study = study_of(tmp_path)
    checks = review_deliveries(study, TODAY)
    assert all(check.passed and "comparisons" in check.message for check in checks)
    monkeypatch.delattr(deliveries, "run_suite")
    study = study_of(tmp_path, CARCASSES.reverse())
    assert review_deliveries(study, TODAY) == checks


def test_an_unfinished_season_is_said_to_be_so(tmp_path):
    autumn = pl.col("date") < date(2019, 10, 20)
    study = study_of(tmp_path, CARCASSES.filter(autumn), DRIVES.filter(autumn))
    checks = review_deliveries(study, date(2019, 11, 1))
    assert all(check.passed and "2019 is not finished" in check.message for check in checks)
    assert set(warnings_of(study, date(2020, 3, 1))["season"]) == {2019}


def test_a_warning_can_be_accepted_and_the_docs_stand_alone(tmp_path):
    study = study_of(tmp_path, FAULTS["pounds"][1])
    (value,) = warnings_of(study)["value"]
    page = data_docs_path(study).read_text(encoding="utf-8")
    assert "&lt;script&gt;north, season 2017" in page
    assert "failed" in page.partition("<body>")[2]
    assert not re.search(r"<script|<link|<img|https?:", page)
    line = f"necropsy,,,accept,,{value},,a year of old boar,season_masses,{UNIT},2017"
    assert warnings_of(write_study(tmp_path, {"corrections.csv": BLANK_SHEET + line})).is_empty()


@pytest.mark.parametrize("name", ["ardeche", "chateauvillain", "forest"])
def test_the_reference_studies_have_no_finding(copy_study, name):
    assert gather_quality(Study(copy_study(name)))["findings"] == 0


def test_flanders_is_read_as_saved(reference_data, tmp_path):
    from assets.summary.building import build_summary

    saved = (reference_data / "flanders" / "rshiny_reporting_data_ecology.csv").read_bytes()
    study = write_study(tmp_path, {"necropsy/ecology.csv": saved, "study.toml": FLANDERS})
    result = outcome(study, "necropsy")
    report = result.report
    assert (report.rows_read, report.rows_filtered, report.blocked) == (36_915, 36_915 - 7_298, [])
    errors = result.findings.filter(severity="error").group_by("rule", "column_name").len()
    assert sorted(errors.rows()) == [("missing_value", "date", 332), ("missing_value", "unit", 55)]
    raw = pl.read_parquet(study.parquet("raw", "necropsy"))
    assert [(raw[name] == "NA").sum() for name in ("sex", "mass_kg")] == [1_050, 645]
    assert (raw["cause"] == "valwild").sum() == 208
    outcome(study, "samples")
    build_summary(study, "harvest")
    harvest = pl.read_parquet(study.parquet("summary", "harvest"))
    limburg = harvest.filter(unit="Limburg", season=2017, sex="F").select("size_class", "shot")
    assert dict(limburg.rows()) == {"small": 121, "medium": 230, "large": 116, None: 3}
