"""The spellings of each code, by the key under which a cell's text is looked up."""

from collections.abc import Sequence
from functools import cache

from schemas.sources import fields
from schemas.sources.fields import Field
from schemas.sources.vocabulary import UNKNOWN, fold
from schemas.sources.words import class_key, known


def spellings(field: Field, allowed: Sequence[str]) -> dict[str, str]:
    others = {
        class_key(spelling): code
        for code in allowed
        for spelling in field.codes.get(code, code).split(",")
    }
    return others | {class_key(code): code for code in allowed}


def class_spellings(names: Sequence[str]) -> dict[str, str]:
    return spellings(fields.SIZE_CLASS, names)


@cache
def sex_spellings() -> dict[str, str]:
    foreign = dict.fromkeys(known("female"), "F") | dict.fromkeys(known("male"), "M")
    return foreign | spellings(fields.SEX, tuple(fields.SEX.codes))


def is_unknown(text: str) -> bool:
    return fold(text) in UNKNOWN or fold(text) in known("unknown")
