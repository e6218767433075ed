"""Which animal each tagged row is, though it may have several tags, or write one in several ways.

An animal is named by the first tag that it was given. As with the rest of its life, a row is
judged only against earlier ones.
"""

import re
import unicodedata
from collections import defaultdict
from functools import lru_cache

import polars as pl

from schemas.rules.conditions import CORRECT_OR_ACCEPT, Condition, cell, say
from schemas.rules.lives import in_order
from schemas.sources.words import TAG_SEPARATOR

_SCHEMA = dict.fromkeys(("name", "similar", "rival"), pl.String()) | {"by_other_tag": pl.Boolean()}
_TWO_IN_A_CELL = re.compile(r" ?[/+,;&] ?")
_LOOK_ALIKES = str.maketrans("авекмнорстх", "abekmhopctx")


@lru_cache(maxsize=65536)
def form(tag: str) -> tuple[str, ...]:
    """A-12, A 12 and a12 have one form. 1-23 and 12-3 have two, and so have 007 and 7."""
    plain = unicodedata.normalize("NFKC", tag).casefold()
    plain = re.sub(r"[‐‑‒—−()]|ー(?=\d)", "-", plain)
    if re.fullmatch(r"(?:\d[ .-]?){12,}", plain):
        plain = re.sub(r"\D", "", plain)
    return tuple(re.findall(r"\d+|[^\W\d_]+|[^\w\s\-–./#:]", plain)) or (plain,)


def _without_zeros(tag: str) -> tuple[str, ...]:
    return tuple(piece.lstrip("0").translate(_LOOK_ALIKES) for piece in form(tag))


def _readings(tag: str) -> list[str]:
    """What else a tag may be: two tags, one with spaces put in, or a number with decimals."""
    others = [
        *_TWO_IN_A_CELL.split(tag),
        re.sub(r"[\s.,_‐-―-]", "", tag),
        re.sub(r"[.,]0+$", "", tag),
    ]
    return [each for each in dict.fromkeys(others) if each and form(each) != form(tag)]


class _Register:
    """The tags met so far, each under its form, and the names of the animals that wear them."""

    def __init__(self) -> None:
        self.spellings: dict[tuple[str, ...], str] = {}
        self.by_unit: dict[str, dict[tuple[str, ...], str]] = defaultdict(dict)
        self.anywhere: dict[tuple[str, ...], str] = {}
        self.alike: dict[tuple, str] = {}

    def as_first_spelt(self, tags: list[str]) -> list[str]:
        return [self.spellings.setdefault(form(tag), tag) for tag in tags]

    def animals_with(self, unit: str, tags: list[str], *, dead: bool) -> list[str]:
        own = self.by_unit[unit]
        known = [own[form(tag)] for tag in tags if form(tag) in own]
        if known or not dead:
            return known
        # A unit that traps may number its own tags, so another's name must not be in use here.
        elsewhere = (self.anywhere[form(tag)] for tag in tags if form(tag) in self.anywhere)
        return [name for name in elsewhere if form(name) not in own][:1]

    def look_alike(self, unit: str, name: str, place: str, *, remember: bool) -> str | None:
        """An earlier tag that differs from a new one only in zeros, is a reading of it, or has it
        for a reading. Two tags that merely share a reading are not alike."""
        whole = _without_zeros(name)
        readings = [_without_zeros(each) for each in _readings(name)]
        keys = [*((unit, "tag", each) for each in (whole, *readings)), (unit, "reading", whole)]
        found = next((self.alike[key] for key in keys if key in self.alike), None)
        if remember:
            mention = f"tag {name} ({place})"
            self.alike.setdefault((unit, "tag", whole), mention)
            self.alike |= {(unit, "reading", each): mention for each in readings}
        return found

    def put_on(self, unit: str, tags: list[str], name: str) -> None:
        for tag in tags:
            self.by_unit[unit].setdefault(form(tag), name)
            self.anywhere.setdefault(form(tag), name)


def name_animals(captures: pl.DataFrame, carcasses: pl.DataFrame) -> pl.DataFrame:
    """For each tagged row (`dead`, `position`): the animal's `name`, a `similar` tag of another
    animal, and a `rival` animal to which another of the row's tags belongs."""
    events = in_order(captures, carcasses)
    register, verdicts = _Register(), []
    columns = events.select("unit", "tag", "other_tags", "dead", "place")
    for unit, tag, other_tags, dead, place in columns.iter_rows():
        tags = register.as_first_spelt(other_tags.split(TAG_SEPARATOR) if other_tags else [tag])
        known = register.animals_with(unit, tags, dead=dead)
        name = known[0] if known else tags[0]
        similar = None if known else register.look_alike(unit, name, place, remember=not dead)
        if not dead:
            register.put_on(unit, tags, name)
        rival = next((other for other in known if other != name), None)
        verdicts.append((name, similar, rival, form(name) != form(tags[0])))
    return events.select("dead", "position").hstack(pl.DataFrame(verdicts, _SCHEMA, orient="row"))


def tag_conditions(*, dead: bool) -> list[Condition]:
    """Over rows joined to the result of `name_animals`. For a carcass, `unknown_tag` tells of a
    similar tag."""
    rival = say(
        "its tags belong to two animals, ",
        pl.col("name"),
        " and ",
        pl.col("rival"),
        f". It is taken for the first. {CORRECT_OR_ACCEPT}",
    )
    similar = say(
        "tag ",
        cell("tag"),
        " is taken for a new animal, though it resembles ",
        pl.col("similar"),
        ". If they are one, set tag_digits for lost zeros, or tag_separator for two tags in a "
        f"cell, in study.toml. Or else: {CORRECT_OR_ACCEPT}",
    )
    conditions = [Condition("tags_of_two_animals", "tag", pl.col("rival").is_not_null(), rival)]
    if not dead:
        conditions.append(Condition("similar_tag", "tag", pl.col("similar").is_not_null(), similar))
    return conditions
