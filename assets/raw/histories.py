"""MARK's capture histories made into trapping and necropsy rows, and a study's made into MARK's.

An occasion is a season. A state is a size class: 1 or A is the lightest, and u is unweighed.
"""

from collections.abc import Iterator, Sequence
from datetime import date

import polars as pl

from assets.raw.mark import Histories
from schemas.errors import UsageError
from schemas.settings import Settings

MOST_ANIMALS = 2_000_000
_UNSEEN, _UNWEIGHED = "0.", "u"
_COLUMNS = ("unit", "date", "tag", "sex", "mass_kg", "cause")


def to_records(
    histories: Histories,
    settings: Settings,
    *,
    unit: str,
    first_season: int,
    sexes: Sequence[str | None],
    live_dead: bool,
    classes: bool,
) -> dict[str, pl.DataFrame]:
    """The format has no dates or masses: each row gets a nominal one of its season and class."""
    if histories.animals > MOST_ANIMALS:
        raise UsageError(
            f"The file has {histories.animals:,} animals; the limit is {MOST_ANIMALS:,}."
        )
    if live_dead and len(histories.histories[0]) % 2:
        raise UsageError("A live-dead history has two characters a season, and these are odd.")
    if classes and None in sexes:
        raise UsageError("Class limits differ by sex. Give each group's with --groups, as in F,M.")
    calendar = settings.calendar
    trapping = next(
        (m for m in calendar.months if m in calendar.trapping_months), calendar.months[0]
    )
    hunting = next((m for m in calendar.months[::-1] if m in calendar.hunting_months), trapping)

    def day(season: int, month: int) -> date:
        return date(season + (month < calendar.season_start_month), month, 15)

    captures: list[tuple] = []
    deaths: list[tuple] = []
    for tag, sex, history, released in _animals(histories, sexes, unit):
        live, dead = (history[0::2], history[1::2]) if live_dead else (history, "")
        for season, state in enumerate(live, start=first_season):
            if state not in _UNSEEN:
                if not classes and state != "1":
                    raise UsageError(
                        f"The file has the state {state}. If states are classes, add --classes."
                    )
                mass = _nominal_mass(state, sex, settings) if classes else None
                captures.append((unit, day(season, trapping), tag, sex, mass, None))
        shot = [
            season for season, seen in enumerate(dead, start=first_season) if seen not in _UNSEEN
        ]
        if set(dead) - set(_UNSEEN + "1"):
            raise UsageError(f"The history {history} is not live-dead: a death is 0 or 1.")
        deaths += [(unit, day(season, hunting), tag, sex, None, "shot") for season in shot]
        if not released and not shot and captures and captures[-1][2] == tag:
            deaths.append((*captures[-1][:5], "other"))
    tables = {
        name: pl.DataFrame(rows, schema=_COLUMNS, orient="row", infer_schema_length=None)
        for name, rows in (("trapping", captures), ("necropsy", deaths))
        if rows
    }
    return {
        name: rows.drop("cause") if name == "trapping" else rows for name, rows in tables.items()
    }


def _animals(
    histories: Histories, sexes: Sequence[str | None], unit: str
) -> Iterator[tuple[str, str | None, str, bool]]:
    """Comments are the tags if there is a different one for each animal."""
    labels = {label.lower() for label in histories.labels if label}
    singly = all(sum(map(abs, counts)) == 1 for counts in histories.frequencies)
    labelled = singly and len(labels) == len(histories.histories)
    number = 0
    for line, history in enumerate(histories.histories):
        for sex, count in zip(sexes, histories.frequencies[line], strict=True):
            for _ in range(abs(count)):
                number += 1
                tag = histories.labels[line] if labelled else f"{unit}-{number:05}"
                yield tag, sex, history, count > 0


def _nominal_mass(state: str, sex: str | None, settings: Settings) -> float | None:
    if state == _UNWEIGHED:
        return None
    rank = int(state) - 1 if state.isdigit() else ord(state.upper()) - ord("A")
    classes = settings.classes
    if rank >= len(classes.names):
        raise UsageError(
            f"The file has the state {state}, but only {len(classes.names)} classes are set."
        )
    limits = classes.female_limits_kg if sex == "F" else classes.male_limits_kg
    edges = (0.5 * limits[0], *limits, 1.4 * limits[-1])
    return round((edges[rank] + edges[rank + 1]) / 2, 2)


def from_summary(
    seen: pl.DataFrame, class_names: Sequence[str], *, live_dead: bool, classes: bool
) -> tuple[Histories, str]:
    """A line for each animal of `summary.histories`, and a heading that says how to read them."""
    first, last = min(seen["season"]), max(seen["season"])
    groups = [sex for sex in ("F", "M", None) if sex in set(seen["sex"])]
    states = {name: "123456789"[rank] for rank, name in enumerate(class_names[:9])}
    animals: dict[tuple, list[str]] = {}
    for row in seen.sort("unit", "tag", "season").iter_rows(named=True):
        key = (row["unit"], row["tag"], row["sex"])
        history = animals.setdefault(key, ["0"] * 2 * (last - first + 1))
        at = 2 * (row["season"] - first)
        if row["captured"]:
            history[at] = states.get(row["captured_class"], _UNWEIGHED) if classes else "1"
        history[at + 1] = "1" if row["shot"] else "0"
    heading = [
        f"Seasons {first} to {last}, "
        + ("live-dead (LDLD)" if live_dead else "live captures only"),
        "Groups: " + ", ".join(sex or "unknown sex" for sex in groups),
    ]
    if classes:
        legend = ", ".join(f"{state} {name}" for name, state in states.items())
        heading.append(f"States: {legend}, {_UNWEIGHED} unweighed")
    histories = Histories(
        tuple("".join(each if live_dead else each[0::2]) for each in animals.values()),
        tuple(tuple(int(sex == group) for group in groups) for _, _, sex in animals),
        labels=tuple(tag for _, tag, _ in animals),
    )
    return histories, "\n".join(heading)
