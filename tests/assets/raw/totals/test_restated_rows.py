"""Rows and columns that say again what others say, beside those that only look so."""

import pytest

from tests.support.sheets import CARCASSES, DRIVES, as_xlsx, check, under

FORM = "unit,season,date,sex,mass_kg\n"
FILLED = 'fill_down = ["unit", "date"]'


def kills(source, text, *settings):
    found = check({f"{source}/a.csv": text} | under(source, *settings))
    measure = {"logbooks": "bag", "harvest_counts": "count"}.get(source)
    return found.records[measure].sum() if measure else found.records.height, found.rules


@pytest.mark.parametrize(
    ("rows", "bag", "rules"),
    [
        ("N,2019-11-02,9,1\n,2019-11-03,8,2\nTotal,,17,3\n,2019-12-01,7,4\n", 7, set()),
        ("N,2019-11-02,9,1\nTotal,,9,1\nS,2019-11-03,8,2\n,,7,2\nTotal,,15,4\n", 5, set()),
        ("N,2019-11-02,9,1\n,2019-11-03,8,2\n,,17,3\n", 3, {"total_row"}),
        ("N,2019-11-02,9,1\n,,8,2\n,,17,3\n,2019-11-09,5,1\n", 7, {"possible_total"}),
        ("N,,,\n,2019-11-02,9,1\nS,,,\n,2019-11-02,8,2\n", 3, set()),
    ],
)
def test_filling_down_makes_no_record_of_a_total_or_a_heading(rows, bag, rules):
    assert kills("logbooks", DRIVES + rows, FILLED) == (bag, rules)


def test_rows_below_a_subtotal_keep_their_unit():
    rows = "N,2019-11-02,9,1\nTotal,,9,1\nidem,2019-12-01,7,4\n"
    assert check({"logbooks/a.csv": DRIVES + rows}).rows("unit", "bag") == [("N", 1), ("N", 4)]


@pytest.mark.parametrize("foot", ["Total,,,70", ",,,70", "Source: the office,,,", "Mean,,,35"])
def test_filling_down_makes_no_carcass_of_a_foot(foot):
    text = f"{CARCASSES}N,2019-11-02,F,50\n,,M,20\n{foot}\n"
    assert kills("necropsy", text, FILLED)[0] == 2


@pytest.mark.parametrize("column", ["team", "commune", "remarks"])
@pytest.mark.parametrize("hunters", [21, 12, ""])
def test_a_dated_subtotal_is_no_drive(column, hunters):
    rows = f"N,2019-11-02,a,9,1\nN,2019-11-02,b,12,2\nN,2019-11-02,Total,{hunters},3\n"
    rows += "N,2019-11-09,a,9,4\nN,2019-11-09,Total,9,4\n"
    text = f"unit,date,{column},hunters,bag\n{rows}"
    assert kills("logbooks", text, 'ignore = ["remarks"]') == (7, {"total_row"})


def test_a_month_that_heads_a_subtotal_is_no_date():
    rows = "N,2019-11-02,9,1\nN,2019-11-09,8,2\nN,November 2019,17,3\n"
    assert kills("logbooks", DRIVES + rows) == (3, {"total_row"})


@pytest.mark.parametrize(
    ("rows", "count", "rules"),
    [
        ("N,2019,,,\n" * 20, 0, {"unused_rows"}),
        ("N,2019,2019-11-02,F,20\n" + "N,2019,,,\n" * 5 + "Total,,,,20\n", 1, {"unused_rows"}),
        (
            "".join(f"{u},2019,2019-11-02,F,20\n" + f"{u},2019,,,\n" * 4 for u in "NS"),
            2,
            {"unused_rows"},
        ),
        ("N,2019,2019-11-02,F,20\nN,2019,,,\n", 2, {"bare_row"}),
        ("N,2019,,,\n" * 3 + "N,2019,2019-11-02,F,20\n", 4, {"bare_row"}),
    ],
)
def test_a_forms_prefilled_rows_never_count_in_silence(rows, count, rules):
    assert kills("necropsy", FORM + rows) == (count, rules)


def test_a_tag_proves_a_carcass():
    text = "unit,season,tag,sex,mass_kg\nN,2019,1,F,20\nN,2019,2,,\nN,2019,3,,\nN,2019,4,,\n"
    assert kills("necropsy", text)[0] == 4


@pytest.mark.parametrize(
    ("text", "count"),
    [
        *(
            (f"unit,2018,2019\nN,10,11\nS,20,23\n{name},30,34\n", 64)
            for name in ("Tot.", "Σ", "Sa.", "S:a", "県計", "総数")
        ),
        ("unit,2018,2019\nN,10,11\nS,20,23\nDurchschnitt,15,17\n", 64),
        ("unit,2018,2019\nN,10,11\ndavon Fallwild,1,2\nS,20,23\n", 64),
        ("unit,2018,2019\n1,2,3\nN,10,11\nS,20,23\n", 64),
        ("unit,2018,2019\nUp,9,12\na,4,5\nb,5,7\nDown,21,22\nc,1,2\nd,20,20\n", 64),
        ("unit,2018,2019\na,4,5\nb,5,7\nUp,9,12\nc,1,2\nd,20,20\nDown,21,22\nState,30,34\n", 64),
        ("unit,2018,2019\nNord,10,11\nMittel,3,2\nSüd,17,21\n", 64),
        ("unit,2018,2019\n1,2,3\n2,28,31\n", 64),
    ],
)
def test_each_animal_of_a_published_table_counts_once(text, count):
    assert kills("harvest_counts", text)[0] == count


def test_a_whole_on_a_sheet_of_its_own_is_found():
    head = ["unit", 2018, 2019]
    sheets = {"a": [head, ["N", 10, 11], ["S", 20, 23]], "b": [head, ["Statewide", 30, 34]]}
    found = check({"harvest_counts/a.xlsx": as_xlsx(sheets)})
    assert (found.records["count"].sum(), found.rules) == (64, {"total_row"})


def test_units_across_are_units_whatever_they_are_called():
    text = "season,N,W,Somme,Land,Petit,Total\n2019,1,2,4,8,17,32\n"
    found = check({"harvest_counts/a.csv": text} | under("harvest_counts", 'across = "unit"'))
    names = ["N", "W", "Somme", "Land", "Petit"]
    assert found.rows("unit", "sex", "size_class") == [(name, None, None) for name in names]


@pytest.mark.parametrize(
    ("source", "text", "warned"),
    [
        ("harvest_counts", "unit,2018,2019,Total\nN,10,11,35\n", True),
        ("harvest_counts", "unit,2018,2019,Total\nN,10,11,21\n", False),
        (
            "logbooks",
            "unit,date,hunters,shot males,shot females,total\nN,2019-11-02,9,1,2,5\n",
            True,
        ),
        ("logbooks", "unit,date,hunters,shot males,shot females,bag\nN,2019-11-02,9,1,2,0\n", True),
        (
            "logbooks",
            "unit,date,hunters,shot males,shot females,bag\nN,2019-11-02,9,1,2,4\n",
            False,
        ),
    ],
)
def test_a_column_of_totals_is_set_against_its_parts(source, text, warned):
    assert kills(source, text)[1] == ({"total_mismatch"} if warned else set())


def test_columns_with_one_meaning_add_up():
    lines = [f'across.{name} = {{ sex = "M" }}' for name in ("Antlered", "Button")]
    assert kills("harvest_counts", "unit,season,Antlered,Button\nN,2019,5,5\n", *lines) == (
        10,
        set(),
    )


@pytest.mark.parametrize(
    ("header", "cell", "count"),
    [("by", "EG", 2), ("by", "Muster", 2), ("by", "Example", 1), ("note", "e.g.", 1)],
)
def test_an_example_is_told_from_a_name(header, cell, count):
    text = f"unit,date,sex,mass_kg,{header}\nN,2019-11-02,F,50,{cell}\nN,2019-11-03,F,20,\n"
    assert kills("necropsy", text, 'ignore = ["*"]')[0] == count


@pytest.mark.parametrize(
    ("source", "rows", "merge"),
    [
        ("harvest_counts", [["unit", 2018, 2019], ["N", 25, None]], (1, 1, 1, 2)),
        (
            "logbooks",
            [DRIVES.strip().split(","), ["N", "2019-11-02", 9, 5], ["N", "2019-11-03", 8, None]],
            (1, 3, 2, 3),
        ),
    ],
)
def test_one_figure_for_several_seasons_or_days_is_named(source, rows, merge):
    assert "merged_figure" in check({f"{source}/a.xlsx": as_xlsx({"a": rows}, [merge])}).rules


def test_an_error_where_keep_looks_is_named():
    text = "unit,date,sex,mass_kg,species\nN,2019-11-02,F,40,boar\nN,2019-11-03,F,41,#REF!\n"
    assert kills("necropsy", text, 'keep.species = "boar"') == (1, {"unreadable_choice"})


def test_a_cancelled_hunt_is_no_effort():
    text = (
        "unit,date,hunters,species,status,bag\nN,2019-11-02,9,roe,done,2\n"
        "N,2019-11-03,8,boar,off,0\n"
    )
    lines = ('keep.species = "boar"', 'leave_out.status = "off"', "keep_effort = true")
    found = check({"logbooks/a.csv": text} | under("logbooks", *lines))
    assert found.rows("hunters", "bag") == [(9, 0)]
