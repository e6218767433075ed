"""A transient life table response experiment (Koons et al. 2016): what moved the growth rate.

A season's growth rate is the ratio of expected March totals, given its rates and its structure.
Both decompositions are first-order, and are made for each posterior draw.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from models.ipm.posterior.draws import flat, yearly_rates
from models.ipm.posterior.rates import Rates

STRUCTURE = "structure"
_FIELDS = {
    "hunting_mortality": "hunting",
    "natural_mortality": "natural",
    "breeding_probability": "breeding",
    "litter_size": "litter",
    "postnatal_survival": "postnatal",
    "growth": "growth",
}
_STEP = 1e-6
_MOST_DRAWS = 1000


def decompose(draws: xr.Dataset, growth_first: bool) -> xr.Dataset:
    """Variables (chain, draw, ...) of the females, for the seasons that have numbers."""
    step = -(-draws.sizes["chain"] * draws.sizes["draw"] // _MOST_DRAWS)
    draws = draws.isel(draw=slice(None, None, step)).dropna("season", subset=["march_total"])
    rates = yearly_rates(draws, growth_first)
    march = flat(draws["march_abundance"]) + _STEP
    drivers = {name: getattr(rates, field) for name, field in _FIELDS.items()}
    if "transition" not in draws:
        del drivers["growth"]
    drivers[STRUCTURE] = march / march.sum(axis=-1, keepdims=True)
    growth_rate = _growth_rate(rates, drivers)

    means = {name: values.mean(axis=1, keepdims=True) for name, values in drivers.items()}
    deviations = {name: drivers[name] - means[name] for name in drivers}
    effects = _first_order(rates, means, deviations)
    # A driver's part is its covariance with the sum of all, so the parts add up to that variance.
    whole = sum(effect.sum(axis=-1) for effect in effects.values())
    parts = {
        name: np.einsum("stc,st->sc", effect, whole) / (growth_rate.shape[1] - 1)
        for name, effect in effects.items()
    }
    totals = np.column_stack([part.sum(axis=1) for part in parts.values()])

    middles = {name: (values[:, 1:] + values[:, :-1]) / 2 for name, values in drivers.items()}
    changes = _first_order(rates, middles, {n: np.diff(v, axis=1) for n, v in drivers.items()})
    change = np.stack([effect.sum(axis=-1) for effect in changes.values()], axis=-1)
    by_class = np.stack(
        [
            np.full_like(march[:, 0], np.nan) if name in ("postnatal_survival", STRUCTURE) else part
            for name, part in parts.items()
        ],
        axis=1,
    )
    variables: dict[str, Any] = {
        "growth_rate": (("season",), growth_rate),
        "growth_variance": ((), growth_rate.var(axis=1, ddof=1)),
        "explained_variance": ((), totals.sum(axis=1)),
        "variance_contribution": (("category",), totals),
        "variance_share": (("category",), totals / totals.sum(axis=1, keepdims=True)),
        "class_contribution": (("category", "size_class"), by_class),
        "change_contribution": (
            ("season", "category"),
            np.pad(change, ((0, 0), (1, 0), (0, 0)), constant_values=np.nan),
        ),
    }
    return xr.Dataset(
        {
            name: (("chain", "draw", *dims), values[None])
            for name, (dims, values) in variables.items()
        },
        {"season": draws["season"], "size_class": draws["size_class"], "category": list(drivers)},
    )


def _growth_rate(like: Rates, drivers: dict[str, Any]) -> Any:
    fields = {field: drivers[name] for name, field in _FIELDS.items() if name in drivers}
    # The young grow like the smallest class, unless the classes are ages.
    newborn = like.newborn[:, :1] if "growth" not in drivers else drivers["growth"][..., 0, :]
    rates = replace(like, **{"growth": like.growth[:, :1], "newborn": newborn, **fields})
    structure = drivers[STRUCTURE]
    return (structure * rates.projection.sum(axis=-1)).sum(axis=-1) / structure.sum(axis=-1)


def _first_order(like: Rates, at: dict[str, Any], moves: dict[str, Any]) -> dict[str, Any]:
    """For each driver, (sample, season, class): the growth rate's slope at `at` times the move."""
    shape = moves[STRUCTURE].shape
    at = {name: np.broadcast_to(values, moves[name].shape) for name, values in at.items()}
    baseline = _growth_rate(like, at)
    effects = {}
    for name, move in moves.items():
        masks = np.eye(shape[-1]) if move.ndim > 2 else np.ones(1)
        columns = []
        for mask in map(np.asarray, masks):
            nudge = _STEP * move * (mask[:, None] if move.ndim == 4 else mask)
            columns.append((_growth_rate(like, at | {name: at[name] + nudge}) - baseline) / _STEP)
        effects[name] = np.stack(columns, axis=-1)
    return effects
