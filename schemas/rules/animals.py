"""Rules about a tagged animal's life: its captures and its carcass, in order of date.

A row is judged only against earlier ones, so a later delivery never changes an earlier season.
"""

from dataclasses import dataclass, field

import polars as pl

from schemas.rules.conditions import CORRECT_OR_ACCEPT, Condition, cell, say
from schemas.rules.lives import Life, in_order
from schemas.settings.population import Classes

_EVIDENCE = ("died", "sexed", "heavier", "aged", "marked_elsewhere", "same_day", "impossible")
_NO_TAG = 'If the word means "no tag", map it to "" in codes.tag, in study.toml.'


@dataclass
class _Animal:
    """What the rows accepted so far say of one tag. Each text ends in the place that says it."""

    marked: str | None = None
    sex: str | None = None
    sexed: str | None = None
    died: str | None = None
    aged: dict | None = None
    largest: list[dict] = field(default_factory=list)
    captures: dict[object, str] = field(default_factory=dict)
    life: Life = field(default_factory=Life)


def size_rank(mass: float, sex: str, classes: Classes) -> int:
    return sum(mass >= least for least in classes.least_masses(sex))


def follow_animals(
    captures: pl.DataFrame, carcasses: pl.DataFrame, classes: Classes, most_seasons: float
) -> pl.DataFrame:
    """For each tagged row (`dead`, `position`), the earlier rows that speak against it."""
    events = in_order(captures, carcasses)
    animals: dict[tuple[str, str], _Animal] = {}
    first_marked: dict[str, _Animal] = {}
    spellings: dict[str, str] = {}
    trapping_units = set()
    verdicts = []
    for event in events.iter_rows(named=True):
        tag, unit = event["tag"].lower(), event["unit"]
        animal = animals.setdefault((unit, tag), _Animal())
        elsewhere = None if animal.marked else first_marked.get(tag)
        # A unit that traps may number its own tags, so its rows are compared only with each other.
        if elsewhere and event["dead"] and unit not in trapping_units:
            animal = elsewhere
        verdict = _judge(animal, event, classes)
        if not any(verdict.values()):
            verdict["impossible"] = animal.life.objection(event, most_seasons)
        if event["dead"] and not animal.marked and not captures.is_empty():
            verdict = {"unmarked": not elsewhere}
        if not verdict.get("died") and not verdict.get("sexed"):
            _remember(animal, event)
            verdict["marked_elsewhere"] = elsewhere.marked if elsewhere else None
            if not event["dead"]:
                first_marked.setdefault(tag, animal)
                trapping_units.add(unit)
        verdicts.append(verdict | {"spelling": spellings.setdefault(tag, event["tag"])})
    schema = dict.fromkeys(("spelling", *_EVIDENCE), pl.String()) | {"unmarked": pl.Boolean()}
    return events.select("dead", "position").hstack(pl.DataFrame(verdicts, schema=schema))


def _judge(animal: _Animal, event: dict, classes: Classes) -> dict:
    if animal.died:
        return {"died": animal.died}
    if animal.life.removed and not event["dead"]:
        return {"died": animal.life.removed}
    if event["sex"] and animal.sex and event["sex"] != animal.sex:
        return {"sexed": animal.sexed}
    verdict = {}
    if not event["dead"] and event["date"] and event["date"] in animal.captures:
        verdict["same_day"] = animal.captures[event["date"]]
    if classes.by_age:
        return verdict | {"aged": _against_age(animal, event, classes)}
    if not classes.by_limits:
        return verdict
    sex = animal.sex or event["sex"]
    now = _rank(event, sex, classes)
    earlier = [(_rank(row, sex, classes), row) for row in animal.largest]
    before, row = max(earlier, key=lambda pair: pair[0] or 0, default=(None, {}))
    if now is not None and before is not None and now < before:
        weighed = "" if row["mass_kg"] is None else f" at {row['mass_kg']:g} kg"
        verdict["heavier"] = (
            f"{classes.names[now]}, but it was {classes.names[before]}{weighed} {row['when']}"
        )
    return verdict


def _against_age(animal: _Animal, event: dict, classes: Classes) -> str | None:
    """An animal is one class up in each season, and cannot be caught before it is born."""
    stated, names, first = event["size_class"], classes.names, animal.aged or animal.life.first
    if not stated or not first:
        return None
    seasons = event["season"] - first["season"]
    if animal.aged:
        due = names[min(names.index(first["size_class"]) + seasons, len(names) - 1)]
        return (
            None
            if stated == due
            else f"{stated}, but it was {first['size_class']} {first['when']}. Its history has it "
            f"as {due}"
        )
    if stated != names[-1] and classes.first_age + names.index(stated) < seasons:
        return f"{stated}, so it was not yet born when it was caught {first['when']}"
    return None


def _rank(event: dict, sex: str | None, classes: Classes) -> int | None:
    if sex and event["mass_kg"] is not None:
        return size_rank(event["mass_kg"], sex, classes)
    return classes.names.index(event["size_class"]) if event["size_class"] else None


def _remember(animal: _Animal, event: dict) -> None:
    when = event["when"]
    if event["dead"]:
        animal.died = animal.died or when
        return
    animal.marked = animal.marked or f"in {event['unit']} {when}"
    if event["sex"] and not animal.sex:
        animal.sex, animal.sexed = event["sex"], f"{event['sex']} {when}"
    animal.aged = animal.aged or (event if event["size_class"] else None)
    animal.largest = sorted([*animal.largest, event], key=lambda row: -(row["mass_kg"] or 0))
    animal.life.add(event)
    animal.captures.setdefault(event["date"], event["place"])


def animal_conditions(*, dead: bool) -> list[Condition]:
    """Over rows joined to the result of `follow_animals`."""
    tag = ("tag ", cell("tag"))

    def given(rule: str, column: str, evidence: str, before: str, after: str) -> Condition:
        shown = pl.col(evidence)
        return Condition(rule, column, shown.is_not_null(), say(*tag, before, shown, after))

    conditions = [
        given(
            "sex_changed",
            "sex",
            "sexed",
            " was ",
            ". Correct the sex or the tag, here or there, in corrections.csv.",
        ),
        given("class_shrank", "mass_kg", "heavier", " is now ", f". {CORRECT_OR_ACCEPT}"),
        given("age_changed", "size_class", "aged", " is now ", f". {CORRECT_OR_ACCEPT}"),
        given("implausible_history", "tag", "impossible", " ", f". {CORRECT_OR_ACCEPT}"),
        given(
            "other_unit",
            "unit",
            "marked_elsewhere",
            " was put on ",
            f". Check that this is the same animal. {CORRECT_OR_ACCEPT}",
        ),
    ]
    if not dead:
        remedy = ". Correct a tag or a date, here or there, in corrections.csv."
        return [
            *conditions,
            given("caught_after_death", "tag", "died", " was dead or taken away ", remedy),
            given(
                "duplicate_capture",
                "tag",
                "same_day",
                " was already caught that day (",
                "). Drop the row, or accept the warning, in corrections.csv.",
            ),
        ]
    remedy = ". In corrections.csv, drop this row if it is the same animal; if not, correct or "
    unmarked = say(
        *tag,
        " is in no accepted capture up to this date. The carcass counts as unmarked. Check the "
        f"tag, leading zeros included. {CORRECT_OR_ACCEPT}",
        pl.lit(" It may be ") + pl.col("^similar$") + pl.lit("."),
    )
    return [
        *conditions,
        given(
            "shot_twice",
            "tag",
            "died",
            " was already on a carcass ",
            f"{remedy}empty the tag. {_NO_TAG}",
        ),
        Condition("unknown_tag", "tag", pl.col("unmarked"), unmarked),
    ]
