"""Survival of the marked animals without classes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import polars as pl

from assets.reports.assessment.shared.blocks import Block, Grid, figures_table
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
FAMILIES = {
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


def rate_name(fit: PublishedFit, parameter: str) -> str:
    if parameter == "survival":
        apparent = fit.rows("recovered_if_dead").is_empty()
        return "Apparent survival" if apparent else "Survival"
    return _NAMES[parameter]


def whose(row: dict[str, Any], form: str) -> str:
    who = ", ".join(_WHO[label] for label in (row["sex"], row["category"]) if label)
    return form.format(who) if who else ""


def _rates(fit: PublishedFit) -> Block:
    rows = [
        [
            rate_name(fit, name),
            whose(row, "{}").capitalize() or "All",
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
            panels.append(Panel(series, rate_name(fit, name), percent=True))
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
        f"{best['family']} models, of {FAMILIES[best['family']]}. Detection is the chance of "
        "being seen again. Candidates within 2 of the best fit about as well.",
        tables=[Grid(heads, rows, range(2, 5))],
    )
