import io
from datetime import date

import pytest
import xlsxwriter

from assets.raw.shared.dates import read_date, read_season, read_time
from tests.support.sheets import CARCASSES, UNITS, check


@pytest.mark.parametrize(
    "text",
    [
        "2019-11-03",
        "2019/11/3",
        "20191103",
        "2019-11-03T23:30:00+01:00",
        "43772",
        "43772,5",
        "3 Nov 2019",
        "03-nov.-19",
        "Sunday, November 3rd, 2019",
        "dimanche 3 novembre 2019 à 8h30",
    ],
)
def test_unmistakable_dates(text):
    assert read_date(text)[:2] == (date(2019, 11, 3),) * 2


@pytest.mark.parametrize(
    "text", ["2019", "2019-11", "31/31/2019", "2019-02-30", "Nov 2019", "1/2/3"]
)
def test_not_dates(text):
    assert read_date(text)[:2] == (None, None)


def test_seasons_and_times():
    seasons = ["2006", "2006/07", "1999-2000", "2006.0", "2006/08", "06"]
    assert list(map(read_season, seasons)) == [2006, 2006, 1999, 2006, None, None]
    times = ["8:30", "8h30", "8h", "1:05 PM", "0.5", "1899-12-31 08:30:00", "25:00"]
    assert list(map(read_time, times)) == [
        "08:30",
        "08:30",
        "08:00",
        "13:05",
        "12:00",
        "08:30",
        None,
    ]


def dated(*texts):
    return CARCASSES + "".join(f"a,{text},F,{30 + n}\n" for n, text in enumerate(texts))


def test_each_file_decides_its_own_order_from_its_whole_column():
    result = check(
        {
            "necropsy/european.csv": dated("01/02/2020", "13/01/2020"),
            "necropsy/us.csv": dated("01/02/2020", "01/14/2020"),
        }
    )
    days = [(day.month, day.day) for day in result.records["date"]]
    assert days == [(2, 1), (1, 13), (1, 2), (1, 14)]


@pytest.mark.parametrize(
    ("texts", "pattern", "first"),
    [
        (("01/02/2020", "10/11/2019"), "%d/%m/%Y", date(2020, 2, 1)),
        (("01/02/2020", "13/01/2020", "01/14/2020"), "%m/%d/%Y", date(2020, 1, 2)),
        (("19-11-05", "19-11-12", "19-12-23"), "%y-%m-%d", date(2019, 11, 5)),
    ],
    ids=["undecided", "mixed", "year first"],
)
def test_an_ambiguous_order_blocks_until_it_is_set(texts, pattern, first):
    files = {"necropsy/a.csv": dated(*texts)}
    result = check(files)
    assert result.records.is_empty()
    assert "date_format" in result.report.blocked[0]
    settled = check(files | {"study.toml": f"sources.necropsy.date_format = '{pattern}'"})
    assert settled.records["date"][0] == first


def test_one_slip_does_not_unsettle_a_column():
    texts = ("01/02/2020", "13/01/2020", "14/01/2020", "15/01/2020", "01/16/2020")
    assert check({"necropsy/a.csv": dated(*texts)}).found == [("invalid_date", 6)]


def test_a_spreadsheet_error_is_not_taken_for_an_empty_cell():
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(1, 2, ["unit", "date", "sex", "mass"])
        for row, error in ((2, "#DIV/0!"), (3, "#N/A")):
            sheet.write_row(row, 2, ["a", "2019-11-23", "F"])
            sheet.write_formula(row, 5, "=1/0", None, error)
    result = check({"necropsy/a.xlsx": file.getvalue()})
    assert result.findings.select("source_row", "column_name").rows() == [(3, "mass_kg")]


@pytest.mark.parametrize(
    ("separator", "texts", "decimal", "areas"),
    [
        (";", ["1,234", "12,5"], None, [1.234, 12.5]),
        (";", ["1,234", "12.5"], None, [1234, 12.5]),
        (";", ["1.234", "1 234,5"], None, [1234, 1234.5]),
        (";", ["1,234", "12"], None, [12]),
        (";", ["1.234", "12"], None, [12]),
        (";", ["1,234", "12"], ",", [1.234, 12]),
        (";", ["1,234", "12"], ".", [1234, 12]),
        (",", ["1.234", "250 ha"], None, [1.234, 2.5]),
        (";", ["1,23,4", "12 kg", "1e400", "inf"], None, []),
    ],
)
def test_the_decimal_mark(separator, texts, decimal, areas):
    lines = [separator.join((f"u{n}", "r", text, "t")) for n, text in enumerate(texts)]
    files = {"units/a.csv": UNITS.replace(",", separator) + "\n".join(lines)}
    if decimal:
        files["study.toml"] = f"sources.units.decimal = '{decimal}'"
    assert check(files).records["area_km2"].to_list() == areas


def test_a_header_or_a_cell_can_give_the_unit_of_mass():
    text = "unit,date,sex,Weight (g)\na,2019-11-23,F,42500\na,2019-11-23,F,40 kg\n"
    assert check({"necropsy/a.csv": text}).records["mass_kg"].to_list() == [42.5, 40]


def test_a_converted_mass_lands_on_the_class_limit():
    settings = "sources.necropsy.mass = 'dressed'\nclasses.dressed_ratio = 0.7"
    result = check({"necropsy/a.csv": CARCASSES + "a,2019-11-23,F,35\n", "study.toml": settings})
    assert result.records["mass_kg"].to_list() == [50]


def test_a_season_is_named_by_its_start():
    result = check({"necropsy/a.csv": dated("2007-01-15", "2007-02-28", "2007-03-01")})
    assert result.records["season"].to_list() == [2006, 2006, 2007]


def test_none_is_a_mast_but_not_a_tag():
    assert check({"mast/a.csv": "unit,year,mast\na,2019,None\n"}).values == [("a", 2019, "none")]
    text = "unit,date,sex,mass,tag\n" + "a,2019-11-23,?,not weighed,none\n" * 2
    result = check({"necropsy/a.csv": text})
    assert (
        result.records.select("sex", "mass_kg", "tag", "cause").rows()
        == [(None, None, None, "shot")] * 2
    )
