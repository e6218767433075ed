"""A cell's text as a number, under both conventions for the decimal mark."""

import math
import re
from typing import Any, NamedTuple

from schemas.sources.vocabulary import KILOGRAMS, MASS_UNITS
from schemas.sources.words import AREA_UNITS, SQUARE_KILOMETRES


class Reading(NamedTuple):
    """What a text means under the first and the second of two conventions; None if nothing.

    vote: 1 or 2 if the text shows which convention its column follows.
    fallback: its meaning when nothing in the column shows that.
    """

    first: Any = None
    second: Any = None
    vote: int = 0
    fallback: Any = None
    blank: bool = False


def certain(value: Any, vote: int = 0) -> Reading:
    return Reading(value, value, vote)


_NUMBER = re.compile(r"([+-]?[\d.,' ]*\d[.,]?(?:e[+-]?\d{1,3})?) ?(\D*|\D+2)", re.ASCII)
_POINT = re.compile(r"[+-]?(?:\d*|[1-9]\d{0,2}(?:[,' ]\d{3})+)(?:\.\d*)?(?:e[+-]?\d+)?")
_SWAP_MARKS = str.maketrans(",.", ".,")
_LARGEST_COUNT = 2**31 - 1

MASS_SUFFIXES = {word: KILOGRAMS[unit] for word, unit in MASS_UNITS.items()}
SUFFIXES = {
    "area_km2": {word: SQUARE_KILOMETRES[unit] for word, unit in AREA_UNITS.items()},
    **{name: {"%": 0.01} for name in ("low", "high", "cv", "value", "probability")},
}


def read_number(
    text: str,
    *,
    suffixes: dict[str, float],
    bare: float = 1.0,
    whole: bool = False,
    typed: bool = False,
    comma_separated: bool = False,
    usually_whole: bool = False,
) -> Reading:
    """The first convention is the decimal point. `bare` scales a number that has no suffix.
    With `usually_whole`, 1,200 is twelve hundred unless its column shows otherwise."""
    if not (written := _digits_and_scale(text, suffixes, bare)):
        return Reading()
    digits, scale = written
    point, comma = _as_float(digits), _as_float(digits.translate(_SWAP_MARKS))

    def finish(number: float | None) -> float | None:
        if number is None:
            return None
        if whole:
            return int(number) if number.is_integer() and abs(number) <= _LARGEST_COUNT else None
        return number if scale == 1 else round(number * scale, 9)

    if point == comma or (typed and point is not None and "," not in digits):
        return certain(finish(point))
    if comma is None or point is None:
        return certain(finish(comma), 2) if point is None else certain(finish(point), 1)
    first, second = finish(point), finish(comma)
    if comma_separated and "," not in digits:
        return Reading(first, second, fallback=first) if first is not None else Reading()
    only = first if second is None else second if first is None else None
    if usually_whole and point.is_integer() != comma.is_integer():
        only = first if point.is_integer() else second
    return Reading(first, second, fallback=only)


def _digits_and_scale(
    text: str, suffixes: dict[str, float], bare: float
) -> tuple[str, float] | None:
    match = _NUMBER.fullmatch(text.lower().replace("−", "-").replace("’", "'"))
    if not match:
        return None
    suffix = match[2].rstrip(".").replace("²", "2").replace(" ", "")
    scale = suffixes.get(suffix) if suffix else bare
    return None if scale is None else (match[1], scale)


def _as_float(digits: str) -> float | None:
    if not _POINT.fullmatch(digits):
        return None
    number = float(re.sub(r"[,' ]", "", digits))
    return number if math.isfinite(number) else None
