"""Each sex apart: goodness of fit, the ranking of the models, and the estimates."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
import xarray as xr

from models.estimates import from_rows
from models.marking.goodness.components import MEANINGS, GoodnessOfFit, goodness_of_fit
from models.marking.multistate.candidates import MODELS, Maximum
from models.marking.multistate.records import SEXES, moves, require_data, without_empty_classes
from models.marking.multistate.selection import akaike_weights, estimate, rank_models, supported
from models.marking.multistate.uncertainty import draw_rates
from models.result import Check, NotEnoughData, Result

Row = dict[str, Any]

_DRAWS = 2000
_NEXT_TO_NONE = 0.01
_LEAVERS = (
    "the model fits poorly. If animals leave the trapping area for good, this survival is only "
    "apparent, and too low. The model survival allows for that."
)
# Above this p, a poor fit is left to ĉ, which widens the intervals.
_WARNING_LEVEL = 0.01
_POOR_FIT = "The marked animals do not behave as the model assumes, so its rates may be biased."
_LOST_TAGS = (
    "An animal that loses its tag counts as dead, and no check can see that. If tags are lost, "
    "survival is too low and natural mortality too high."
)
_FLAGS = {
    "unknown": "the data say next to nothing of {}, so no value is given.",
    "redundant": "the data cannot tell apart {}. Other values in their intervals fit as well: go "
    "by the intervals, or by survival and recovery_probability.",
    "boundary": "a supported model puts these at 0 or 1, so go by their intervals: {}.",
}


@dataclass(frozen=True)
class Options:
    reporting_probability: float | None = None
    c_hat: float | None = None
    starts: int = 10
    seed: int = 1


@dataclass(frozen=True)
class _SexFit:
    estimates: list[Row]
    tables: dict[str, list[Row]]
    goodness: GoodnessOfFit
    draws: xr.Dataset | None
    caveats: list[str]


def fit_multistate(data: xr.Dataset, options: Options) -> Result:
    """data: the m-array of each `sex`, and `live` and `dead` (animal, season) with `animal_sex`.
    If any animal was not released at its last capture, `removed` says which."""
    fits, caveats = {}, []
    for index, (sex, who) in enumerate(SEXES.items()):
        own = data.sel(sex=sex).isel(animal=data["animal_sex"].values == sex)
        try:
            fits[sex] = _fit_sex(own, options, np.random.default_rng([options.seed, index]))
            caveats += [f"{who}: {caveat}" for caveat in fits[sex].caveats]
        except NotEnoughData as reason:
            caveats.append(f"{who} are skipped: {reason}")
    if not fits:
        raise NotEnoughData(" ".join(caveats))
    draws = [fit.draws.expand_dims(sex=[sex], axis=2) for sex, fit in fits.items() if fit.draws]
    tables = {
        name: [{"sex": sex, **row} for sex, fit in fits.items() for row in fit.tables[name]]
        for name in next(iter(fits.values())).tables
    }
    check = _check({sex: fit.goodness for sex, fit in fits.items()})
    doubtful = any(fit.goodness.overall.p_value < _WARNING_LEVEL for fit in fits.values())
    return Result(
        from_rows({"sex": sex, **row} for sex, fit in fits.items() for row in fit.estimates),
        draws=xr.concat(draws, "sex") if draws else None,
        tables={
            name: pl.DataFrame(rows, infer_schema_length=None).fill_nan(None)
            for name, rows in tables.items()
        },
        checks=(check,),
        caveats=(*[f"{_POOR_FIT} {check.message}"] * doubtful, *caveats, _LOST_TAGS),
        doubtful=doubtful,
    )


def _fit_sex(data: xr.Dataset, options: Options, generator: np.random.Generator) -> _SexFit:
    require_data(data)
    data, empty = without_empty_classes(data)
    classes = data["size_class"].values.tolist()
    animals = np.where(data["removed"].values, -1, 1) if "removed" in data else None
    goodness = goodness_of_fit(data["live"].values, data["dead"].values, animals)
    c_hat = options.c_hat or float(np.fmax(goodness.overall.c_hat, 1))
    ranked = rank_models(data, c_hat, options.reporting_probability, options.starts, generator)
    found = estimate(ranked, c_hat)
    rates: list[Row] = [
        {
            "parameter": quantity.parameter,
            "size_class": None if quantity.size_class is None else classes[quantity.size_class],
            "to_class": None if quantity.to_class is None else classes[quantity.to_class],
            "estimate": float(found.value[index]),
            "best_model_estimate": float(found.best_model[index]),
            "sd": float(found.sd[index]),
            "lower": float(found.lower[index]),
            "upper": float(found.upper[index]),
            "status": found.status[index],
        }
        for index, quantity in enumerate(ranked[0].candidate.layout.quantities)
    ]
    _forget_unseen_growth(rates, data)
    estimates = [
        row | {"category": row["to_class"], "mean": row["estimate"], "median": row["estimate"]}
        for row in rates
    ]
    estimates.append({"parameter": "c_hat", "mean": c_hat, "median": c_hat})
    usable = not empty and not any(
        row["status"] == "unknown" and row["parameter"] in ("growth", "survival") for row in rates
    )
    return _SexFit(
        estimates,
        {
            "multistate_rates": rates,
            "multistate_models": list(_ranking(ranked, c_hat)),
            "multistate_goodness_of_fit": test_rows(goodness),
        },
        goodness,
        _draws(ranked, c_hat, classes, generator) if usable else None,
        [*_caveats(rates, ranked, c_hat, empty), *[_LEAVERS] * (goodness.overall.p_value < 0.05)],
    )


def _forget_unseen_growth(rates: list[Row], data: xr.Dataset) -> None:
    """Growth that no animal was seen to make comes from the shape of the model alone."""
    seen, classes = moves(data), data["size_class"].values.tolist()
    entered = dict(zip(classes, np.triu(seen, 1).sum(axis=0), strict=True))
    growth = [row for row in rates if row["parameter"] == "growth"]
    unfounded = {name for name, row in zip(classes, seen, strict=True) if not row.any()} | {
        row["size_class"]
        for row in growth
        if row["to_class"] != row["size_class"]
        and not entered[row["to_class"]]
        and row["estimate"] > _NEXT_TO_NONE
    }
    for row in growth:
        if row["size_class"] in unfounded:
            row |= dict.fromkeys(("estimate", "best_model_estimate", "sd"), np.nan)
            row |= {"lower": 0.0, "upper": 1.0, "status": "unknown"}


def test_rows(goodness: GoodnessOfFit) -> list[Row]:
    return [
        {"test": name, "statistic": test.statistic, "df": test.df}
        | {"p_value": test.p_value, "c_hat": test.c_hat}
        for name, test in {**goodness.components, "overall": goodness.overall}.items()
    ]


def ranking_row(ranked: list[Maximum], index: int, c_hat: float) -> Row:
    """How one of the ranked candidates compares with the others."""
    maximum = ranked[index]
    return {
        "parameters": maximum.parameters,
        "redundant_parameters": len(maximum.point) - maximum.parameters,
        "log_likelihood": maximum.log_likelihood,
        "c_hat": c_hat,
        "criterion": "QAIC" if c_hat > 1 else "AIC",
        "score": maximum.qaic(c_hat),
        "difference": max(maximum.qaic(c_hat) - ranked[0].qaic(c_hat), 0),
        "weight": float(akaike_weights(ranked, c_hat)[index]),
        "starts_at_best": maximum.starts_at_best,
    }


def _ranking(ranked: list[Maximum], c_hat: float) -> Iterator[Row]:
    for index, maximum in enumerate(ranked):
        hunting_by_class, natural_by_class = MODELS[maximum.candidate.name]
        yield {
            "rank": index + 1,
            "candidate": maximum.candidate.name,
            "hunting_by_class": hunting_by_class,
            "natural_by_class": natural_by_class,
            **ranking_row(ranked, index, c_hat),
        }


def _draws(
    ranked: list[Maximum], c_hat: float, classes: list[str], generator: np.random.Generator
) -> xr.Dataset | None:
    general = max(supported(ranked, c_hat), key=lambda maximum: maximum.parameters)
    if (rates := draw_rates(general, c_hat, _DRAWS, generator)) is None:
        return None
    layout, rates, by_class = general.candidate.layout, rates[None], ("chain", "draw", "size_class")
    return xr.Dataset(
        {
            "natural_mortality": (by_class, rates[..., layout.natural]),
            "hunting_mortality": (by_class, rates[..., layout.hunting]),
            "recapture_probability": (by_class, rates[..., layout.recapture]),
            "reporting_probability": (by_class[:2], rates[..., -1]),
            "transition": ((*by_class, "to_class"), layout.transition(rates)),
        },
        {"chain": [0], "draw": np.arange(_DRAWS), "size_class": classes, "to_class": classes},
    )


def _caveats(
    rates: list[Row], ranked: list[Maximum], c_hat: float, empty: list[str]
) -> Iterator[str]:
    if empty:
        yield (
            f"no marked animal was ever seen in the class {' or '.join(empty)}. Such a class gets "
            "no rates and no growth into it, and the fit assumes that no animal was in it."
        )
    for status, sentence in _FLAGS.items():
        classes: dict[str, list[str]] = {}
        for row in rates:
            if row["status"] == status:
                label = " to ".join(filter(None, [row["size_class"], row["to_class"]]))
                classes.setdefault(row["parameter"], []).extend([label] if label else [])
        if classes:
            names = [f"{name} ({', '.join(of)})" if of else name for name, of in classes.items()]
            known_by = " Setting multistate.reporting_probability would narrow them."
            ridge = status == "redundant" and "reporting_probability" in classes
            yield sentence.format(", ".join(names)) + (known_by if ridge else "")
    if rates[-1]["status"] in ("estimated", "boundary") and len(ranked) > 1:
        yield (
            "the reporting probability, and so the split of deaths between hunting and natural "
            "causes, rests on natural mortality being the same in every class."
        )
    if ranked[0].starts_at_best < 2:
        yield "only one start reached the best maximum. Raise multistate.starts."
    if c_hat > 3:
        yield f"ĉ is {c_hat:.1f}: above 3, the model is probably wrong in kind, not merely noisy."


def _check(by_sex: dict[str, GoodnessOfFit]) -> Check:
    sentences, passed = [], True
    for sex, goodness in by_sex.items():
        overall = goodness.overall
        if not overall.df:
            sentences.append(f"{SEXES[sex]}: too few were seen again to test the fit.")
            continue
        sentences.append(
            f"{SEXES[sex]}: χ² {overall.statistic:.1f} on {overall.df} df, "
            f"p = {overall.p_value:.3f}, ĉ = {overall.c_hat:.2f}."
        )
        if overall.p_value < 0.05:
            tests = goodness.components
            worst = min(tests, key=lambda name: np.nan_to_num(tests[name].p_value, nan=1))
            sentences.append(f"It fits poorly, most of all in {worst}: {MEANINGS[worst]}.")
            passed = False
    return Check("goodness_of_fit", passed, " ".join(sentences))
