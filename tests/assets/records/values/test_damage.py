"""What spreadsheets and scripts do to cells is repaired where certain, and named where not."""

import io
import zipfile
from datetime import date

import openpyxl
import pytest
import xlsxwriter
import xlwt

from tests.support.sheets import (
    CAPTURES,
    CARCASSES,
    UNITS,
    WORKBOOKS,
    as_ods,
    as_xlsx,
    check,
    summary,
    under,
)

DAY = date(2019, 11, 23)
HEADER = ["unit", "date", "sex", "mass"]


def dates(*texts, settings=(), name="a"):
    lines = "".join(f"a,{text},F,{30 + n}\n" for n, text in enumerate(texts))
    return check({f"necropsy/{name}.csv": CARCASSES + lines} | under("necropsy", *settings))


def tags(*texts, settings=()):
    lines = "".join(f"a,2019-05-{n + 1:02},{text},F,30\n" for n, text in enumerate(texts))
    return check({"trapping/a.csv": CAPTURES + lines} | under("trapping", *settings))


def rewritten(data, change):
    """A zipped workbook whose parts have gone through `change(name, content)`."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            new.writestr(*change(name, old.read(name)))
    return file.getvalue()


@pytest.mark.parametrize(
    ("pattern", "texts"),
    [
        ("%d%m%y", ("231119", "31119", "11219.0")),
        ("%d%m%Y", ("23112019", "3112019", "1122019")),
        ("%m%d%y", ("112319", "110319", "120119")),
    ],
)
def test_a_compact_date_gets_its_zero_back(pattern, texts):
    result = dates(*texts, settings=[f'date_format = "{pattern}"'])
    assert result.records["date"].to_list() == [DAY, date(2019, 11, 3), date(2019, 12, 1)]


def test_among_compact_dates_a_short_one_is_no_day_number():
    result = dates("231119", "31119")
    assert (result.report.rows_accepted, result.rules) == (0, {"invalid_date", "ambiguous_date"})


def test_day_numbers_follow_the_workbooks_own_system():
    serial = (DAY - date(1904, 1, 1)).days
    xlsx, xls = io.BytesIO(), io.BytesIO()
    with xlsxwriter.Workbook(xlsx, {"in_memory": True, "date_1904": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        sheet.write_row(1, 0, ["a", serial, "F", 40])
    book = xlwt.Workbook()
    book.dates_1904, sheet = True, book.add_sheet("s")
    for column, pair in enumerate(zip(HEADER, ["a", serial, "F", 41], strict=True)):
        for row, value in enumerate(pair):
            sheet.write(row, column, value)
    book.save(xls)
    result = check({"necropsy/a.xlsx": xlsx.getvalue(), "necropsy/b.xls": xls.getvalue()})
    assert (result.found, result.rows("date")) == ([], [(DAY,)] * 2)
    assert dates(serial, name="2019").rules == {"date_system"}
    settled = dates(serial, name="2019", settings=["date_system = 1904"])
    assert (settled.found, settled.rows("date")) == ([], [(DAY,)])


@pytest.mark.parametrize(
    ("zone", "stamps"),
    [
        ("Europe/Paris", ("2019-09-30T22:00:00Z", "2019-11-22T23:00:00Z")),
        ("Europe/London", ("2019-09-30 23:00:00 UTC", "2019-11-23 00:00:00 UTC")),
        ("Asia/Tokyo", ("2019-09-30T15:00:00.000+00:00", "2019-11-22T15:00:00.000+00:00")),
    ],
)
def test_local_midnights_in_utc(zone, stamps):
    right = [(date(2019, 10, 1),), (DAY,)]
    guessed, told = dates(*stamps), dates(*stamps, settings=[f'timezone = "{zone}"'])
    assert (guessed.rows("date"), guessed.rules) == (right, {"utc_dates"})
    assert (told.rows("date"), told.found) == (right, [])


def test_other_times_keep_their_day_unless_the_zone_is_given():
    for plain in (
        "2019-11-23T00:00:00Z",
        "2019-11-23T06:00:00Z",
        "2019-11-23 23:10",
        "2019-11-23T23:00:00+01:00",
    ):
        result = dates(plain)
        assert (result.found, result.rows("date")) == ([], [(DAY,)])
    for stamps in (("2019-11-22T23:41:00Z", "2019-11-23T09:15:00Z"), ("2019-11-22 23:00:00",) * 2):
        assert dates(*stamps).rules == {"utc_dates"}
        assert dates(*stamps, settings=['timezone = "Europe/Paris"']).rows("date") == [(DAY,)] * 2
    local = dates("2019-11-23 23:10", settings=['timezone = "Europe/Paris"'])
    assert local.rows("date") == [(DAY,)]


def test_tags_that_a_script_wrote_as_numbers():
    result = tags("12.0", "1e+05", "9.85121012345678E+14", "12.5", "1E5")
    assert result.records["tag"].to_list() == ["12", "100000", "985121012345678", "12.5", "1E5"]
    assert (result.found, result.decided) == ([], {"repaired_identifier"})


@pytest.mark.parametrize(
    "texts",
    [
        ("9.85121E+14",),
        ('"9,85E+14"',),
        ("985121000000000",),
        ("12-Mar",),
        ("2019-03-12 00:00:00",),
        ("9851210123456780", "9851210123456790"),
    ],
)
def test_a_tag_whose_digits_are_lost_names_no_animal(texts):
    result = tags(*texts, "A1")
    assert (result.rules, result.rows("tag")) == ({"damaged_identifier"}, [("A1",)])
    lines = "".join(
        f"a,2019-11-2{n},F,40,{texts[n % len(texts)]},{texts[n % len(texts)]}\n" for n in range(2)
    )
    assert (
        summary({"necropsy/a.csv": "unit,date,sex,mass,tag,carcass_id\n" + lines}, "harvest")[
            "shot"
        ].sum()
        == 2
    )


def test_long_tags_that_are_whole_pass():
    assert tags("9851210123456780", "9851210123456781", "985121012345600").found == []


def test_zeros_that_a_cell_shows_are_kept_and_lost_ones_are_named():
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, [*HEADER, "tag"])
        sheet.write_row(1, 0, ["a", "2019-05-01", "F", 40])
        sheet.write(1, 4, 7, book.add_format({"num_format": "000"}))
    assert check({"trapping/a.xlsx": file.getvalue()}).rows("tag") == [("007",)]
    assert tags("007", "7").found == [("similar_tag", 3)]
    padded = tags("007", "7", settings=["tag_digits = 3"])
    assert (padded.found, padded.rows("tag")) == ([], [("007",)] * 2)


def test_units_that_a_script_wrote_as_numbers():
    def units(*names, listed=""):
        files = {
            "necropsy/a.csv": CARCASSES
            + "".join(f"{name},2019-11-23,F,{30 + n}\n" for n, name in enumerate(names))
        }
        result = check(files | ({"units/u.csv": f"{UNITS}{listed},r,9,t\n"} if listed else {}))
        return result.records["unit"].to_list(), result.rules

    assert units("12.0", "12") == units("12.0", "12", listed="12") == (["12", "12"], set())
    assert units("3.0", "3.1") == (["3.0", "3.1"], set())
    assert units("07", "07", "7") == (["07", "07", "7"], {"similar_name"})


@pytest.mark.parametrize("kind", WORKBOOKS)
def test_thousands_in_a_cell_of_text(kind):
    rows = [
        ["unit", "region", "area", "territory_type"],
        ["a", "r", "1.250", "t"],
        ["b", "r", 1.125, "t"],
    ]
    files = {f"units/a.{kind}": WORKBOOKS[kind]({"s": rows})}
    assert (check(files).found, check(files).rows("area_km2")) == (
        [("ambiguous_number", 2)],
        [(1.125,)],
    )
    assert check(files | under("units", 'decimal = ","')).rows("area_km2") == [(1250,), (1.125,)]


def test_a_count_with_three_noughts_after_its_point():
    def counts(*texts):
        return check(
            {
                "harvest_counts/a.csv": "unit,season,count\n"
                + "".join(f"a,{2000 + n},{text}\n" for n, text in enumerate(texts))
            }
        )

    assert counts("2.000", "950").found == [("ambiguous_number", 2)]
    assert counts("2.000", "950.000").rows("count") == [(2,), (950,)]


def test_a_formula_without_a_result_is_no_zero_and_no_gap():
    by_openpyxl, by_xlsxwriter, calculated = io.BytesIO(), io.BytesIO(), io.BytesIO()
    rows = [
        ["unit", "date", "hunters", "bag"],
        ["a", "2019-11-23", 9, "=1+1"],
        ["a", "2019-11-24", 9, "=1-1"],
    ]
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(by_openpyxl)
    for file, result in ((by_xlsxwriter, 0), (calculated, 2)):
        with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
            sheet.write_formula(1, 3, "=1+1", None, result)
    for file in (by_openpyxl, by_xlsxwriter):
        result = check({"logbooks/a.xlsx": file.getvalue()})
        assert result.found == [("uncalculated_formula", 2), ("uncalculated_formula", 3)]
        assert "save it" in result.message
    assert check({"logbooks/a.xlsx": calculated.getvalue()}).rows("bag") == [(2,), (0,)]


@pytest.mark.parametrize(
    ("cell", "found", "start"),
    [
        (
            'table:formula="of:=1/0" office:value-type="string" '
            'office:string-value=""><text:p>#DIV/0!</text:p',
            ["invalid_time"],
            None,
        ),
        ('table:formula="of:=A1"><text:p/', ["uncalculated_formula"], None),
        (
            'office:value-type="time" office:time-value="PT08H30M00S"><text:p>08:30</text:p',
            [],
            "08:30",
        ),
    ],
)
def test_errors_formulas_and_times_in_ods(cell, found, start):
    book = as_ods(
        {
            "s": [
                [],
                [None, "unit", "date", "hunters", "bag", "start"],
                [None, "a", DAY, 9, 1, "HERE"],
            ]
        }
    )
    old = b'office:value-type="string"><text:p>HERE</text:p'
    result = check(
        {
            "logbooks/a.ods": rewritten(
                book, lambda name, part: (name, part.replace(old, cell.encode()))
            )
        }
    )
    assert result.found == [(rule, 3) for rule in found]
    assert result.rows("bag", "start") == [(1, start)]


def test_an_error_is_no_units_name():
    assert check({"necropsy/a.csv": CARCASSES + "#REF!,2019-11-23,F,40\n"}).found == [
        ("error_cell", 2)
    ]


def test_a_workbook_whose_parts_have_backslashes():
    book = as_xlsx({"s": [HEADER, ["a", DAY, "F", 40], [None, DAY, "M", 41]]}, [(1, 0, 2, 0)])
    result = check(
        {"necropsy/a.xlsx": rewritten(book, lambda name, part: (name.replace("/", "\\"), part))}
    )
    assert (result.found, result.rows("unit", "mass_kg")) == ([], [("a", 40), ("a", 41)])


def test_a_sign_is_part_of_a_class():
    text = (
        "unit,season,size_class,count\na,2019,>30,1\na,2019,< 30 kg,2\na,2019,30 – 50,3\n"
        "a,2019,50,4\n"
    )
    result = check(
        {"harvest_counts/a.csv": text, "study.toml": 'classes.names = ["<30", "30-50", ">50"]'}
    )
    assert result.rows("size_class", "count") == [("<30", 2), ("30-50", 3)]
    assert result.found == [("unknown_code", 2), ("unknown_code", 5)]
