"""Words and numbers that stand where a tag, a carcass number or a date should, and are none."""

from datetime import date

import pytest

from tests.support.sheets import CAPTURES, CARCASSES, check, under


@pytest.mark.parametrize("mark", ["x", "yes", "fehlt", "999"])
def test_a_shared_second_tag_joins_no_animals(mark):
    rows = "".join(f"N,2019-05-0{tag},{tag},{mark},F,20\n" for tag in range(1, 6))
    files = {"trapping/a.csv": "unit,date,left tag,right tag,sex,mass_kg\n" + rows}
    found = check(files)
    assert (found.records["tag"].to_list(), found.rules) == (list("12345"), {"placeholder_tag"})
    settled = check(files | under("trapping", f'codes.tag = {{ "{mark}" = "" }}'))
    assert (settled.records["tag"].to_list(), settled.rules) == (list("12345"), set())


def test_a_transponder_outlasts_many_ear_tags():
    rows = "".join(f"N,201{tag}-05-02,{tag},985120011223344,F,\n" for tag in range(1, 7))
    found = check({"trapping/a.csv": "unit,date,tag,transponder,sex,mass_kg\n" + rows})
    assert (set(found.records["tag"]), found.rules) == ({"1"}, set())


def test_a_word_among_numbered_captures_is_doubted():
    tags = [*range(1, 9), "too small", "too small"]
    rows = "".join(f"N,2019-05-{day:02},{tag},F,9\n" for day, tag in enumerate(tags, 1))
    files = {"trapping/a.csv": CAPTURES + rows}
    assert check(files).rules == {"placeholder_tag"}
    settled = check(files | under("trapping", 'leave_out.tag = "too small"'))
    assert (settled.records.height, settled.rules) == (8, set())


@pytest.mark.parametrize(
    ("column", "cells"),
    [("tag", "N N N2 N3"), ("bracelet", "sans_n sans_n x x"), ("carcass_id", "1 2 1 2")],
)
def test_no_carcass_is_lost_to_a_number_that_names_nothing(column, cells):
    days = ("02", "02", "09", "09")
    rows = [f"N,2019-11-{days[at]},F,4{at},{cell}\n" for at, cell in enumerate(cells.split())]
    found = check({"necropsy/a.csv": f"unit,date,sex,mass_kg,{column}\n" + "".join(rows)})
    assert found.records.height == 4


@pytest.mark.parametrize(
    ("first", "second", "joined"),
    [
        ("A-12", "A\u221212", True),
        ("A12", "A(12)", True),
        ("DE0123456", "DE 01 234 56", False),
        ("12", "12.00", False),
        ("A12", "\u041012", False),
    ],
)
def test_tags_that_are_alike_are_joined_or_named(first, second, joined):
    rows = f"N,2018-05-02,{first},F,20\nN,2019-05-02,{second},F,45\n"
    found = check({"trapping/a.csv": CAPTURES + rows})
    assert found.records["tag"].n_unique() == 2 - joined
    assert found.rules == (set() if joined else {"similar_tag"})


@pytest.mark.parametrize("text", ["12. Mrz", "3月12日", "9.85E14"])
def test_more_damage_to_tags_and_units(text):
    assert check({"trapping/a.csv": f"{CAPTURES}N,2018-05-02,{text},F,20\n"}).rules == {
        "damaged_identifier"
    }
    assert check({"necropsy/a.csv": f"{CARCASSES}{text},2018-11-02,F,20\n"}).rules == {
        "damaged_name"
    }


@pytest.mark.parametrize(
    "text", ["11/22/2019 11:00:00 PM", "43791.9583333333", "23 ноя 2019", "20191123.0"]
)
def test_more_forms_of_one_day(text):
    files = {"necropsy/a.csv": f"{CARCASSES}N,{text},F,40\n"}
    found = check(files | under("necropsy", 'timezone = "Europe/Paris"'))
    assert found.rows("date") == [(date(2019, 11, 23),)]


@pytest.mark.parametrize(("text", "season"), [("2019/20", 2019), ("2011-12", 2011)])
def test_a_season_for_a_date_keeps_the_kill(text, season):
    found = check({"necropsy/a.csv": f"{CARCASSES}N,{text},F,40\n"})
    assert found.rows("date", "season") == [(None, season)]


@pytest.mark.parametrize("text", ["1970-01-01", "1900-01-00"])
def test_a_programs_empty_date_gives_way_to_the_season(text):
    rows = f"N,{text},F,40,2019\nN,2019-11-02,F,41,2019\n"
    found = check({"necropsy/a.csv": "unit,date,sex,mass_kg,season\n" + rows})
    assert found.records["season"].to_list() == [2019, 2019]
