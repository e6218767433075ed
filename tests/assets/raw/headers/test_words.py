"""A header counts as understood only if all its words are."""

import pytest

from tests.support.sheets import check, under

RATIO = "\n[classes]\ndressed_ratio = 0.8"


def weighed(header, *settings, title=""):
    text = f"{title}unit;date;sex;{header}\na;2019-11-23;F;40\n"
    return check({"necropsy/a.csv": text} | under("necropsy", *settings))


def measured(header, *settings):
    return check(
        {"units/a.csv": f"unit,region,{header},territory_type\na,r,4500,t\n"}
        | under("units", *settings)
    )


@pytest.mark.parametrize(
    ("header", "km2"),
    [
        ("Surface (ha)", 45),
        ("area_ha", 45),
        ("Fläche in ha", 45),
        ("Площадь га", 45),
        ("Area (acres)", 18.2109),
        ("area sq mi", 11654.95),
        ("area (km²)", 4500),
    ],
)
@pytest.mark.parametrize("mapped", [False, True])
def test_an_area_is_converted_from_the_unit_in_its_header(header, km2, mapped):
    result = measured(header, f'columns.area_km2 = "{header}"' * mapped)
    assert (result.found, result.records["area_km2"].item()) == ([], pytest.approx(km2, rel=1e-5))
    assert result.decided == ({"header_unit"} if km2 != 4500 else set())


def test_an_area_in_an_unknown_unit_is_a_finding_until_the_unit_is_set():
    assert measured("area (morgen)").report.blocked
    mapping = 'columns.area_km2 = "area (morgen)"'
    assert measured("area (morgen)", mapping).rules == {"unclear_header"}
    settled = measured("area (morgen)", mapping, 'area_unit = "ha"')
    assert (settled.found, settled.rows("area_km2")) == ([], [(45,)])


@pytest.mark.parametrize(
    "header",
    [
        *("Gewicht aufgebrochen", "Aufbruchgewicht (kg)", "ontweid_gewicht", "peso eviscerado"),
        *("Peso vuoto", "masa po wypatroszeniu", "hmotnost vyvržená", "slaktvikt", "Urtagen vikt"),
        *("вес потрошеной туши, кг", "内臓摘出後体重", "DressedWeight", "field-dressed weight"),
    ],
)
@pytest.mark.parametrize("mapped", [False, True])
def test_a_gutted_mass_in_any_language(header, mapped):
    mapping = f'columns.mass_kg = "{header}"' * mapped
    converted = weighed(header, mapping, RATIO)
    assert (converted.found, converted.rows("mass_kg")) == ([], [(50,)])
    assert "dressed_ratio" in weighed(header, mapping).message


def test_a_mapped_foreign_header_without_a_ratio_is_used_with_a_warning():
    mapping = 'columns.mass_kg = "ontweid_gewicht"'
    result = weighed("ontweid_gewicht", mapping)
    assert (result.rules, result.rows("mass_kg")) == ({"unclear_header"}, [(40,)])
    assert weighed("ontweid_gewicht", mapping, '[classes]\nmass = "dressed"').found == []


@pytest.mark.parametrize(
    "header",
    [
        "poids non vidé",
        "ungutted weight",
        "Gewicht nicht aufgebrochen",
        "weight (stone)",
        "carcass weight",
        "mass %",
        "live or dressed weight",
    ],
)
def test_a_leftover_word_is_a_finding_and_converts_nothing(header):
    assert weighed(header, RATIO).found
    mapping = f'columns.mass_kg = "{header}"'
    doubted = weighed(header, mapping, RATIO)
    assert (doubted.rules, doubted.rows("mass_kg")) == ({"unclear_header"}, [(40,)])
    assert weighed(header, mapping, 'mass = "live"', 'mass_unit = "kg"').found == []


def test_a_title_or_a_setting_that_disagrees_with_the_header_is_a_finding():
    assert weighed("weight", title="Dressed weights in lb\n").rules == {"unclear_header"}
    assert weighed("weight", title="Season 2019, north\n").found == []
    assert weighed("weight (kg)", 'mass_unit = "lb"').rules == {"unclear_header"}


@pytest.mark.parametrize(
    "header", ["harvest (thousands)", "shot per km2", "% shot", "not shot", "shot (kg)"]
)
def test_a_count_that_may_be_no_count(header):
    files = {"harvest_counts/a.csv": f"unit,season,{header}\na,2019,12\n"}
    assert check(files).report.blocked
    assert check(files | under("harvest_counts", f'columns.count = "{header}"')).rules == {
        "unclear_header"
    }


def test_percentages_in_a_header():
    assert check({"experts/a.csv": "low (%),high (%)\n70,90\n"}).values == [(0.7, 0.9)]


@pytest.mark.parametrize("mapping", ["", 'columns.date = ["Jahr", "Monat", "Tag"]'])
def test_the_german_day_is_no_ear_tag(mapping):
    text = "Revier;Jahr;Monat;Tag;Geschlecht;Gewicht\na;2019;11;23;w;40\na;2019;12;23;m;41\n"
    result = check({"necropsy/a.csv": text} | under("necropsy", mapping))
    assert (result.found, result.rows("sex", "tag")) == ([], [("F", None), ("M", None)])


def test_an_ear_tag_beside_a_year_and_a_month_is_one():
    text = "unit,date,year,month,tag,sex,mass\na,2019-11-23,2019,11,23,F,40\n"
    assert check({"necropsy/a.csv": text}).rows("tag") == [("23",)]


def test_a_constant_or_a_plain_header_counts_for_more_than_a_foreign_one():
    text = "Revier,date,sex,mass,Gewicht,class\nx,2019-11-23,F,40,99,adult\n"
    result = check(
        {"necropsy/a.csv": text} | under("necropsy", 'constants.unit = "a"', 'ignore = ["*"]')
    )
    assert (result.found, result.rows("unit", "mass_kg")) == ([], [("a", 40)])
