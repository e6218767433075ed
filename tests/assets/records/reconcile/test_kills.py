"""A kill stays in the bag wherever its unit and season are known, and counts once."""

import polars as pl
import pytest

from assets.quality.tables import gather_quality
from tests.support.sheets import CARCASSES, DRIVES, TODAY, UNITS, check, summary, under, write_study

SEASONED = "unit,season,date,sex,mass\n"
COUNTS = "unit,season,sex,size_class,count\n"


def harvest(files):
    return summary(files, "harvest").select("season", "sex", "size_class", "shot").rows()


def effort(text, *settings):
    rows = summary({"logbooks/a.csv": text} | under("logbooks", *settings), "effort")
    return rows.select("month", "day_order", "hunters", "bag").rows()


@pytest.mark.parametrize("mass", ["480", "heavy", "0", "#DIV/0!", '"1,234"', "40-50"])
def test_a_bad_mass_leaves_an_unweighed_kill(mass):
    files = {"necropsy/a.csv": f"{CARCASSES}a,2019-11-23,F,{mass}\n"}
    assert harvest(files) == [(2019, "F", None, 1)]
    assert check(files).findings.select("column_name", "severity").rows() == [
        ("mass_kg", "warning")
    ]


@pytest.mark.parametrize(
    "day", ["", "soon", "31/11/2019", "2091-11-23", "1019-11-23", "03/04/2019"]
)
def test_a_bad_date_leaves_a_kill_of_the_stated_season(day):
    files = {"necropsy/a.csv": f"{SEASONED}a,2019/20,{day},F,40\n"}
    assert harvest(files) == [(2019, "F", "medium", 1)]
    assert check(files).rows("date") == [(None,)]
    assert bool(check(files).found) == bool(day)
    assert harvest({"necropsy/a.csv": f"{SEASONED}a,,{day},F,40\na,2091,{day},F,40\n"}) == []


@pytest.mark.parametrize("day", ["2020-01", "Jan 2020", "01/2020", "??/01/2020", "2020-01-00"])
def test_a_month_gives_the_season(day):
    assert harvest({"necropsy/a.csv": f"{CARCASSES}a,{day},F,40\n"}) == [(2019, "F", "medium", 1)]


def test_a_season_and_a_class_stand_for_a_date_and_a_mass():
    files = {
        "necropsy/a.csv": (
            "unit,season,sex,size_class\na,2019,F,small\na,2019,F,small\na,2018,,large\n"
        )
    }
    assert check(files).found == []
    assert harvest(files) == [(2018, None, "large", 1), (2019, "F", "small", 2)]


def test_a_year_is_not_taken_for_a_season_unasked():
    files = {"necropsy/a.csv": "unit,year,date,sex,mass\na,2019,,F,40\n"}
    assert "columns.season" in check(files).message
    assert harvest(files | under("necropsy", 'columns.season = "year"')) == [
        (2019, "F", "medium", 1)
    ]


def test_a_season_that_is_not_understood_costs_nothing_beside_a_date():
    result = check({"necropsy/a.csv": f"{SEASONED}a,autumn,2019-11-23,F,40\n"})
    assert (result.found, result.rows("season"), result.decided) == (
        [],
        [(2019,)],
        {"date_decides"},
    )


def test_a_whole_column_of_bad_cells_blocks_and_the_kills_stay():
    files = {
        "necropsy/a.csv": CARCASSES + "".join(f"a,2019-11-23,F,{30_000 + n}\n" for n in range(30))
    }
    result = check(files)
    assert (result.report.rows_accepted, "unusable_column" in result.rules) == (30, True)
    assert result.report.blocked
    assert check(files | under("necropsy", 'mass_unit = "g"')).found == []


def test_a_warning_about_a_spared_cell_can_be_accepted_but_an_error_cannot():
    line = (
        "source_file,source_row,action,rule,old_value,reason\n"
        "{}/a.csv,2,accept,out_of_range,480,not known\n"
    )
    text = "unit,date,tag,sex,mass\na,2019-09-23,1,F,480\n"
    assert check({"necropsy/a.csv": text, "corrections.csv": line.format("necropsy")}).found == []
    assert check({"trapping/a.csv": text, "corrections.csv": line.format("trapping")}).found == [
        ("out_of_range", 2)
    ]


@pytest.mark.parametrize(("cause", "shot"), [("?", 0), ("n.d.", 0), ("ND", 0), ("NA", 1), ("", 1)])
def test_a_doubted_cause_is_not_a_shot(cause, shot):
    files = {"necropsy/a.csv": f"unit,date,sex,mass,cause\na,2019-11-23,F,40,{cause}\n"}
    assert (len(harvest(files)), check(files).rules) == (shot, set() if shot else {"unknown_cause"})


@pytest.mark.parametrize("hunters", ["", "0", "about 20", "-3", "99999"])
def test_a_bag_without_effort_makes_its_days_effort_unknown(hunters):
    text = f"{DRIVES}a,2019-11-23,6.5,1\na,2019-11-24,{hunters},2\na,2019-11-24,10,3\n"
    assert effort(text) == [(11, 1, 6.5, 1), (11, 2, None, 5)]
    assert check({"logbooks/a.csv": text}).findings.select("source_row", "severity").rows() == [
        (3, "warning")
    ]


def test_a_logbook_can_be_declared_to_have_no_effort():
    files = {"logbooks/a.csv": "unit,date,bag\na,2019-11-23,2\n"}
    assert 'constants.hunters = ""' in check(files).report.blocked[0]
    declared = check(files | under("logbooks", 'constants.hunters = ""'))
    assert (declared.found, declared.rows("hunters", "bag")) == ([], [(None, 2)])


def test_a_drive_on_an_unknown_day_has_no_place_in_the_order():
    text = (
        "unit,season,date,hunters,bag\na,2019,2019-11-23,9,1\na,2019,soon,8,2\na,2019,Dec "
        "2019,7,4\na,2019,2019-12-01,6,0\n"
    )
    assert effort(text) == [(11, 1, 9, 1), (12, 2, 6, 0), (12, None, 7, 4), (None, None, 8, 2)]


def test_a_blank_bag_is_0_only_by_the_setting():
    text = f"{DRIVES}a,2019-11-23,9,\n"
    assert 'codes.bag = { "" = "0" }' in check({"logbooks/a.csv": text}).message
    assert effort(text, 'codes.bag = { "" = "0" }') == [(11, 1, 9, 0)]


def test_a_mapped_word_is_no_persons_name():
    text = "unit,date,hunters,bag,organiser\na,2019-11-23,9,néant,\na,2019-11-24,9,Leader One,\n"
    result = check({"logbooks/a.csv": text} | under("logbooks", 'codes.bag."néant" = "0"'))
    assert result.rows("bag") == [(0,)]
    assert "Leader" not in result.message


SPLIT = "unit,date,hunters,{},bag\na,2019-11-23,20,x,3\na,2019-11-23,{},y,2\na,2019-11-24,20,x,1\n"


@pytest.mark.parametrize("again", ["20", "", "0"])
@pytest.mark.parametrize("header", ["sex", "age class", "species"])
def test_a_drive_on_several_rows_has_its_hunters_once(header, again):
    text, ignore = SPLIT.format(header, again), 'ignore = ["*"]'
    assert check({"logbooks/a.csv": text} | under("logbooks", ignore)).rules == {"split_drive"}
    assert effort(text, ignore) == [(11, 1, 20, 5), (11, 2, 20, 1)]
    assert (
        check(
            {"logbooks/a.csv": text} | under("logbooks", ignore, 'drive = ["unit", "date"]')
        ).found
        == []
    )


def test_the_settings_say_what_a_drive_is():
    text = SPLIT.format("kind", "20")
    assert check({"logbooks/a.csv": text} | under("logbooks", 'ignore = ["*"]')).rules == {
        "split_drive"
    }
    assert effort(text, 'drive = ["date"]')[0] == (11, 1, 20, 5)
    assert (
        effort(text, 'drive = ["kind"]')[0]
        == effort(SPLIT.format("sex", "20"), "drive = []")[0]
        == (11, 1, 40, 5)
    )


def test_keep_can_leave_the_effort_of_other_species():
    text = (
        "unit,date,hunters,species,bag\na,2019-11-23,20,boar,3\na,2019-11-23,20,roe,2\n"
        "a,2019-11-24,18,roe,1\na,2019-11-30,22,,0\n"
    )
    keep = 'keep.species = "boar"'
    for setting, found in (
        ("", {"effort_left_out"}),
        ("keep_effort = true", set()),
        ("keep_effort = false", set()),
    ):
        assert check({"logbooks/a.csv": text} | under("logbooks", keep, setting)).rules == found
    assert effort(text, keep, "keep_effort = true") == [
        (11, 1, 20, 3),
        (11, 2, 18, 0),
        (11, 3, 22, 0),
    ]


def test_day_numbers_that_start_again():
    text = "unit,season,month,day_order,hunters,bag\n" + "".join(
        f"a,2019,10,{day},10,{bag}\n" for day, bag in zip((1, 2, 1, 2), (9, 7, 5, 3), strict=True)
    )
    assert check({"logbooks/a.csv": text}).rules == {"day_order_restarts"}
    assert [row[3] for row in effort(text, 'day_restarts = "later_days"')] == [9, 7, 5, 3]
    assert [row[3] for row in effort(text, 'day_restarts = "same_days"')] == [14, 10]
    assert (
        check({"logbooks/a.csv": text} | under("logbooks", 'day_restarts = "same_days"')).found
        == []
    )


def test_an_unknown_total_is_an_unknown_season():
    files = {"harvest_counts/a.csv": "unit,2017,2018,2019,2091\na,5,NA,0,\n"}
    assert check(files).found == []
    assert harvest(files) == [(2017, None, None, 5), (2019, None, None, 0)]


def test_a_season_with_one_unknown_count_is_not_taken_for_whole():
    files = {
        "harvest_counts/a.csv": "unit,season,small,large\na,2018,4,5\na,2019,NA,7\n",
        "study.toml": "calendar.finished_through = 2019",
    }
    assert summary(files, "seasons").select("season", "records", "finished").rows() == [
        (2018, 9, True),
        (2019, 7, False),
    ]
    files["harvest_counts/a.csv"] = "unit,season,small,large,total\na,2019,NA,7,10\n"
    assert (check(files).found, harvest(files)) == (
        [],
        [(2019, None, "large", 7), (2019, None, None, 3)],
    )
    assert summary(files, "seasons")["finished"].all()


def test_finer_classes_add_up_but_a_second_version_does_not():
    codes = under("harvest_counts", 'codes.size_class = { "<20" = "small", "20-30" = "small" }')
    files = {"harvest_counts/a.csv": f"{COUNTS}a,2019,F,<20,10\na,2019,F,20-30,10\n"} | codes
    assert (check(files).found, harvest(files)) == ([], [(2019, "F", "small", 20)])
    again = files | {"harvest_counts/b.csv": f"{COUNTS}a,2019,F,small,20\n"}
    assert (check(again).rules, harvest(again)) == (
        {"conflicting_rows"},
        [(2019, "F", "small", 20)],
    )


@pytest.mark.parametrize(
    ("total", "shot", "found"),
    [(30, 30, set()), (100, 100, {"overlapping_counts"}), (25, 30, {"overlapping_counts"})],
)
def test_a_total_in_another_file_is_not_added_to_its_parts(total, shot, found):
    files = {
        "harvest_counts/a.csv": f"{COUNTS}a,2019,F,small,10\na,2019,M,large,20\n",
        "harvest_counts/b.csv": f"unit,season,count\na,2019,{total}\n",
    }
    assert (sum(row[3] for row in harvest(files)), check(files).rules) == (shot, found)


@pytest.mark.parametrize(
    ("columns", "figures", "shot", "found"),
    [
        ("small,medium,large", "5,15,10", 30, {"overlapping_counts"}),
        ("small,total", "7,37", 37, set()),
        ("small", "7", 37, {"overlapping_counts"}),
    ],
)
def test_counts_by_sex_beside_counts_by_class(columns, figures, shot, found):
    files = {"harvest_counts/a.csv": f"unit,season,F,M,{columns}\na,2019,10,20,{figures}\n"}
    assert (sum(row[3] for row in harvest(files)), check(files).rules) == (shot, found)


def carcasses(masses, sexes="FM" * 6, first=10):
    return CARCASSES + "".join(
        f"a,2019-11-{first + n},{sex},{kg}\n"
        for n, (sex, kg) in enumerate(zip(sexes, masses, strict=False))
    )


def test_a_file_sent_again_with_its_gaps_filled_counts_once():
    for old in (carcasses([""] * 8), carcasses(range(30, 38), [""] * 8)):
        result = check({"necropsy/a.csv": old, "necropsy/b.csv": carcasses(range(30, 40))})
        assert (result.rules, result.records["mass_kg"].to_list()) == (
            {"repeated_rows"},
            list(range(30, 40)),
        )


def test_a_list_of_unweighed_animals_from_the_same_days_is_another_list():
    weighed = carcasses(range(30, 38)) + carcasses(range(40, 48)).removeprefix(CARCASSES)
    result = check({"necropsy/a.csv": carcasses([""] * 8), "necropsy/b.csv": weighed})
    assert (result.found, result.report.rows_accepted) == ([], 24)


def test_files_that_may_be_one_are_both_counted_with_a_warning():
    revised = check(
        {"necropsy/a.csv": carcasses(range(30, 42)), "necropsy/b.csv": carcasses(range(50, 62))}
    )
    assert (revised.rules, revised.report.rows_accepted) == ({"similar_file"}, 24)
    undated = {
        f"necropsy/{n}.csv": "unit,season,sex,class\n" + "a,2019,F,small\n" * n for n in (6, 9)
    }
    assert (check(undated).rules, check(undated).report.rows_accepted) == ({"similar_file"}, 15)


def losses(tmp_path, files):
    study = write_study(tmp_path, files)
    gather_quality(study, TODAY)
    table = pl.read_parquet(study.parquet("quality", "losses"))
    return table.select("unit", "season", "counted", "lost").rows()


def test_quarantined_kills_are_counted_where_they_most_likely_belong(tmp_path):
    good = "a,2018-11-23,9,30\na,2019-11-23,9,10\nb,2019-11-23,9,20\n"
    bad = "a,,9,8\nbb,2019-11-24,9,3\nb,2019-11-25,9,many\n"
    files = {"logbooks/a.csv": DRIVES + good + bad, "units/u.csv": f"{UNITS}a,r,9,t\nb,r,9,t\n"}
    assert losses(tmp_path, files) == [
        ("a", 2018, 30, 6),
        ("a", 2019, 10, 2 + 1),
        ("b", 2019, 20, 2 + 20),
    ]


def test_a_copy_or_a_road_kill_is_no_lost_kill_but_a_totals_excess_is(tmp_path):
    lines = "a,2019-11-23,F,40,1,\na,2019-11-23,F,41,1,\na,2019-11-23,Q,40,2,roadkill\n"
    files = {
        "necropsy/a.csv": "unit,date,sex,mass,carcass_id,cause\n" + lines,
        "harvest_counts/a.csv": "unit,season,count\na,2019,50\n",
    }
    assert losses(tmp_path, files) == [("a", 2019, 0, 49)]


def test_counts_for_a_merged_unit_and_for_its_parts_count_once_if_equal_and_are_else_doubted():
    lines = "a,2018,4\nb,2018,6\nab,2018,9\na,2019,5\nb,2019,1\nc,2019,2\nd,2019,3\n"
    lines += "a,2020,40\nb,2020,60\nab,2020,100\n"
    read = check(
        {
            "harvest_counts/h.csv": f"unit,season,count\n{lines}",
            "study.toml": "units.merged = { ab = ['a', 'b'], c = ['c', 'd'] }",
        }
    )
    assert read.records["count"].sum() == 19 + 11 + 100
    assert read.found == [("counted_under_two_names", 2), ("counted_under_two_names", 3)]
