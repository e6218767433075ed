"""Sheets as offices lay them out give the records that a person would read from them."""

from datetime import date

import pytest

from assets.raw.formats import csv
from tests.support.sheets import CARCASSES, DRIVES, WORKBOOKS, as_text, as_xlsx, check, under

DAY = "2019-11-23"
COUNT = ("unit", "season", "sex", "size_class", "count")


@pytest.mark.parametrize(
    "seasons",
    ["2018,2019", "2018/19,2019/20", "18/19,19/20", "X2018,X2019", "shot 2018,shot_2019-2020"],
)
def test_seasons_across(seasons):
    result = check({"harvest_counts/a.csv": f"unit,{seasons}\nnorth,120,140\nsouth,80,71\n"})
    assert result.rows("unit", "season", "count", "source_row") == [
        ("north", 2018, 120, 2),
        ("north", 2019, 140, 2),
        ("south", 2018, 80, 3),
        ("south", 2019, 71, 3),
    ]
    assert (result.found, result.decided) == ([], {"wide_table"})


@pytest.mark.parametrize(
    "header",
    [
        "unit,season,F small,F large,M small,M large",
        "unit,season,small_females,large_females,small_males,large_males",
        "unit,season,Femelles,,Mâles,\n,,petit,grand,petit,grand",
        ",,F,F,M,M\nunit,season,small,large,small,large",
    ],
)
def test_sexes_and_classes_across(header):
    result = check({"harvest_counts/a.csv": f"{header}\na,2019,1,2,3,4\n"})
    assert result.found == []
    assert result.rows("sex", "size_class", "count") == [
        ("F", "small", 1),
        ("F", "large", 2),
        ("M", "small", 3),
        ("M", "large", 4),
    ]


@pytest.mark.parametrize("kind", WORKBOOKS)
def test_seasons_over_sexes_with_totals_on_both_sides(kind):
    rows = [
        ["Harvest of boar"],
        ["unit", 2018, None, None, 2019, None, None, "Total"],
        [None, "F", "M", "Total", "F", "M", "Total", None],
        ["a", 1, 2, 3, 4, 5, 9, 12],
        ["b", 10, 20, 30, 40, 50, 90, 120],
        ["Total", 11, 22, 33, 44, 55, 99, 132],
    ]
    merges = [(1, 0, 2, 0), (1, 1, 1, 3), (1, 4, 1, 6), (1, 7, 2, 7)]
    result = check({f"harvest_counts/a.{kind}": WORKBOOKS[kind]({"s": rows}, merges)})
    assert result.found == []
    assert sorted(result.rows("count")) == [(n,) for n in (1, 2, 4, 5, 10, 20, 40, 50)]
    assert result.records.filter(unit="b", season=2019, sex="M")["count"].item() == 50


def test_ages_across_or_down_are_pooled_by_codes():
    settings = 'codes.size_class = { 0 = "small", 1 = "medium", 2 = "large", "3+" = "large" }'
    across = "unit,season,age 0,age 1,age 2,age 3+\na,2019,5,4,3,3\n"
    down = "unit,class,2019\na,0,5\na,1,4\na,2,3\na,3+,3\n"
    for text in (across, down):
        result = check({"harvest_counts/a.csv": text} | under("harvest_counts", settings))
        assert result.found == []
        assert result.rows("size_class", "count") == [
            ("small", 5),
            ("medium", 4),
            ("large", 3),
            ("large", 3),
        ]


def test_a_wide_column_that_is_not_understood_blocks_until_it_is_described():
    files = {"harvest_counts/a.csv": "unit,season,F,M,Kitze\na,2019,1,2,3\n"}
    assert "Kitze" in check(files).report.blocked[0]
    assert "unknown_column" in check(files | under("harvest_counts", 'ignore = ["*"]')).rules
    described = check(files | under("harvest_counts", "across.Kitze = {}"))
    assert (described.found, described.rows("sex", "count")) == (
        [],
        [("F", 1), ("M", 2), (None, 3)],
    )


def test_units_or_covariates_across():
    counts = check(
        {"harvest_counts/a.csv": "year,north,south,Total\n2019,1,2,3\n"}
        | under("harvest_counts", 'across = "unit"')
    )
    assert (counts.found, counts.rows("unit", "count")) == ([], [("north", 1), ("south", 2)])
    weather = check(
        {"covariates/a.csv": "unit,year,snow,frost\na,2019,1.5,\n"}
        | under("covariates", 'across = "covariate"')
    )
    assert weather.values == [("a", 2019, "snow", 1.5)]
    mast = check({"mast/a.csv": "unit,2018,2019\na,high,none\n"})
    assert mast.values == [("a", 2018, "high"), ("a", 2019, "none")]


def test_a_figure_of_a_wide_table_is_found_and_corrected_by_its_column():
    files = {"harvest_counts/a.csv": "unit,2017,2018,2019\na,1O,1O,7\n,1,2,3\n"}
    result = check(files)
    assert result.findings.select("source_row", "source_column", "column_name").rows() == [
        (2, "B", "count"),
        (2, "C", "count"),
        (3, None, "unit"),
    ]
    assert "a.csv row 2 column C, count" in result.message
    lines = [
        "source_file,source_row,source_column,action,column_name,old_value,new_value,reason",
        "harvest_counts/a.csv,2,C,set,count,1O,10,a letter",
        "harvest_counts/a.csv,3,,set,unit,,b,forgotten",
    ]
    corrected = check(files | {"corrections.csv": "\n".join(lines)})
    assert corrected.found == [("invalid_number", 2)]
    assert corrected.rows("unit", "count") == [("a", 10), ("a", 7), ("b", 1), ("b", 2), ("b", 3)]


@pytest.mark.parametrize(
    ("header", "figures"),
    [
        ("shot males,shot females", "1,2"),
        ("bag F,bag M,bag unknown", "1,,2"),
        ("Strecke,,\n,,,Keiler,Bachen,Frischlinge", "1,-,2"),
        ("bag,,\n,,,males,females,total", "1,2,3"),
        ("bag,shot males,shot females", "3,1,2"),
    ],
)
def test_a_bag_over_several_columns(header, figures):
    result = check({"logbooks/a.csv": f"unit,date,hunters,{header}\na,{DAY},20,{figures}\n"})
    assert (result.found, result.rows("hunters", "bag")) == ([], [(20, 3)])


@pytest.mark.parametrize(
    "header",
    [
        "shot males,shot females,shot others",
        "shot males,shot females,shot young,shot adults",
        "bag,,\n,,,boar,roe deer,fox",
        "males,females,total",
    ],
)
def test_parts_that_might_miss_or_repeat_animals_are_not_added_unasked(header):
    result = check({"logbooks/a.csv": f"unit,date,hunters,{header}\na,{DAY},20,1,2,3\n"})
    assert "columns.bag = [" in result.report.blocked[0]


def test_a_list_adds_columns_and_a_bad_part_is_quoted():
    text = f"unit,date,guns,beaters,m,f\na,{DAY},12,8,1,néant\na,2019-11-24,9,,1,x\n"
    settings = (
        'columns = { bag = ["m", "f"], hunters = ["guns", "beaters"] }',
        'codes.bag."néant" = "0"',
    )
    result = check({"logbooks/a.csv": text} | under("logbooks", *settings))
    assert result.rows("hunters", "bag") == [(20, 1)]
    assert '"1 + x" is not a whole number' in result.message
    lacking = check({"logbooks/a.csv": text.replace(",f\n", ",g\n")} | under("logbooks", *settings))
    assert "the sum would be wrong" in lacking.report.blocked[0]


@pytest.mark.parametrize(
    ("header", "kg"),
    [
        ("unit,date,sex,weight\n,,,(lb)", 45.359237),
        ("unit,date,sex,weight\ntext,dd/mm/yyyy,M/F,kg", 100),
        ("unit,date,Animal,\n,,sex,weight (lb)", 45.359237),
        (",,,Dressed\nunit,date,sex,weight", 125),
        ("unit,,,\n,date,sex,mass", 100),
    ],
)
def test_a_header_on_two_rows(header, kg):
    files = {
        "necropsy/a.csv": f"{header}\na,{DAY},F,100\n",
        "study.toml": "classes.dressed_ratio = 0.8",
    }
    result = check(files)
    assert (result.found, result.rows("mass_kg", "source_row")) == ([], [(kg, 3)])
    assert "header_rows" in result.decided


@pytest.mark.parametrize("first", [",,F,", "a,,,", ",,,40"])
def test_a_thin_first_record_is_not_taken_into_the_header(first):
    result = check({"necropsy/a.csv": f"{CARCASSES}{first}\na,{DAY},F,40\n"})
    assert ("missing_value", 2) in result.found
    assert "header_rows" not in result.decided


@pytest.mark.parametrize("chunk", [40, 2**20])
def test_a_later_header_with_other_columns_is_followed(monkeypatch, chunk):
    monkeypatch.setattr(csv, "FIRST_CHUNK_BYTES", chunk)
    monkeypatch.setattr(csv, "CHUNK_BYTES", chunk)
    text = (
        f"{CARCASSES}a,{DAY},F,40\n{CARCASSES}a,{DAY},M,41\n\n"
        f"sex,weight (lb),tag,date,unit\nF,100,T1,{DAY},b\n{CARCASSES}c,{DAY},F,42\n"
    )
    result = check({"necropsy/a.csv": text})
    assert result.found == []
    assert result.rows("unit", "mass_kg", "tag", "source_row") == [
        ("a", 40, None, 2),
        ("a", 41, None, 4),
        ("b", 45.359237, "T1", 7),
        ("c", 42, None, 9),
    ]


def test_a_later_header_that_lacks_a_column_blocks_until_the_table_is_ended():
    files = {"logbooks/a.csv": f"{DRIVES}a,{DAY},9,1\nunit,bag\na,1\n"}
    result = check(files)
    assert (result.report.rows_accepted, result.report.rows_quarantined) == (1, 1)
    assert "set last_row = 2" in result.report.blocked[0]
    assert check(files | under("logbooks", "last_row = 2")).found == []


def test_wide_blocks_one_below_the_other():
    text = "unit,2016,2017\na,1,2\n\nLater years\nunit,2018,2019\na,3,4\n"
    result = check({"harvest_counts/a.csv": text})
    assert result.rows("season", "count") == [(2016, 1), (2017, 2), (2018, 3), (2019, 4)]
    assert result.found == [("note_row", 4)]


@pytest.mark.parametrize("kind", WORKBOOKS)
def test_merged_cells_are_filled_but_a_merged_figure_counts_once(kind):
    rows = [
        ["unit", "date", "sex", "mass", "cause", "remarks"],
        ["a", date(2019, 11, 23), "F", 30, "roadkill", "first line"],
        [None, None, None, None, None, "second line"],
        [None, None, None, 31, None],
        [None, None, "M", None, "shot"],
    ]
    merges = [(1, 0, 4, 0), (1, 1, 4, 1), (1, 2, 3, 2), (1, 3, 2, 3), (3, 3, 4, 3), (1, 4, 3, 4)]
    files = {f"necropsy/a.{kind}": WORKBOOKS[kind]({"s": rows}, merges)}
    result = check(files | under("necropsy", 'ignore = ["remarks"]'))
    assert result.rows("unit", "sex", "mass_kg", "cause") == [
        ("a", "F", 30, "other"),
        ("a", "F", 31, "other"),
        ("a", "M", None, "shot"),
    ]
    assert result.found == [("merged_figure", 5)]


def test_hunters_or_a_bag_merged_over_rows_count_once():
    rows = [
        ["unit", "date", "hunters", "bag"],
        ["a", DAY, 20, 3],
        [None, None, None, 2],
        ["a", "2019-11-24", 5, 4],
        ["a", "2019-11-24", 6, None],
    ]
    merges = [(1, 0, 2, 0), (1, 1, 2, 1), (1, 2, 2, 2), (3, 3, 4, 3)]
    result = check({"logbooks/a.xlsx": as_xlsx({"s": rows}, merges)})
    assert (result.found, result.rows("hunters", "bag")) == ([], [(20, 5), (5, 4), (6, 0)])


@pytest.mark.parametrize("mark", ['"', "''", "〃", "-„-", "idem", "dto.", "同上"])
@pytest.mark.parametrize("quoted", [True, False])
def test_ditto_marks(mark, quoted):
    rows = [
        ["unit", "date", "sex", "mass", "kind"],
        ["a", DAY, "F", 40, "boar"],
        [mark, mark, "M", 41, mark],
        [mark, "2019-11-24", mark, 42, mark],
    ]
    text = as_text(rows, ";") if quoted else "".join(";".join(map(str, row)) + "\n" for row in rows)
    result = check({"necropsy/a.csv": text} | under("necropsy", 'keep.kind = "boar"'))
    assert result.rules <= {"stray_quote"}
    assert result.rows("unit", "date", "sex", "mass_kg") == [
        ("a", date(2019, 11, 23), "F", 40),
        ("a", date(2019, 11, 23), "M", 41),
        ("a", date(2019, 11, 24), "M", 42),
    ]


@pytest.mark.parametrize(("opening", "closing"), [('"', '"'), ('"mange', 'tusk of 5"')])
def test_stray_quotes_swallow_no_record(opening, closing):
    remarks = ["ok", opening, "ok", closing, '"two; \nlines"']
    lines = [f"a;2019-11-2{day};F;4{day};{remark}\n" for day, remark in enumerate(remarks)]
    text = "unit;date;sex;mass;remarks\n" + "".join(lines)
    result = check({"necropsy/a.csv": text} | under("necropsy", 'ignore = ["remarks"]'))
    assert result.records["mass_kg"].to_list() == [40, 41, 42, 43, 44]
    assert result.found == [("stray_quote", 3)]


def test_empty_cells_mean_as_above_only_by_the_setting():
    files = {"logbooks/a.csv": f"{DRIVES}a,{DAY},9,1\n,,8,2\n\n,2019-11-24,7,0\n"}
    assert 'fill_down = ["unit"]' in check(files).message
    result = check(files | under("logbooks", 'fill_down = ["unit", "date"]'))
    assert result.rows("unit", "date") == [("a", date(2019, 11, day)) for day in (23, 23, 24)]


@pytest.mark.parametrize(
    ("unused", "found"),
    [
        ("{},,,,,", []),
        ("{},,,,0,", []),
        ("{},,,,,boar", []),
        ("{},a,,,0,boar", [("unused_rows", 3)]),
        ("{0},a,2019-12-{0},,,", [("unused_rows", 3)]),
    ],
)
def test_the_unused_rows_of_a_form(unused, found):
    text = f"no,unit,date,hunters,bag,kind\n1,a,{DAY},9,1,boar\n" + "".join(
        unused.format(n) + "\n" for n in range(2, 9)
    )
    result = check({"logbooks/a.csv": text} | under("logbooks", 'ignore = ["no", "kind"]'))
    assert (result.found, result.report.rows_accepted, result.report.rows_filtered) == (found, 1, 7)


def test_prefilled_rows_do_not_become_carcasses_of_their_season():
    text = "carcass_id,unit,season,date,sex,mass\n" + f"1,a,2019,{DAY},F,40\n2,a,2019,,M,\n"
    result = check({"necropsy/a.csv": text + "".join(f"{n},a,2019,,,\n" for n in range(3, 9))})
    assert (result.rows("sex"), result.found) == ([("F",), ("M",)], [("unused_rows", 4)])


def test_a_row_with_words_only_in_an_unread_column_is_no_unused_row():
    text = f"unit,date,sex,mass,remarks\n,,,,two sows on Sunday\na,{DAY},F,40,\n"
    assert ("missing_value", 2) in check({"necropsy/a.csv": text}).found


def test_the_enetwild_template():
    rows = [
        [
            "name",
            "locationID",
            "dayBeginDate",
            "monthBeginDate",
            "yearBeginDate",
            "harvTot",
            "numHunters",
        ],
        ["content", *["what to write here"] * 6],
        ["example", "X", 1, 10, 2017, 5, 1],
        [1, "a", 23, 11, 2019, 2, 20],
        *([n] for n in range(2, 9)),
    ]
    result = check(
        {"logbooks/a.xlsx": as_xlsx({"s": rows})} | under("logbooks", 'ignore = ["name"]')
    )
    assert result.rows("unit", "date", "hunters", "bag") == [("a", date(2019, 11, 23), 20, 2)]
    assert result.found == [("example_row", 3)]


@pytest.mark.parametrize("kind", WORKBOOKS)
def test_a_hidden_sheet_is_named_until_the_sheets_are(kind):
    sheets = {
        name: [["unit", "date", "sex", "mass"], ["a", DAY, "F", kg]]
        for name, kg in (("new", 40), ("old", 30))
    }
    files = {f"necropsy/a.{kind}": WORKBOOKS[kind](sheets, hidden=["old"])}
    assert check(files).findings.select("rule", "source_sheet").rows() == [("hidden_sheet", "old")]
    chosen = check(files | under("necropsy", 'sheets = ["new"]'))
    assert (chosen.found, chosen.rows("mass_kg")) == ([], [(40,)])
    assert '"old"' in chosen.decisions["message"].item()


def test_only_columns_with_cells_count_towards_the_limit():
    padding = "," * 3000
    text = f"unit,date,sex,mass{padding}\na,{DAY},F,40{padding}\n"
    book = as_xlsx(
        {"data": [["unit", "date", "sex", "mass"], ["a", DAY, "M", 41]], "calendar": [range(1200)]}
    )
    files = {"necropsy/a.csv": text, "necropsy/b.xlsx": book}
    assert 'sheet "calendar"' in check(files).report.blocked[0]
    result = check(files | under("necropsy", 'sheets = ["data"]'))
    assert (result.found, result.rows("mass_kg")) == ([], [(40,), (41,)])


def test_a_column_without_a_header_is_named_by_its_letter():
    files = {"necropsy/a.csv": f",unit,date,sex,mass,\n1,a,{DAY},F,40,T1\n"}
    assert check(files).findings.select("rule", "column_name").rows() == [
        ("unknown_column", "column F")
    ]
    named = check(files | under("necropsy", 'columns.tag = "column F"'))
    assert (named.found, named.rows("tag")) == ([], [("T1",)])


def test_what_keep_and_leave_out_drop_is_recorded_without_a_persons_name():
    text = (
        f"unit,date,hunters,bag,organiser\na,{DAY},9,1,Leader One\nb,{DAY},9,1,Leader One\n"
        f"b,{DAY},8,1,Leader One\na,{DAY},7,1,Leader Two\n"
    )
    result = check(
        {"logbooks/a.csv": text}
        | under("logbooks", 'keep.unit = "a"', 'leave_out.organiser = "Leader Two"')
    )
    assert result.rows("hunters") == [(9,)]
    assert result.decisions["message"].to_list() == [
        '`keep` leaves out 2 rows by "unit", with "b" (2).',
        '`leave_out` leaves out 1 row by "organiser".',
    ]
