"""A study's capture histories made into MARK's. An occasion is a season, and a state a class."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import polars as pl

from assets.exchange.mark import UNWEIGHED, Histories

# A name and a sex.
_Group = tuple[str | None, str | None]


class _Animal(NamedTuple):
    unit: str
    tag: str
    group: _Group


def from_summary(
    seen: pl.DataFrame,
    class_names: Sequence[str],
    *,
    live_dead: bool,
    classes: bool,
    seasons: Collection[int] = (),
) -> tuple[Histories, str]:
    """A line for each animal of `summary.histories`, and a heading that says how to read them.

    `seen` may have the `mark_group` and `not_sought` of each animal's captures too. The
    histories also cover the `seasons`.
    """
    absent = {
        "released": pl.col("captured"),
        "mark_group": pl.lit(None),
        "not_sought": pl.lit(None),
    }
    seen = seen.with_columns(**{name: value for name, value in absent.items() if name not in seen})
    span = _span(seen, seasons)
    states = dict(zip(class_names, "123456789", strict=False)) if classes else None
    marks = _marks(seen, span, states)
    lost = seen.filter(pl.col("captured") & ~pl.col("released").fill_null(False))
    removed = set(map(_animal, lost.iter_rows(named=True)))
    groups = sorted({animal.group for animal in marks}, key=_group_order)
    histories = Histories(
        tuple("".join(each if live_dead else each[0::2]) for each in marks.values()),
        tuple(
            tuple((animal.group == group) * (-1 if animal in removed else 1) for group in groups)
            for animal in marks
        ),
        labels=tuple(animal.tag for animal in marks),
    )
    return histories, _heading(span, groups, states, live_dead)


def _animal(row: dict) -> _Animal:
    return _Animal(row["unit"], row["tag"], (row["mark_group"], row["sex"]))


def _span(seen: pl.DataFrame, seasons: Collection[int]) -> range:
    dotted = {
        int(each)
        for text in seen["not_sought"].drop_nulls().unique()
        for each in text.split()
        if re.fullmatch(r"(?:19|20)\d\d", each)
    }
    covered = {*seen["season"], *dotted, *seasons}
    return range(min(covered), max(covered) + 1)


def _marks(
    seen: pl.DataFrame, span: range, states: dict[str, str] | None
) -> dict[_Animal, list[str]]:
    """Two characters a season, live and dead. Without `states`, every capture is 1."""
    marks: dict[_Animal, list[str]] = {}
    for row in seen.sort("unit", "tag", "season").iter_rows(named=True):
        if (animal := _animal(row)) not in marks:
            dots = (row["not_sought"] or "").split()
            marks[animal] = list("".join(".0" if str(each) in dots else "00" for each in span))
        history, at = marks[animal], 2 * span.index(row["season"])
        if row["captured"]:
            history[at] = "1" if states is None else states.get(row["captured_class"], UNWEIGHED)
        history[at + 1] = "1" if row["shot"] else "0"
    return marks


def _group_order(group: _Group) -> tuple[str, str]:
    name, sex = group[0] or "", group[1] or "U"
    return name.zfill(9) if name.isdigit() else name, sex


def _heading(
    span: range, groups: list[_Group], states: dict[str, str] | None, live_dead: bool
) -> str:
    kind = "live-dead (LDLD)" if live_dead else "live captures only"
    names = ((sex or "unknown sex") + (f" ({name})" if name else "") for name, sex in groups)
    lines = [f"Seasons {span[0]} to {span[-1]}, {kind}", f"Groups: {', '.join(names)}"]
    if states is not None:
        legend = ", ".join(f"{state} {name}" for name, state in states.items())
        lines.append(f"States: {legend}, {UNWEIGHED} class unknown")
    return "\n".join(lines)
