"""MARK's capture histories made into trapping and necropsy rows, and a study's made into MARK's.

An occasion is a season. A state is a class: 1 or A is the first, and u is unknown.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from datetime import date

import polars as pl

from assets.exchange.mark import Histories
from schemas.errors import UsageError
from schemas.rules.tags import form
from schemas.settings import Settings

MOST_ANIMALS = 2_000_000
_UNSEEN, _UNWEIGHED = "0.", "u"
_COLUMNS = (
    "unit",
    "date",
    "tag",
    "sex",
    "mass_kg",
    "size_class",
    "cause",
    "mark_group",
    "not_sought",
)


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
    if histories.animals > MOST_ANIMALS:
        raise UsageError(
            f"The file has {histories.animals:,} animals; the limit is {MOST_ANIMALS:,}."
        )
    if live_dead and len(histories.histories[0]) % 2:
        raise UsageError("A live-dead history has two characters a season, and these are odd.")
    by_limits = settings.classes.by_limits
    if classes and by_limits and None in sexes:
        raise UsageError("Class limits differ by sex. Give each group's with --groups, as in F,M.")
    calendar = settings.calendar
    trapping = next(
        (m for m in calendar.months if m in calendar.trapping_months), calendar.months[0]
    )
    hunting = next((m for m in calendar.months[::-1] if m in calendar.hunting_months), trapping)

    # An occasion's captures come before its deaths. Trapping that follows the hunt opens the
    # next season's occasion, so it is dated in the season before.
    lead = int(calendar.months.index(trapping) > calendar.months.index(hunting))

    def day(season: int, month: int) -> date:
        return date(season + (month < calendar.season_start_month), month, 15)

    captures: list[tuple] = []
    deaths: list[tuple] = []
    for tag, sex, group, history, released in _animals(histories, sexes, unit, taken):
        live, dead = (history[0::2], history[1::2]) if live_dead else (history, "")
        dots = " ".join(str(first_season + at) for at, state in enumerate(live) if state == ".")
        for season, state in enumerate(live, start=first_season):
            if state not in _UNSEEN:
                if not classes and state != "1":
                    raise UsageError(
                        f"The file has the state {state}. If states are classes, add --classes."
                    )
                size = _nominal_size(state, sex, settings) if classes else (None, None)
                when = day(season - lead, trapping)
                captures.append((unit, when, tag, sex, *size, None, group, dots or None))
        shot = [
            season for season, seen in enumerate(dead, start=first_season) if seen not in _UNSEEN
        ]
        if set(dead) - set(_UNSEEN + "1"):
            raise UsageError(f"The history {history} is not live-dead: a death is 0 or 1.")
        deaths += [
            (unit, day(season, hunting), tag, sex, None, None, "shot", None, None)
            for season in shot
        ]
        if not released and not shot and captures and captures[-1][2] == tag:
            deaths.append((*captures[-1][:6], "other", None, None))
    tables = {
        name: pl.DataFrame(rows, schema=_COLUMNS, orient="row", infer_schema_length=None)
        for name, rows in (("trapping", captures), ("necropsy", deaths))
        if rows
    }
    unused = ("size_class", "cause", "mark_group", "not_sought")
    return {
        name: rows.drop(each for each in unused if not rows[each].count())
        for name, rows in tables.items()
    }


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
            "writes "
            "them again. The models read a dot as 0, a miss, unless nothing was caught in that "
            "season, so recapture may come out too low."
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
    columns = list(zip(*histories.covariates, strict=True))
    if whole := [each for each in columns if all(value.is_integer() for value in each)]:
        yield (
            f"{len(whole)} columns of whole numbers after the groups are left out, as covariates. "
            f"If they are groups, {sum(abs(value) for each in whole for value in each):,.0f} "
            "animals are missing: remove the files just written, and name every group in --groups."
        )
    if others := len(columns) - len(whole) + len(histories.unread):
        yield f"{others} columns of covariates are left out."
    if _is_labelled(histories) and (used := _in_use(histories, taken)):
        yield (
            f"The unit already has a tag {used[0]}, so the comments are not taken for tags, and "
            "these animals get numbers of their own."
        )


def _nominal_size(
    state: str, sex: str | None, settings: Settings
) -> tuple[float | None, str | None]:
    """A mass within the class, or its name where classes have no limits."""
    if state == _UNWEIGHED:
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
    dotted = {
        int(each)
        for text in seen["not_sought"].drop_nulls().unique()
        for each in text.split()
        if re.fullmatch(r"(?:19|20)\d\d", each)
    }
    covered = {*seen["season"], *dotted, *seasons}
    first, last = min(covered), max(covered)
    states = {name: "123456789"[rank] for rank, name in enumerate(class_names[:9])}
    animals: dict[tuple, list[str]] = {}
    removed = set()
    for row in seen.sort("unit", "tag", "season").iter_rows(named=True):
        key = (row["unit"], row["tag"], (row["mark_group"], row["sex"]))
        if key not in animals:
            dots = (row["not_sought"] or "").split()
            years = map(str, range(first, last + 1))
            animals[key] = [
                each for season in years for each in ("." if season in dots else "0", "0")
            ]
        history, at = animals[key], 2 * (row["season"] - first)
        if row["captured"]:
            history[at] = states.get(row["captured_class"], _UNWEIGHED) if classes else "1"
        history[at + 1] = "1" if row["shot"] else "0"
        if row["captured"] and not row["released"]:
            removed.add(key)
    groups = sorted(
        {group for _, _, group in animals},
        key=lambda group: (
            (group[0] or "").zfill(9) if (group[0] or "").isdigit() else group[0] or "",
            group[1] or "U",
        ),
    )
    heading = [
        f"Seasons {first} to {last}, "
        + ("live-dead (LDLD)" if live_dead else "live captures only"),
        "Groups: "
        + ", ".join(
            f"{sex or 'unknown sex'}" + (f" ({name})" if name else "") for name, sex in groups
        ),
    ]
    if classes:
        legend = ", ".join(f"{state} {name}" for name, state in states.items())
        heading.append(f"States: {legend}, {_UNWEIGHED} class unknown")
    histories = Histories(
        tuple("".join(each if live_dead else each[0::2]) for each in animals.values()),
        tuple(
            tuple((key[2] == group) * (-1 if key in removed else 1) for group in groups)
            for key in animals
        ),
        labels=tuple(tag for _, tag, _ in animals),
    )
    return histories, "\n".join(heading)
