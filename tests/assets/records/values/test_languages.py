"""Dates, codes and whole sheets of the places that hunt boar."""

from datetime import date

import pytest
from babel.dates import format_date

from assets.raw.shared.dates import read_date, read_season
from tests.support.sheets import CARCASSES, check, under

LANGUAGES = ("de", "de_AT", "nl", "es", "it", "pl", "cs", "sv", "ru", "ja", "fr")


@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.parametrize("form", ["full", "long", "d MMM y", "dd-MMM-yy", "d LLLL y"])
def test_every_month_as_each_language_writes_it(language, form):
    for month in range(1, 13):
        day = date(2019, month, 3)
        text = format_date(day, "long" if language == "ja" and form[0] == "d" else form, language)
        assert read_date(" ".join(text.split()))[:2] == (day, day), text


@pytest.mark.parametrize(
    "text",
    [
        "23.XI.2019",
        "23 XI 2019 r.",
        "23.11.2019 г.",
        "Sa, 23.11.2019",
        "令和元年11月23日",
        "R1.11.23",
        "2019/11/23(土)",
        "23-Nov-19",
    ],
)
def test_other_ways_to_write_a_day(text):
    assert read_date(text).first == date(2019, 11, 23)


def test_seasons():
    assert list(map(read_season, ["19/20", "99-00", "2019年度", "平成30年度", "19/21"])) == [
        2019,
        1999,
        2019,
        2018,
        None,
    ]


def test_a_pattern_takes_foreign_months_and_a_language_decides_a_clash():
    def day(text, *settings):
        return check(
            {"necropsy/a.csv": f"{CARCASSES}a,{text},F,40\n"} | under("necropsy", *settings)
        ).rows("date")

    assert day("14-Dez-19", 'date_format = "%d-%b-%y"') == [(date(2019, 12, 14),)]
    assert day("14 listopada 2019") == [(date(2019, 11, 14),)]
    assert day("14 listopada 2019", 'language = "hr"') == [(date(2019, 10, 14),)]
    assert day("14 marraskuuta 2019") == []
    assert day("14 marraskuuta 2019", 'language = "fi"') == [(date(2019, 11, 14),)]


def sexes(*texts):
    lines = "".join(f"a,2019-11-23,{text},{30 + n}\n" for n, text in enumerate(texts))
    return check({"necropsy/a.csv": CARCASSES + lines})


@pytest.mark.parametrize(
    "pair",
    [
        "weiblich männlich",
        "w m",
        "Bache Keiler",
        "Vrouwelijk Mannelijk",
        "V M",
        "hembra macho",
        "H M",
        "femmina maschio",
        "samica samiec",
        "samice samec",
        "hona hane",
        "самка самец",
        "Ж М",
        "メス オス",
        "雌 雄",
        "ﾒｽ ｵｽ",
    ],
)
def test_sexes(pair):
    result = sexes(*pair.split())
    assert (result.found, result.rows("sex")) == ([], [("F",), ("M",)])


@pytest.mark.parametrize("texts", [("H", "F"), ("H",), ("H", "F", "M")])
def test_an_h_that_could_be_either_sex_is_not_guessed(texts):
    assert sexes(*texts).found == [("unknown_code", 2)]


def test_words_for_unknown():
    result = sexes("unbekannt", "desconocido", "неизвестно", "不明")
    assert (result.found, result.rows("sex")) == ([], [(None,)] * 4)


@pytest.mark.parametrize(
    ("page", "text"),
    [
        ("cp1251", "Участок;Дата;Пол;Вес, кг\nСевер;23 ноября 2019;самка;40,5\nИтого;;;40,5\n"),
        ("cp932", "地区,捕獲日,性別,体重(kg)\n北部,2019年11月23日,メス,40.5\n合計,,,40.5\n"),
        ("cp1250", "Obwód;Data;Płeć;Masa\nŁąka;23 lis 2019;samica;40,5\nRazem;;;40,5\n"),
    ],
)
def test_a_whole_sheet_needs_no_setting(page, text):
    result = check({"necropsy/a.csv": text.encode(page)})
    assert (result.found, result.rows("date", "sex", "mass_kg")) == (
        [("assumed_encoding", None)],
        [(date(2019, 11, 23), "F", 40.5)],
    )
