"""One late unit holds back nothing else, and no half season passes for a whole one."""

import re
from datetime import date

import pytest

from assets.fits.history.store import FitStore
from assets.store.study import Study
from tests.support.studies import logbook, published, query, run, write

# The season just closed.
LAST = date.today().year - 1 - (date.today().month < 3)
REGIONS = {"north": "ABC", "south": "DE"}


def write_logbook(root, unit, cut=False, seasons=range(LAST - 3, LAST + 1)):
    lines = logbook([unit], seasons, seed=ord(unit)).splitlines()
    # Enough hunting days to show where they stop.
    lines += [re.sub(r"(-\d\d-\d)\d", r"\g<1>1", line) for line in lines[1:]]
    lines += [re.sub(r"(-\d\d)-\d\d", r"\1-27", line) for line in lines[1::3]]
    late = (f"{LAST}-11", f"{LAST}-12", f"{LAST + 1}-")
    kept = [line for line in lines if not (cut and line.split(",")[1].startswith(late))]
    write(root, f"raw/logbooks/{unit}.csv", "\n".join(kept) + "\n")


@pytest.fixture
def late(tmp_path, webhook):
    """C stops for good in October, and all of the south is late."""
    units = "".join(f"{unit},{region},100,open\n" for region in REGIONS for unit in REGIONS[region])
    write(tmp_path, "raw/units/units.csv", f"unit,region,area_km2,territory_type\n{units}")
    for unit in "ABCDE":
        write_logbook(tmp_path, unit, cut=unit in "CDE")
    write(tmp_path, "study.toml", webhook.setting)
    return tmp_path


def latest(root, region):
    fits = published(root)
    place = max(place for place in fits if place[:2] == ("bag_rate", region))
    return FitStore(Study(root)).get(fits[place])


def last_bags(fit):
    return fit.data["count"].sel(season=LAST).to_series().to_dict()


def test_a_region_goes_on_without_its_late_unit_and_the_refit_says_so(late, webhook):
    outcome = run(late)
    north, south = latest(late, "north"), latest(late, "south")
    assert (north.assessment, south.assessment) == (LAST, LAST - 1)
    sql = "SELECT unit, sum(bag) FROM records.logbooks WHERE season = ? AND unit < 'C' GROUP BY ALL"
    assert last_bags(north) == dict(query(late, sql, LAST)) | {"C": 0}
    assert north.data["count"].sel(unit="C", season=LAST - 1) > 0
    assert north.record.status == "ok"
    assert f"season {LAST} of unit C" in north.record.caveats[-1]

    assert outcome.problems == []
    without, behind = outcome.shortfalls
    assert f"Region north: season {LAST} is assessed without unit C" in without
    assert f"Region south: stays at {LAST - 1}, short of season {LAST}" in behind
    assert f"Fell short\n  {without}\n  {behind}" in str(outcome)
    (message,) = webhook.messages
    assert (message["status"], message["problems"]) == ("incomplete", outcome.shortfalls)

    remedy = re.search(r"set (calendar.*) in study.toml", without)[1]
    write(late, "study.toml", remedy)
    assert run(late).shortfalls == [behind]
    assert last_bags(latest(late, "north"))["C"] > 0
    assert latest(late, "north").record.status == "ok"
    assert latest(late, "south").fit_id == south.fit_id

    for unit in "DE":
        write_logbook(late, unit)
    assert run(late).shortfalls == []
    assert latest(late, "south").assessment == LAST


def test_a_setting_for_the_whole_study_makes_no_half_season_ok(late):
    finished = f"calendar.finished_through = {{ '*' = {LAST}, C = {LAST}, c = 1 }}"
    outbreaks = "outbreaks = [{ season = 1990, units = ['a', 'south', 'nort'] }]"
    write(late, "study.toml", f"{finished}\n{outbreaks}")
    outcome = run(late)
    north, south = latest(late, "north").record, latest(late, "south").record
    assert (north.status, south.status, south.assessment) == ("ok", "warning", LAST)
    assert f"stop early in season {LAST} of unit D" in south.reason
    assert "calendar.finished_through names c, which is no unit or region." in outcome.notes
    assert outcome.notes[0].startswith("outbreaks names nort, which is no unit or region.")


@pytest.mark.slow
def test_records_that_never_came_are_missed_and_old_ones_are_not(late, webhook):
    for unit in "ABCDE":
        write_logbook(late, unit, seasons=range(LAST - 3, LAST + (unit in "AB")))
    assert run(late).shortfalls == [
        f"Region north: season {LAST} is assessed without unit C, which sent no logbooks.",
        f"Region south: stays at {LAST - 1}, short of season {LAST}. It has no logbooks of that "
        "season.",
    ]
    assert f"no logbooks of season {LAST} from unit C" in latest(late, "north").record.caveats[-1]
    assert run(late, through=LAST - 1).shortfalls == []
    assert run(late, fit=False).shortfalls == []
    assert len(webhook.messages) == 1


def test_a_stray_record_finishes_no_region_and_a_new_unit_can_be_late(late):
    write_logbook(late, "C", cut=True, seasons=[LAST])
    write_logbook(late, "E", seasons=range(LAST - 3, LAST))
    days = "".join(f"E,{LAST + 1}-02-{day},20,1\n" for day in range(20, 26))
    write(late, "raw/logbooks/stray.csv", f"unit,date,hunters,bag\n{days}")
    without, behind = run(late).shortfalls
    assert "without unit C" in without
    assert last_bags(latest(late, "north")).keys() == {"A", "B"}
    assert f"south: stays at {LAST - 1}" in behind


def test_a_yearly_refit_that_fits_nothing_says_so(tmp_path):
    write(tmp_path, "study.toml", "")
    assert run(tmp_path, heavy=True).shortfalls[0].startswith("No model could be fitted")


def test_a_yearly_refit_of_a_study_that_gets_no_records_is_never_silent(study):
    assert run(study).shortfalls == []
    assert "stays at 2013" in run(study, heavy=True).shortfalls[0]


def test_one_unit_that_closes_early_does_not_close_its_regions_open_season(late):
    day = f"{LAST + 1}-03-01"
    write(late, "raw/logbooks/open.csv", f"unit,date,hunters,bag\nA,{day},9,1\nB,{day},9,1\n")
    write(late, "study.toml", f"calendar.finished_through.A = {LAST + 1}")
    run(late)
    assert latest(late, "north").assessment == LAST
