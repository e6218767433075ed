"""Totals never count as animals, and records are never taken for totals in silence."""

import pytest

from tests.support.sheets import CARCASSES, DRIVES, UNITS, check, summary, under

COUNTS = "unit,season,sex,size_class,count\n"
NORTH = "north,2019,F,small,10\nnorth,2019,M,small,12\n"
SOUTH = "south,2019,F,small,5\nsouth,2019,M,large,3\n"
WORDS = [
    *("Total", "Grand total", "Totale", "TOTAL GÉNÉRAL", "Gesamtergebnis", "Insgesamt", "Summe"),
    *("Eindtotaal", "Suma", "Razem", "Ogółem", "Celkem", "Summa", "Totalt", "Итого:", "合計", "計"),
]


def shot(text, *settings):
    result = check({"harvest_counts/a.csv": text} | under("harvest_counts", *settings))
    return result.records["count"].sum(), result.found


@pytest.mark.parametrize("word", WORDS)
def test_a_total_in_any_language(word):
    assert shot(f"{COUNTS}{NORTH}{SOUTH}{word},2019,,,30\n") == (30, [])
    drives = check(
        {"logbooks/a.csv": f"{DRIVES}a,2019-11-23,9,1\na,2019-11-24,8,2\n{word},,17,3\n"}
    )
    assert (drives.records["bag"].sum(), drives.found) == (3, [])
    assert drives.decisions.select("decision", "source_row").rows() == [("total_rows", 4)]


@pytest.mark.parametrize(
    "label", ["{} Total", "Total {}", "{} Ergebnis", "Suma {}", "{} 集計", "Subtotal"]
)
def test_subtotals_by_unit(label):
    text = (
        f"{COUNTS}{NORTH}{label.format('north')},,,,22\n{SOUTH}{label.format('south')},,,,8\n"
        "Total,,,,30\n"
    )
    assert shot(text) == (30, [])


@pytest.mark.parametrize("blank", ["", "NA"])
@pytest.mark.parametrize("on_top", [False, True])
def test_an_unlabelled_subtotal_is_left_out_with_a_warning(blank, on_top):
    blocks = [
        [NORTH, f"north,2019,{blank},{blank},22\n"],
        [SOUTH, f"south,2019,{blank},{blank},8\n"],
    ]
    text = COUNTS + "".join("".join(block[::-1] if on_top else block) for block in blocks)
    rows = (2, 5) if on_top else (4, 7)
    assert shot(text) == (30, [("total_row", row) for row in rows])
    assert shot(text, "find_totals = false") == (60, [])


def test_animals_of_unknown_sex_are_no_subtotal():
    text = f"{COUNTS}{NORTH}north,2019,,,3\n{SOUTH}south,2019,,,1\n"
    assert shot(text) == (34, [])
    by_chance = f"{text}east,2019,F,small,1\neast,2019,M,small,1\neast,2019,,,2\n"
    assert shot(by_chance) == (38, [("possible_total", 10)])


def test_a_total_that_does_not_add_up_is_reported():
    assert shot(f"{COUNTS}{NORTH}{SOUTH}Total,2019,,,35\n") == (30, [("total_mismatch", 6)])


def test_a_total_keeps_the_animals_that_its_parts_lack():
    assert shot(f"{COUNTS}{NORTH}north,2019,Total,,22\n") == (22, [])
    assert shot(f"{COUNTS}{NORTH}north,2019,Total,,25\n") == (25, [("overlapping_counts", 4)])
    assert shot(f"{COUNTS}{NORTH}north,2018,Total,,25\n") == (47, [])


@pytest.mark.parametrize(
    "name", ["Somme", "Suma", "Totana", "Summerton", "All Saints", "State Forest", "Baie de Somme"]
)
def test_a_place_that_sounds_like_a_total_is_kept(name):
    assert shot(f"unit,season,count\na,2019,10\nb,2019,12\n{name},2019,7\n") == (29, [])
    carcasses = check(
        {"necropsy/a.csv": f"{CARCASSES}a,2019-11-23,F,40\n{name},2019-11-23,F,40\n{name},,F,35\n"}
    )
    assert (carcasses.report.rows_accepted, carcasses.found) == (2, [("missing_value", 4)])


def test_a_unit_or_a_team_called_total_is_kept():
    units = check({"units/a.csv": f"{UNITS}a,r,10,t\nb,r,12,t\nTotal,r,7,t\n"})
    assert (units.report.rows_accepted, units.found) == (3, [("possible_total", 4)])
    text = (
        "unit,date,team,hunters,bag\na,2019-11-23,x,9,1\na,2019-11-23,y,8,2\n"
        "a,2019-11-23,Total,{}\n"
    )
    assert check({"logbooks/a.csv": text.format("5,1")}).records["bag"].sum() == 4
    summed = check({"logbooks/a.csv": text.format("17,3")})
    assert (summed.records["bag"].sum(), summed.found) == (3, [("total_row", 4)])


def by_unit(name, excess):
    figures = {2017: (50, 61, 70), 2018: (55, 60, 90), 2019: (40, 45, 80)}
    lines = [
        f"{unit},{year},{n}\n"
        for year, ns in figures.items()
        for unit, n in zip(("a", name, "b", "c"), (ns[0], sum(ns) + excess, *ns[1:]), strict=True)
    ]
    return "unit,season,count\n" + "".join(lines)


@pytest.mark.parametrize(("name", "excess"), [("State", 0), ("Statewide", 20), ("France", 0)])
def test_a_unit_that_is_all_the_others_is_left_out(name, excess):
    assert shot(by_unit(name, excess)) == (551, [("total_row", 3)])
    assert shot(by_unit(name, excess), f'leave_out.unit = "{name}"') == (551, [])


def test_a_unit_that_is_only_about_all_the_others_is_kept_and_named():
    assert shot(by_unit("France", 4)) == (1114, [("possible_total", 3)])
    assert shot(by_unit("France", 80)) == (1342, [])


def test_a_subtotal_of_drives_is_no_drive_of_an_unknown_day():
    text = (
        "unit,season,date,hunters,bag\na,2019,2019-11-23,9,1\na,2019,2019-11-24,8,2\na,2019,,17,3\n"
        "a,2019,2019-12-01,5,4\n"
    )
    assert summary({"logbooks/a.csv": text}, "effort")["bag"].sum() == 7


def test_a_day_number_or_a_last_count_is_never_a_sum():
    settings = under(
        "logbooks",
        'columns.day_order = "day"',
        'constants = { unit = "a", season = 2019, month = 10 }',
    )
    days = check({"logbooks/a.csv": "day,catch,effort\n1,5,10\n2,4,10\n3,9,20\n"} | settings)
    assert (days.report.rows_accepted, days.found) == (3, [])
    assert shot("season,count\n2017,1\n2018,2\n2019,3\n", 'constants.unit = "a"') == (6, [])
