"""Posterior predictive checks, one for each source of data."""

from typing import Any

import numpy as np
import polars as pl
import xarray as xr
from scipy import stats

from models.engine.kernel import Vector
from models.ipm.design import Design, has_marks
from models.ipm.draws import flat, yearly_rates
from models.ipm.rates import Rates

_SAMPLES = 400


def predictive_checks(design: Design, draws: xr.Dataset, seed: int) -> pl.DataFrame:
    """`p_value` is how often data drawn from the model lie further from it than the real data.

    The discrepancy is Freeman-Tukey's, but for the harvest, whose standardised errors of
    prediction are summed in squares.
    """
    generator = np.random.default_rng(seed)
    step = max(draws.sizes["chain"] * draws.sizes["draw"] // _SAMPLES, 1)
    draws, data = draws.isel(draw=slice(None, None, step)), design.data
    rates = yearly_rates(draws, design.options.growth_first)
    surprise = flat(draws["harvest_surprise"])
    counts = int(data["counted"].sum()) * len(design.classes)
    pairs = {"harvest": (surprise, stats.chi2(counts).rvs(len(surprise), random_state=generator))}
    if has_marks(data):
        pairs |= _marking(data, rates, generator)
    if (assessed := data["assessed"].values.astype(int)).any():
        chance = _every_march(draws, "breeding_probability")
        replicate = generator.binomial(assessed, chance)
        pairs["breeding"] = _discrepancies(
            data["reproductive"].values, replicate, assessed * chance
        )
    if data["litters"].values.any():
        expected = data["litters"].values * _every_march(draws, "litter_size")
        pairs["litters"] = _discrepancies(
            data["fetuses"].values, generator.poisson(expected), expected
        )
    return pl.DataFrame(
        [
            (source, observed.mean(), replicate.mean(), (replicate >= observed).mean())
            for source, (observed, replicate) in pairs.items()
        ],
        schema=["source", "observed_discrepancy", "replicated_discrepancy", "p_value"],
        orient="row",
    )


def _every_march(draws: xr.Dataset, name: str) -> Any:
    return np.concatenate([flat(draws[name]), flat(draws[f"next_{name}"])[:, None]], axis=1)


def _marking(
    data: xr.Dataset, rates: Rates, generator: np.random.Generator
) -> dict[str, tuple[Vector, Vector]]:
    count, seasons, classes = rates.hunting.shape
    cohorts = seasons * classes
    october = rates.october[:, :, :classes]
    reporting = rates.reporting * data["tags_read"].values[:, None]
    alive = np.zeros((count, cohorts, classes))
    chances = np.zeros((count, cohorts, 2, seasons, classes))
    for t in range(seasons):
        chances[:, :, 0, t] = alive * rates.recapture[:, t, None]
        alive -= chances[:, :, 0, t]
        alive[:, t * classes : (t + 1) * classes] = np.eye(classes)
        alive = alive @ october[:, t]
        chances[:, :, 1, t] = alive * (rates.hunting * reporting)[:, t, None]
        alive *= 1 - rates.hunting[:, t, None]

    observed = np.stack([data["recaptured"], data["recovered"]], axis=2).reshape(chances.shape[1:])
    unweighed = data["recovered_unweighed"].values.reshape(cohorts, seasons)
    released = observed.sum(axis=(1, 2, 3)) + unweighed.sum(axis=1) + data["never"].values.ravel()
    cells = chances.reshape(count, cohorts, -1)
    cells = np.concatenate([cells, np.maximum(1 - cells.sum(2, keepdims=True), 0)], axis=2)
    replicate = generator.multinomial(released, cells / cells.sum(2, keepdims=True))
    replicate = replicate[..., :-1].reshape(chances.shape)
    expected = released[:, None, None, None] * chances
    # Recoveries are compared by season alone, since some were not weighed.
    recoveries = observed[:, 1].sum(axis=2) + unweighed
    return {
        "recaptures": _discrepancies(observed[:, 0], replicate[:, :, 0], expected[:, :, 0]),
        "recoveries": _discrepancies(
            recoveries, replicate[:, :, 1].sum(axis=3), expected[:, :, 1].sum(axis=3)
        ),
    }


def _discrepancies(observed: Any, replicate: Any, expected: Any) -> tuple[Vector, Vector]:
    def distance(counts: Any) -> Vector:
        return ((np.sqrt(counts) - np.sqrt(expected)) ** 2).reshape(len(expected), -1).sum(axis=1)

    return distance(observed), distance(replicate)
