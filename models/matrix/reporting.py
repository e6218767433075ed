"""One source's outlook as estimates and tables. Its arrays lead with one dimension of draws."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from models.estimates import STATISTICS, from_rows
from models.matrix.bag import compare_bags
from models.matrix.harvest import growth_rate_at
from models.matrix.outlook import Outlook, why_unreachable, within_reach
from models.matrix.rates import Array
from models.result import Result

Row = dict[str, Any]

_SEXES = ("F", "M")
_CURVE = np.linspace(0, 1, 21).round(2)
_RARELY_MISSED = 0.975


def report(source: str, found: Outlook, classes: Sequence[str], observed: Array) -> Result:
    """observed: (sex, class), the mean bag of a season; NaN for a sex that is not recorded."""
    bag_rows, bag_estimates = _bag(found, classes, observed)
    tables = {
        "matrix_advice": list(_advice(found, classes)),
        "matrix_curves": list(_curves(found, classes)),
        "matrix_bag": bag_rows,
    }
    return Result(
        from_rows({**row, "category": source} for row in [*_rows(found, classes), *bag_estimates]),
        tables={
            name: pl.DataFrame([{"source": source, **row} for row in rows]).fill_nan(None)
            for name, rows in tables.items()
        },
    )


def statistics(draws: Array) -> dict[str, float]:
    """A harvest out of reach is infinite. It counts in the quantiles, which are NaN if they fall
    on it; the mean and SD are of the other draws. A single draw has no spread."""
    found = dict.fromkeys(STATISTICS, np.nan)
    if np.isnan(draws).mean() > 1 - _RARELY_MISSED:
        return found
    draws = draws[~np.isnan(draws)]
    quantiles = np.quantile(draws, [0.025, 0.5, 0.975], method="nearest")
    lower, found["median"], upper = np.where(np.isfinite(quantiles), quantiles, np.nan).tolist()
    if len(draws) > 1:
        found |= {"lower": lower, "upper": upper}
    if not np.isnan(found["median"]):
        finite = draws[np.isfinite(draws)]
        found["mean"] = float(finite.mean())
        found["sd"] = float(finite.std(ddof=1)) if len(finite) > 1 else np.nan
    return found


def _rows(found: Outlook, classes: Sequence[str]) -> Iterator[Row]:
    state, harvest = found.state, found.harvest
    current = found.rates.females.hunting_mortality
    first_order = within_reach(harvest.first_order)
    quantities = {
        "growth_rate": state.growth_rate,
        "growth_rate_without_hunting": found.without_hunting,
        "generation_time": found.generation_time,
        "stable_structure": state.structure,
        "stable_bag": state.just_shot,
        "reproductive_value": state.reproductive_value,
        "current_harvest": current,
        "first_order_harvest": first_order,
        "exact_harvest": harvest.exact,
        "current_bag": found.bag(current),
        "first_order_bag": found.bag(first_order),
        "exact_bag": found.bag(harvest.exact),
        "growth_rate_if_all_shot": harvest.if_all_shot,
        "growth_rate_if_none_shot": harvest.if_none_shot,
    }
    for name, response in found.responses.items():
        quantities[f"sensitivity_to_{name}"] = response.sensitivity
        quantities[f"elasticity_to_{name}"] = response.elasticity
    for name, values in quantities.items():
        for cell in np.ndindex(values.shape[1:]):
            draws = values[:, *cell]
            if not np.isnan(draws).all():
                labels = {"sex": _SEXES[cell[0]] if len(cell) == 2 else "F"} if cell else {}
                labels |= {"size_class": classes[cell[-1]]} if cell else {}
                yield {"parameter": name, **labels, **statistics(draws)}
    if len(current) > 1:
        yield _single("probability_target_met", (state.growth_rate <= found.target).mean())
        for name, chance in zip(classes, np.isfinite(harvest.exact).mean(axis=0), strict=True):
            yield _single("probability_reachable", chance) | {"sex": "F", "size_class": name}


def _single(parameter: str, value: float) -> Row:
    return {"parameter": parameter, "mean": float(value), "median": float(value)}


def _advice(found: Outlook, classes: Sequence[str]) -> Iterator[Row]:
    harvest, current = found.harvest, found.rates.females.hunting_mortality
    shares = {
        "current": current,
        "first_order": within_reach(harvest.first_order),
        "exact": harvest.exact,
    }
    for index, name in enumerate(classes):
        row: Row = {
            "size_class": name,
            "target": found.target,
            "population": float(np.median(found.population)),
            "population_sexes": "F" if found.rates.males is None else "F and M",
        }
        for kind, share in shares.items():
            for measure, values in ("harvest", share), ("bag", found.bag(share)):
                summary = statistics(values[:, index])
                row[f"{kind}_{measure}"] = summary["median"]
                if kind == "exact":
                    row |= {f"exact_{measure}_{end}": summary[end] for end in ("lower", "upper")}
        reachable = float(np.isfinite(harvest.exact[:, index]).mean())
        row["probability_reachable"] = reachable if len(current) > 1 else np.nan
        yield row | {"advice": _sentence(row, found, index)}


def _sentence(row: Row, found: Outlook, index: int) -> str:
    harvest, name = found.harvest, row["size_class"]
    if np.isnan(row["exact_harvest"]):
        limits = (harvest.exact, harvest.if_all_shot, harvest.if_none_shot)
        middle = [np.quantile(values[:, index], 0.5, method="nearest") for values in limits]
        text = (
            f"A growth rate of {found.target:g} cannot be reached through {name} females alone: "
            f"{why_unreachable(name, *middle)}."
        )
    else:
        text = (
            f"For a growth rate of {found.target:g}, shoot {row['exact_harvest']:.0%} of {name} "
            f"females ({row['exact_bag']:.0f} animals) in place of {row['current_harvest']:.0%} "
            f"({row['current_bag']:.0f})."
        )
    if 1 - _RARELY_MISSED < row["probability_reachable"] < _RARELY_MISSED:
        text += (
            f" The chance that this class alone can do it is {row['probability_reachable']:.0%}."
        )
    return text


def _curves(found: Outlook, classes: Sequence[str]) -> Iterator[Row]:
    for mortality in _CURVE.tolist():
        rates = growth_rate_at(found.rates, mortality)
        for name, draws in zip(classes, rates.T, strict=True):
            summary = statistics(draws)
            met = float((draws <= found.target).mean()) if len(draws) > 1 else np.nan
            yield {
                "size_class": name,
                "harvest": mortality,
                "growth_rate": summary["median"],
                "lower": summary["lower"],
                "upper": summary["upper"],
                "probability_target_met": met,
            }


def _bag(found: Outlook, classes: Sequence[str], observed: Array) -> tuple[list[Row], list[Row]]:
    shot = found.state.shot.mean(axis=0)
    cells = np.nonzero(~np.isnan(observed[: len(shot)]))
    if not (len(cells[0]) > 1 and shot[cells].sum() > 0 and observed[cells].sum() > 0):
        return [], []
    fit = compare_bags(shot[cells], observed[cells])
    rows = [
        {"sex": _SEXES[sex], "size_class": classes[index], "predicted": expected, "observed": seen}
        for sex, index, expected, seen in zip(
            *cells, fit.predicted.tolist(), observed[cells].tolist(), strict=True
        )
    ]
    spread = dict(zip(("sd", "lower", "upper"), (fit.slope_se, *fit.slope_interval), strict=True))
    return rows, [_single("bag_slope", fit.slope) | spread, _single("bag_r_squared", fit.r_squared)]
