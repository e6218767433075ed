"""One table, saved in many forms, always gives the same records on the right rows."""

import csv
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.sheets import WORKBOOKS, as_parquet, as_text, check

FRENCH_MONTHS = {9: "sept.", 10: "octobre", 11: "nov", 12: "décembre", 1: "janv.", 2: "février"}
HEADERS = (
    ("unit", "date", "tag", "sex", "mass_kg"),
    (" UNIT ", "Date", "Tag ", "SEX", "Mass (kg)"),
    ("Unité de gestion", "Date de tir", "N° boucle", "Sexe", "Poids"),
)
SEXES = ({"F": "F", "M": "M"}, {"F": " f", "M": "m "}, {"F": "Femelle", "M": "MÂLE"})
DATES = (
    lambda day: [day],
    lambda day: [f"{day:%d/%m/%Y}"],
    lambda day: [f"{day.month}/{day.day}/{day.year} 0:00"],
    lambda day: [f"{day:%d.%m.%y}"],
    lambda day: [f"{day:%d-%b-%Y}"],
    lambda day: [f"{day.day} {FRENCH_MONTHS[day.month]} {day.year}"],
    lambda day: [(day - date(1899, 12, 30)).days],
    lambda day: [day.year, day.month, day.day],
)
MASSES = (
    lambda kg: kg,
    lambda kg: str(kg).replace(".", ","),
    lambda kg: f"{kg} kg",
    lambda kg: f" {kg:.2f}Kg".replace(".", ","),
)

animals = st.tuples(
    st.sampled_from(["Forêt d'Arc", "007", "north, east", 'the "old" wood']),
    st.dates(date(2019, 9, 1), date(2020, 2, 29)),
    st.sampled_from(["F", "M", None]),
    st.none() | st.integers(20, 1500).map(lambda tenths: tenths / 10),
)


@settings(max_examples=30)
@given(st.lists(animals, min_size=1, max_size=6), st.data())
def test_every_form_gives_the_same_records(table, data):
    def pick(*options):
        return data.draw(st.sampled_from(options))

    # One day past the twelfth shows the order of day and month.
    table = [*table, ("007", date(2019, 11, 23), "F", 42.5)]
    kind = pick("csv", "csv", "tsv", "xlsx", "xls", "ods", "parquet")
    unit, day, *others = pick(*HEADERS)
    write_date, write_mass, sexes = pick(*DATES), pick(*MASSES), pick(*SEXES)
    missing = None if kind == "parquet" else pick(None, "NA", "n/a", "-", "#N/A")
    day_headers = (
        [day] if len(write_date(date.max.replace(2020))) == 1 else ["Année", "Mois", "Jour"]
    )
    rows = [] if kind == "parquet" else pick([], [["Tableau de chasse 2019"], []])[:]
    rows.append([unit, *day_headers, *others])
    numbers = []
    for index, (name, when, sex, kg) in enumerate(table):
        if kind != "parquet" and index % 3 == 1 and pick(False, True):
            rows.append(pick([], [None] * len(rows[-1])))
        mass = missing if kg is None else write_mass(kg)
        rows.append([name, *write_date(when), f"0{index}", sexes.get(sex, missing), mass])
        numbers.append(len(rows))
    if pick(False, True):
        rows.append(["Total", *[None] * (len(rows[-1]) - 2), write_mass(99.5)])
    if kind in WORKBOOKS:
        content = WORKBOOKS[kind]({"Feuil1": rows, "Feuil2": []})
    elif kind == "parquet":
        content = as_parquet(rows)
    else:
        separator = "\t" if kind == "tsv" else pick(",", ";", "|")
        text = as_text(
            rows, separator, pick("\n", "\r\n", "\r"), pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
        )
        content = text.encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"))

    result = check({f"necropsy/table.{kind}": content})

    assert set(result.findings["rule"]) <= {"assumed_encoding"}
    assert result.records.select("unit", "date", "sex", "mass_kg").rows() == table
    assert result.records["tag"].to_list() == [f"0{index}" for index in range(len(table))]
    assert result.records["source_row"].to_list() == numbers


@pytest.mark.parametrize("kind", WORKBOOKS)
def test_workbook_sheets_are_all_read_and_numeric_tags_stay_whole(kind):
    header = ["unit", "date", "tag", "sex", "mass"]
    sheets = {
        "2019": [header, [1, date(2019, 5, 2), 7, "F", 27.691]],
        "notes": [["Weighed by the north team"]],
        "2020": [[], [None, *header], [None, 1, date(2020, 5, 2), "007", "M", "12,5"]],
    }
    result = check({f"trapping/all.{kind}": WORKBOOKS[kind](sheets)})
    assert result.records.select("unit", "tag", "mass_kg", "source_sheet", "source_row").rows() == [
        ("1", "7", 27.691, "2019", 2),
        ("1", "007", 12.5, "2020", 3),
    ]
    assert result.found == [("ignored_sheet", None), ("similar_tag", 3)]
