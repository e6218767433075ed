"""Survival of the marked animals without classes, and the opening of a unit that has only that."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import polars as pl

from assets.listing import listing
from assets.reports.assessment.shared.blocks import Block, Grid, figures_table
from assets.reports.assessment.shared.opening import (
    Opening,
    matrix_advice,
    place_caveats,
    standing_line,
)
from assets.reports.figures.charts import Chart, Panel, estimated
from assets.reports.shared import words
from assets.reports.shared.published import Place, PublishedFit

_Topic = Callable[[Place], Iterable[Block]]

_NAMES = {
    "recapture_probability": "Recapture",
    "recovered_if_dead": "Reported shot, of those that die",
    "recovery_probability": "Reported shot in a season, of those alive",
    "fidelity": "Survivors that stay in the trapping area",
}
_WHO = {"F": "females", "M": "males", "newly_marked": "newly marked", "later": "later seasons"}
_FAMILIES = {
    "Cormack-Jolly-Seber": "live recaptures",
    "Seber": "dead recoveries",
    "Burnham": "live recaptures and dead recoveries",
}
_VARIES = {"constant": "Constant", "by_sex": "By sex", "by_season": "By season"}


def survival(place: Place) -> Iterator[Block]:
    if fit := place.fits.get("survival"):
        yield _rates(fit)
        if chart := _by_season(fit):
            text = (
                "From the best candidate. A season's survival runs from its trapping to the next "
                "season's. A rate that the records cannot give is left out."
            )
            yield Block("Season by season", fit, text, chart)
        yield _ranking(fit)
    elif (fit := place.fits.get("multistate")) and not fit.classes:
        yield _rates(fit)


def with_classes(topic: _Topic) -> _Topic:
    """The topic without a fit of multistate that has no classes. `survival` shows that one."""

    def blocks(place: Place) -> Iterable[Block]:
        fits = {n: fit for n, fit in place.fits.items() if n != "multistate" or fit.classes}
        return topic(replace(place, fits=fits))

    return blocks


def opening(place: Place, fit: PublishedFit) -> Opening:
    name, best = _name(fit, "survival"), fit.table("survival_models").row(0, named=True)
    constant = fit.rows("survival", sex=None, season=None).rows(named=True)
    by_sex = fit.rows("survival").drop_nulls("sex").rows(named=True)
    varies = {
        "constant": "The records show no clear difference between seasons.",
        "by_sex": f"It differs by sex: {_listed(by_sex)}.",
        "by_season": "It differs between seasons, as the figure below shows.",
    }
    marks = [mark for one in place.fits.values() for mark in one.marks]
    sentences = {
        "Survival": [
            f"{name} from one season to the next, taken as constant: {_listed(constant)}.",
            varies[best["survival"]],
        ],
        "Trend": ["Marks alone give no numbers of animals, and no trend in them."],
        "Certainty": [f"It rests on {_FAMILIES[best['family']]}. Brackets are 95% intervals."],
        "Advice": list(matrix_advice(place)) if "matrix" in place.fits else [],
        "Caveats": list(dict.fromkeys([*place_caveats(place, marks), *fit.stored.record.caveats])),
    }
    shares = [f"{words.percent(row['median'])}{_whose(row, ' ({})')}" for row in constant]
    headline = f"{name.lower()} is about {listing(shares)} a year"
    return Opening(place.name, standing_line(place, fit), headline, marks, sentences)


def _name(fit: PublishedFit, parameter: str) -> str:
    if parameter == "survival":
        apparent = fit.rows("recovered_if_dead").is_empty()
        return "Apparent survival" if apparent else "Survival"
    return _NAMES[parameter]


def _whose(row: dict[str, Any], form: str) -> str:
    who = ", ".join(_WHO[label] for label in (row["sex"], row["category"]) if label)
    return form.format(who) if who else ""


def _listed(rows: list[dict[str, Any]]) -> str:
    return "; ".join(f"{_whose(row, '{} ')}{words.interval(row, words.percent)}" for row in rows)


def _rates(fit: PublishedFit) -> Block:
    rows = [
        [
            _name(fit, name),
            _whose(row, "{}").capitalize() or "All",
            words.interval(row, words.percent),
        ]
        for name in ("survival", *_NAMES)
        for row in fit.rows(name, season=None).iter_rows(named=True)
    ]
    return Block(
        "Rates of the marked animals, with no classes",
        fit,
        "Maximum-likelihood estimates, taken as constant in time.",
        tables=[figures_table(["Rate", "Animals", "Estimate"], rows, labels=2)],
    )


def _by_season(fit: PublishedFit) -> Chart | None:
    panels = []
    for name in "survival", "recapture_probability", "recovered_if_dead":
        parts = fit.rows(name).drop_nulls("season").partition_by("category", as_dict=True)
        series = [
            estimated("trace", rows, label=_WHO.get(category), style=int(category == "later"))
            for (category,), rows in parts.items()
        ]
        if series:
            panels.append(Panel(series, _name(fit, name), percent=True))
    return Chart("survival", panels, min(len(panels), 2), 2.7) if panels else None


def _ranking(fit: PublishedFit) -> Block:
    models: pl.DataFrame = fit.table("survival_models")
    best = models.row(0, named=True)
    rows = [
        [
            *(_VARIES[row[name]] for name in ("survival", "detection")),
            str(row["parameters"]),
            words.decimal(row["difference"]),
            words.percent(row["weight"]),
        ]
        for row in models.iter_rows(named=True)
    ]
    heads = ["Survival", "Detection", "Parameters", f"Δ{best['criterion']}", "Support"]
    return Block(
        "The candidates, best first",
        fit,
        f"{best['family']} models, of {_FAMILIES[best['family']]}. Detection is the chance of "
        "being seen again. Candidates within 2 of the best fit about as well.",
        tables=[Grid(heads, rows, range(2, 5))],
    )
