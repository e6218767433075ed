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


def name_animals(captures: pl.DataFrame, carcasses: pl.DataFrame) -> pl.DataFrame:
    """For each tagged row (`dead`, `position`): the animal's `name`, a `similar` tag of another
    animal, and a `rival` animal to which another of the row's tags belongs."""
    events = in_order(captures, carcasses)
    spellings: dict[tuple[str, ...], str] = {}
    names: dict[str, dict[tuple[str, ...], str]] = defaultdict(dict)
    anywhere: dict[tuple[str, ...], str] = {}
    alike: dict[tuple, tuple[str, str]] = {}
    verdicts = []
    for event in events.select("unit", "tag", "other_tags", "dead", "place").iter_rows(named=True):
        written = (
            (event["other_tags"] or "").split(TAG_SEPARATOR)
            if event["other_tags"]
            else [event["tag"]]
        )
        tags = [spellings.setdefault(form(tag), tag) for tag in written]
        own = names[event["unit"]]
        known = [own[form(tag)] for tag in tags if form(tag) in own]
        if not known and event["dead"]:
            # A unit that traps may number its own tags, so another's name must not be in use here.
            elsewhere = (anywhere[form(tag)] for tag in tags if form(tag) in anywhere)
            known = [name for name in elsewhere if form(name) not in own][:1]
        name = known[0] if known else tags[0]
        similar = None
        if not known:
            pieces = _readings(name)
            keys = [(event["unit"], False, _without_zeros(each)) for each in (name, *pieces)]
            keys.append((event["unit"], True, _without_zeros(name)))
            similar = next(
                (f"tag {alike[key][0]} ({alike[key][1]})" for key in keys if key in alike), None
            )
            if not event["dead"]:
                alike.setdefault(keys[0], (name, event["place"]))
                alike |= {
                    (event["unit"], True, key[2]): (name, event["place"]) for key in keys[1:-1]
                }
        for tag in () if event["dead"] else tags:
            own.setdefault(form(tag), name)
            anywhere.setdefault(form(tag), name)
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
