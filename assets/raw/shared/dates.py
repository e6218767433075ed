"""A cell's text as a date, a season, a month or a time of day."""

import re
from datetime import date, datetime, timedelta

from assets.raw.shared.numbers import Reading, certain
from schemas.sources.vocabulary import MONTHS
from schemas.sources.words import is_weekday, month_number, western_year

_TIME_OF_DAY = re.compile(
    r"(?i)(?:t|,? (?:à |at )?)\d{1,2}[:h]\d{2}(?::\d{2}(?:[.,]\d+)?)? ?(?:[ap]m)?"
    r" ?(?:z|utc|gmt|[+-]\d{2}(?::?\d{2})?)?$"
)
_WEEKDAY = re.compile(
    r"(?i)^(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?"
    r"|lundi|mardi|mercredi|jeudi|vendredi|samedi|dimanche|lun|mer|jeu|ven|sam|dim)\.?,? "
)
_THREE_PARTS = re.compile(r"([^\W_]+)[-/., ]+([^\W_]+)[-/., ]+([^\W_]+)\.?")
_SERIAL_ZERO = date(1899, 12, 30)
_DAYS_TO_1904 = 1462
_MONTH_NAMES = {number: name for name, number in MONTHS.items()}
_CENTURY_PIVOT = 69
# As in "den 23 november", "23 de noviembre de 2019" and "23.11.2019 г.".
_SMALL_WORDS = re.compile(
    r"(?i)\b(?:de|del|den|der|di|il|le|of|the) |(?<=\d) ?(?:г|года|r|roku)\.?$| ?\(\D+\)$"
)


def read_date(
    text: str,
    pattern: str | None = None,
    *,
    in_parts: bool = False,
    language: str | None = None,
    date_system: int = 1900,
) -> Reading:
    """The first convention is day first. A `pattern` settles the order, but other unmistakable
    forms still pass, since a workbook's true dates and the corrections arrive as ISO dates.
    """
    if not pattern and re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        return certain(_date(*text.split("-")))
    order = "ymd" if in_parts else _order(pattern) if pattern else None
    if pattern and not in_parts:
        text = _with_lost_zero(text, pattern)
        if day := _by_pattern(text, pattern):
            return certain(day)
        if order == "ydm" and not text.endswith("00:00:00"):
            return Reading()
    bare = _bare(text, language)
    if day := _from_number(bare, date_system):
        return certain(day)
    if not (parts := _three_parts(bare, language)):
        return Reading()
    short_year_first = in_parts or (order == "ymd" and "%y" in (pattern or ""))
    return _from_parts(parts, order, short_year_first)


def _with_lost_zero(text: str, pattern: str) -> str:
    """A spreadsheet takes a date without separators for a number: 031119 becomes 31119.0."""
    if not (digits := _compact_length(pattern)):
        return text
    text = re.sub(r"^(\d+)[.,]0+$", r"\1", text)
    return f"0{text}" if text.isdigit() and len(text) == digits - 1 else text


def _by_pattern(text: str, pattern: str) -> date | None:
    # Without separators, too few digits could be cut in more than one way.
    if _compact_length(pattern) not in (None, len(text)):
        return None
    try:
        return datetime.strptime(text, pattern).date()
    except (ValueError, re.error):
        return None


def _from_number(text: str, date_system: int) -> date | None:
    """A spreadsheet's day number, or 20191123."""
    if re.fullmatch(r"\d{5}(?:[.,]\d+)?", text, re.ASCII):
        return _SERIAL_ZERO + timedelta(int(text[:5]) + _DAYS_TO_1904 * (date_system == 1904))
    if re.fullmatch(r"(?:19|20)\d{6}(?:\.0)?", text):
        return _date(text[:4], text[4:6], text[6:8])
    return None


def _three_parts(text: str, language: str | None) -> tuple[str, ...] | None:
    """As they are written, but with a month's name in the words that `_date` knows."""
    match = _THREE_PARTS.fullmatch(re.sub(r"(?<=\d)(?:st|nd|rd|th|er)\b", "", text))
    if not match:
        return None
    one, two, three = match.groups()
    named = next((part for part in (one, two) if not part.isdigit()), None)
    if named and (number := month_number(named, language)):
        one, two = (_MONTH_NAMES[number] if part == named else part for part in (one, two))
    return one, two, three


def _from_parts(parts: tuple[str, ...], order: str | None, short_year_first: bool) -> Reading:
    one, two, three = parts
    if (len(one) == 4 and one.isdigit()) or (short_year_first and len(three) <= 2):
        return certain(_date(one, two, three))
    day_first, month_first = _date(three, two, one), _date(three, one, two)
    if not one.isdigit():
        return certain(month_first)
    if not two.isdigit() or order == "dmy":
        return certain(day_first)
    if order == "mdy":
        return certain(month_first)
    vote = 0 if (day_first is None) == (month_first is None) else 1 if day_first else 2
    return Reading(day_first, month_first, vote)


def _compact_length(pattern: str) -> int | None:
    """The digits of a date that has no separators."""
    return 6 + 2 * ("%Y" in pattern) if re.fullmatch(r"(?:%[dmyY]){3}", pattern) else None


def _bare(text: str, language: str | None) -> str:
    """A date without its time, its weekday and its small words."""
    bare = _WEEKDAY.sub("", _TIME_OF_DAY.sub("", text))
    bare = _SMALL_WORDS.sub("", western_year(bare)).strip()
    bare = re.sub(r" ?[年月] ?", "-", re.sub(r"日(?: ?.曜日)?$", "", bare)).rstrip("-")
    first = re.match(r"([^\W\d]+(?:-feira)?)\.?,? (.*)", bare)
    if first and _THREE_PARTS.fullmatch(first[2]) and is_weekday(first[1], language):
        return first[2]
    return bare


def month_alone(text: str, language: str | None = None) -> date | None:
    """The first of the month, for a date whose day was plainly left out, as in 2019-11."""
    parts = re.fullmatch(
        r"(?:(?:\?+|00|xx)[-/. ])?(\w+)[-/., ]+(\w+)(?:[-/. ](?:\?*|0+|xx))?",
        _bare(text, language).lower(),
    )
    if not parts:
        return None
    year, month = parts.groups() if re.fullmatch(r"\d{4}", parts[1]) else parts.groups()[::-1]
    # 2010/11 is a season as likely as a month, and 1900-01-00 is how a spreadsheet shows 0.
    if not re.fullmatch(r"(?!1900)\d{4}", year) or (
        text.startswith(year) and len(text) == 7 and read_season(text)
    ):
        return None
    return _date(year, str(read_month(month, language)), "1")


def year_first(text: str) -> date | None:
    """The third reading of a date whose parts all have two digits."""
    match = re.fullmatch(r"(\d\d)[-/.](\d\d?)[-/.](\d\d)", _TIME_OF_DAY.sub("", text))
    return _date(*match.groups()) if match else None


def _order(pattern: str) -> str:
    letters = {"Y": "y", "y": "y", "m": "m", "b": "m", "B": "m", "d": "d"}
    return "".join(letters.get(code, "") for code in re.findall(r"%(.)", pattern))


def _date(year: str, month: str, day: str) -> date | None:
    try:
        number = int(year)
        if len(year) == 2:
            number += 1900 if number >= _CENTURY_PIVOT else 2000
        return date(number, read_month(month) or 0, int(day)) if len(year) in (2, 4) else None
    except (ValueError, OverflowError):
        return None


def read_month(text: str, language: str | None = None) -> int | None:
    if match := re.fullmatch(r"(0?[1-9]|1[0-2])(?:[.,]0+|月)?", text):
        return int(match[1])
    return None if text.isdigit() else month_number(text, language)


def read_season(text: str) -> int | None:
    """2006, 2006/07, 06/07 and 2006-2007 are all the season 2006."""
    text = re.sub(r"年度?$", "", western_year(text))
    if short := re.fullmatch(r"(\d\d) ?[-/–_] ?\d\d", text, re.ASCII):
        text = ("19" if int(short[1]) >= _CENTURY_PIVOT else "20") + text
    match = re.fullmatch(r"([12])[ ,']?(\d{3})(?:[.,]0+| ?[-/–_] ?(\d{2}|\d{4}))?", text, re.ASCII)
    if not match:
        return None
    season = int(match[1] + match[2])
    return season if not match[3] or str(season + 1).endswith(match[3]) else None


def read_time(text: str) -> str | None:
    """HH:MM from 8:30, 8h30, 8.30, 8:30 pm, or a spreadsheet's fraction of a day."""
    if re.fullmatch(r"0[.,]\d+", text, re.ASCII):
        minutes = round(float(text.replace(",", ".")) * 1440)
        return f"{minutes // 60:02}:{minutes % 60:02}"
    match = re.fullmatch(
        r"(?:\d{4}-\d\d-\d\d[t ])?(\d{1,2})(?: ?[:h.] ?(\d\d)?(?::\d\d(?:\.\d+)?)?)? ?([ap]m)?",
        text.lower(),
        re.ASCII,
    )
    if not match:
        return None
    hour, minute = int(match[1]), int(match[2] or 0)
    if match[3] and hour <= 12:
        hour = hour % 12 + (12 if match[3] == "pm" else 0)
    return f"{hour:02}:{minute:02}" if minute < 60 and hour * 60 + minute <= 1440 else None
