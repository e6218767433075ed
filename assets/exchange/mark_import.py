"""MARK's capture histories made into trapping and necropsy rows.

An occasion is a season. A state is a class: 1 or A is the first, and u is unknown.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from typing import NamedTuple

import polars as pl

from assets.exchange.mark import UNWEIGHED, Histories
from schemas.errors import UsageError
from schemas.rules.tags import form
from schemas.settings import Settings

MOST_ANIMALS = 2_000_000
_UNSEEN = "0."


class _Row(NamedTuple):
    unit: str
    date: date
    tag: str
    sex: str | None
    mass_kg: float | None = None
    size_class: str | None = None
    cause: str | None = None
    mark_group: str | None = None
    not_sought: str | None = None


class _Occasions:
    """The nominal days of a history's occasions, which count from 0."""

    def __init__(self, settings: Settings, first_season: int) -> None:
        calendar, months = settings.calendar, settings.calendar.months
        self.first_season, self.start_month = first_season, calendar.season_start_month
        self.trapping = next((m for m in months if m in calendar.trapping_months), months[0])
        self.hunting = next(
            (m for m in months[::-1] if m in calendar.hunting_months), self.trapping
        )
        # An occasion's captures come before its deaths. Trapping that follows the hunt opens the
        # next season's occasion, so it is dated in the season before.
        self.lead = int(months.index(self.trapping) > months.index(self.hunting))

    def capture_day(self, occasion: int) -> date:
        return self._day(occasion - self.lead, self.trapping)

    def death_day(self, occasion: int) -> date:
        return self._day(occasion, self.hunting)

    def _day(self, occasion: int, month: int) -> date:
        return date(self.first_season + occasion + (month < self.start_month), month, 15)


def to_records(
    histories: Histories,
    settings: Settings,
    *,
    unit: str,
    first_season: int,
    sexes: Sequence[str | None],
    live_dead: bool,
    classes: bool,
    taken: Collection[str] = (),
) -> dict[str, pl.DataFrame]:
    """The format has no dates or masses: each row gets a nominal one of its season and class.

    taken: the unit's tags so far, in lower case. Each line of a file is an animal of its own.
    """
    _refuse_unfit(histories, live_dead, classes and settings.classes.by_limits and None in sexes)
    occasions = _Occasions(settings, first_season)
    captures: list[_Row] = []
    deaths: list[_Row] = []
    for tag, sex, group, history, released in _animals(histories, sexes, unit, taken):
        live, dead = (history[0::2], history[1::2]) if live_dead else (history, "")
        dots = " ".join(str(first_season + at) for at, state in enumerate(live) if state == ".")
        for at, state in _seen(live):
            size = _nominal_size(state, sex, settings) if classes else _no_size(state)
            day = occasions.capture_day(at)
            captures.append(_Row(unit, day, tag, sex, *size, None, group, dots or None))
        if set(dead) - set(_UNSEEN + "1"):
            raise UsageError(f"The history {history} is not live-dead: a death is 0 or 1.")
        shot = [
            _Row(unit, occasions.death_day(at), tag, sex, cause="shot") for at, _ in _seen(dead)
        ]
        deaths += shot
        if not released and not shot and captures and captures[-1].tag == tag:
            deaths.append(captures[-1]._replace(cause="other", mark_group=None, not_sought=None))
    tables = {"trapping": captures, "necropsy": deaths}
    return {name: _table(rows) for name, rows in tables.items() if rows}


def _refuse_unfit(histories: Histories, live_dead: bool, lacks_sexes: bool) -> None:
    if histories.animals > MOST_ANIMALS:
        raise UsageError(
            f"The file has {histories.animals:,} animals; the limit is {MOST_ANIMALS:,}."
        )
    if live_dead and len(histories.histories[0]) % 2:
        raise UsageError("A live-dead history has two characters a season, and these are odd.")
    if lacks_sexes:
        raise UsageError("Class limits differ by sex. Give each group's with --groups, as in F,M.")


def _seen(states: str) -> list[tuple[int, str]]:
    return [(at, state) for at, state in enumerate(states) if state not in _UNSEEN]


def _table(rows: list[_Row]) -> pl.DataFrame:
    table = pl.DataFrame(
        list(map(tuple, rows)), _Row._fields, orient="row", infer_schema_length=None
    )
    optional = ("size_class", "cause", "mark_group", "not_sought")
    return table.drop(name for name in optional if not table[name].count())


def _animals(
    histories: Histories, sexes: Sequence[str | None], unit: str, taken: Collection[str]
) -> Iterator[tuple[str, str | None, str | None, str, bool]]:
    """Comments are the tags if there is a different one for each animal, and none is in use."""
    labelled = _is_labelled(histories) and not _in_use(histories, taken)
    numbered = re.compile(rf"{re.escape(unit.lower())}-(\d{{5,9}})")
    number = max((int(found[1]) for tag in taken if (found := numbered.fullmatch(tag))), default=0)
    names = [name or None for name in histories.group_names or [""] * len(sexes)]
    if len(set(zip(names, sexes, strict=True))) < len(sexes):
        names = [str(place) for place in range(1, len(sexes) + 1)]
    for line, history in enumerate(histories.histories):
        for sex, group, count in zip(sexes, names, histories.frequencies[line], strict=True):
            for _ in range(abs(count)):
                number += 1
                tag = histories.labels[line] if labelled else f"{unit}-{number:05}"
                yield tag, sex, group, history, count > 0


def _is_labelled(histories: Histories) -> bool:
    labels = {form(label) for label in histories.labels if label}
    singly = all(sum(map(abs, counts)) == 1 for counts in histories.frequencies)
    return singly and len(labels) == len(histories.histories)


def _in_use(histories: Histories, taken: Collection[str]) -> list[str]:
    forms = set(map(form, taken))
    return [label for label in histories.labels if form(label) in forms]


def import_notes(histories: Histories, live_dead: bool, taken: Collection[str]) -> Iterator[str]:
    """What the rows cannot hold of the file, or hold in another way."""
    sizes = [sum(map(abs, counts)) for counts in histories.frequencies]
    pairs = list(zip(histories.histories, sizes, strict=True))
    step = 2 if live_dead else 1
    if dots := sum(history[::step].count(".") * size for history, size in pairs):
        yield (
            f"{dots:,} dots (not sought) are kept in the column not_sought, and `sounder inp` "
            "writes them again. The models read a dot as 0, a miss, unless nothing was caught in "
            "that season, so recapture may come out too low."
        )
    if live_dead and (dots := sum(history[1::2].count(".") * size for history, size in pairs)):
        yield f"{dots:,} dots in the place of a recovery are read as 0."
    if never := sum(size for history, size in pairs if not history.strip("0.")):
        yield f"{never:,} animals were never seen, and get no row."
    if not all(
        any(history[ends].strip("0") for history, size in pairs if size)
        for ends in (slice(step), slice(-step, None))
    ):
        yield (
            "Nothing was seen on the first or on the last occasion, so no row tells of it. To "
            "write it again, give `sounder inp` the seasons with --seasons."
        )
    yield from _covariate_notes(histories)
    if _is_labelled(histories) and (used := _in_use(histories, taken)):
        yield (
            f"The unit already has a tag {used[0]}, so the comments are not taken for tags, and "
            "these animals get numbers of their own."
        )


def _covariate_notes(histories: Histories) -> Iterator[str]:
    columns = list(zip(*histories.covariates, strict=True))
    if whole := [each for each in columns if all(value.is_integer() for value in each)]:
        yield (
            f"{len(whole)} columns of whole numbers after the groups are left out, as covariates. "
            f"If they are groups, {sum(abs(value) for each in whole for value in each):,.0f} "
            "animals are missing: remove the files just written, and name every group in --groups."
        )
    if others := len(columns) - len(whole) + len(histories.unread):
        yield f"{others} columns of covariates are left out."


def _no_size(state: str) -> tuple[None, None]:
    if state != "1":
        raise UsageError(f"The file has the state {state}. If states are classes, add --classes.")
    return None, None


def _nominal_size(
    state: str, sex: str | None, settings: Settings
) -> tuple[float | None, str | None]:
    """A mass within the class, or its name where classes have no limits."""
    if state == UNWEIGHED:
        return None, None
    rank = int(state) - 1 if state.isdigit() else ord(state.upper()) - ord("A")
    classes = settings.classes
    if rank >= len(classes.names):
        raise UsageError(
            f"The file has the state {state}, but only {len(classes.names)} classes are set."
        )
    if not classes.by_limits:
        return None, classes.names[rank]
    limits = classes.female_limits_kg if sex == "F" else classes.male_limits_kg
    edges = (0.5 * limits[0], *limits, 1.4 * limits[-1])
    return round((edges[rank] + edges[rank + 1]) / 2, 2), None
