"""A text file gives the names that were written in it, whatever its encoding."""

import pytest

from assets.raw.formats.decoding import decode
from assets.raw.shared.grid import Refusal
from tests.support.sheets import CARCASSES, check, under

SHEETS = [
    ("cp1252", "Ardèche, Isère, Rhône"),
    ("cp1252", "Görlitz, Lüneburg, Gießen"),
    ("cp1252", "Cáceres, Logroño, Jaén"),
    ("cp1250", "Třebíč, Plzeň, Šumava"),
    ("cp1250", "Łódź, Białowieża, Poznań, Śląsk"),
    ("cp1257", "Šiauliai, Panevėžys, Kėdainiai"),
    ("cp1257", "Rīga, Cēsis, Liepāja"),
    ("cp1251", "Тверь, Север, Юг, Лесное хозяйство"),
    ("koi8_r", "Тверь"),
    ("cp932", "北, 北部, 兵庫, A地区, みなみ"),
    ("gbk", "黑龙江, 吉林, 长白山"),
    ("big5", "臺北, 花蓮, 南投縣"),
    ("cp949", "강원도, 경기도, 충청북도"),
]
# Pages that are never guessed, and names too few or of too many languages to tell theirs.
UNTOLD = [
    ("cp1252", "Süd, León, Växjö, Forlì, Ardèche, Møn, Forêt d'Arc"),
    ("cp850", "Ardèche, Forêt"),
    ("mac_roman", "Ardèche, Forêt"),
    ("iso8859_2", "Śląsk, Łódź"),
    ("cp866", "Тверь"),
    ("cp1250", "Plzeň"),
    ("cp1251", "Юг"),
    ("cp932", "北"),
]
UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


def lines(names):
    return "".join(f"{name},2019-11-23,F,40\n" for name in names.split(", "))


def read(names, encoding, *settings):
    content = (CARCASSES + lines(names)).encode(encoding)
    result = check({"necropsy/a.csv": content} | under("necropsy", *settings))
    return ", ".join(result.records["unit"]), result.rules


@pytest.mark.parametrize(("page", "names"), SHEETS)
def test_a_few_names_tell_a_code_page(page, names):
    assert read(names, page) == (names, {"assumed_encoding"})


@pytest.mark.parametrize(("page", "names"), UNTOLD)
def test_a_page_that_cannot_be_told_is_doubted_until_it_is_declared(page, names):
    assert read(names, page)[1] == {"assumed_encoding"}
    assert read(names, page, f'encoding = "{page}"') == (names, set())


@pytest.mark.parametrize("settings", [(), ('encoding = "cp1250"',)])
@pytest.mark.parametrize("encoding", UNICODE)
def test_unicode_is_read_whatever_page_is_declared(encoding, settings):
    assert read("Süd, Тверь, 上海", encoding, *settings) == ("Süd, Тверь, 上海", set())


@pytest.mark.parametrize(("encoding", "names"), [*SHEETS, ("utf-8", "Süd"), ("utf-16", "Süd")])
def test_the_first_accent_may_come_late_in_a_big_file(encoding, names):
    text = CARCASSES + lines("north") * 50_000 + lines(names)
    assert decode(text.encode(encoding), None).utf8 == text.encode()


def test_a_known_header_does_not_vouch_for_the_rest_of_a_file():
    mixed = "unité,date,sex,mass\n".encode("cp1252") + lines("Ardèche").encode()
    assert check({"necropsy/a.csv": mixed}).rules & {"assumed_encoding", "missing_column"}
    western = f"unité,date,sex,mass\n{lines('Ardèche, Isère')}".encode("cp1252")
    assert check({"necropsy/a.csv": western}).rules == {"assumed_encoding"}


def test_a_byte_that_the_declared_page_lacks_is_not_replaced():
    with pytest.raises(Refusal, match="not valid cp1252 at byte 6"):
        decode(b"unit\nS\x81d\n", "cp1252")
