"""Ages as people write them, and the age classes that they fall in."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from math import inf
from typing import NamedTuple

from schemas.sources.vocabulary import fold, same_text
from schemas.sources.words import known

OLDEST = 60
# Further values of the fault column of a class.
COARSE, TOO_YOUNG = 6, 7

_YEARS = r"(\d\d?(?:[.,]\d+)?|[.,]\d+)"
_UNIT = r" ?(?:years?|yrs?|y|ans?|jahre?|jaar|años?|anni|lata?|år)\b\.?(?:[ -]old)?"
_AND_OLDER = r" ?(?:\+|plus|(?:and|or|&) (?:older|over|up|more)|et plus)"


class Ages(NamedTuple):
    """The lowest and the highest age that a text can mean, in years."""

    low: float
    high: float


@lru_cache(maxsize=4096)
def in_years(text: str) -> Ages | None:
    """Such as 4, 2.5, 1½, 3+, <1, 2-3 or "4 years"."""
    plain = same_text(text).replace("≥", ">=").replace("≤", "<=").lstrip("'")
    plain = unicodedata.normalize("NFKC", re.sub(r" ?(?:½|1⁄2)| 1/2", ".5", plain))
    plain = re.sub(_UNIT, "", plain).strip()
    figures = [float(each.replace(",", ".")) for each in re.findall(_YEARS, plain)]
    if not figures or max(figures) > OLDEST:
        return None
    age = figures[0]
    if re.fullmatch(_YEARS, plain):
        return Ages(age, age)
    if re.fullmatch(rf"{_YEARS}{_AND_OLDER}|>=? ?{_YEARS}", plain):
        return Ages(age, inf)
    if re.fullmatch(rf"<= ?{_YEARS}", plain):
        return Ages(0, age)
    if re.fullmatch(rf"< ?{_YEARS}", plain) and age > 0:
        return Ages(0, max(age - 1, 0))
    if re.fullmatch(rf"{_YEARS} ?(?:[-–]|to) ?{_YEARS}", plain) and age < figures[1]:
        return Ages(age, figures[1])
    return None


def told_by(text: str) -> Ages | None:
    """In years, or by a word. Some files call a yearling adult, and others do not."""
    if fold(text) in known("first_year"):
        return Ages(0, 0)
    if fold(text) in known("second_year"):
        return Ages(1, 1)
    return Ages(1, inf) if fold(text) in known("adult") else in_years(text)


def first_ages(names: Sequence[str]) -> set[int]:
    """The age of the first class, by each name that tells it. They agree if there is just one."""
    found = set()
    for rank, name in enumerate(names):
        ages = None if fold(name) in known("adult") else told_by(name)
        if ages:
            found.add(int(ages.low) - rank)
        if ages and rank < len(names) - 1 and ages.high > ages.low + 1:
            found.add(-1)
    return found


def ages_of(text: str, names: Sequence[str], first_age: int) -> Ages | None:
    """What a cell means in a study with these classes."""
    for rank, name in enumerate(names):
        if same_text(text) == same_text(name) or (
            not in_years(name) and fold(text) in (fold(name), f"{fold(name)}s")
        ):
            age, own = first_age + rank, in_years(name)
            if own and own.low == own.high:
                return own
            return Ages(age, inf if rank == len(names) - 1 else age)
    return told_by(text)


def ranks_of(ages: Ages, classes: int, first_age: int) -> tuple[int, int]:
    """The classes of the lowest and the highest age, counted from 0. Below the first is -1."""
    low, high = (max(int(min(age, first_age + classes - 1)) - first_age, -1) for age in ages)
    return low, high
