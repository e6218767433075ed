"""Draws of the yearly mortalities, their correlations, and survival without hunting."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from models.engine.kernel import Matrix, Vector
from models.engine.priors import Prior, values_at
from models.engine.samplers.sampling import Posterior, Sampler, Tuning, sample
from models.marking.additivity.correlations import intrinsic_bias, mortalities, process_summaries
from models.marking.additivity.experts import draw_limits
from models.marking.additivity.kernel import log_posterior, to_plain
from models.marking.additivity.plain import listed_priors

TUNING = Tuning(tune=400, draws=600, target_accept=0.9)


def sample_posterior(
    marking: xr.Dataset,
    priors: Mapping[str, Prior],
    ranges: Matrix,
    expert_variance: Sequence[float],
    sampler: Sampler,
) -> Posterior:
    """marking: an m-array of one class. ranges: (expert, 2), with at least one row."""
    listed, seasons = listed_priors(marking, priors), marking.sizes["season"]
    density = log_posterior(marking, listed)
    free = [prior for prior in listed if not prior.is_fixed]
    shown = _informed_seasons(marking)
    caught = shown & marking["trapped"].values & (np.arange(seasons) > 0)

    def start(generator: np.random.Generator) -> Vector:
        values = [prior.distribution().ppf(generator.uniform(0.25, 0.75)) for prior in free]
        point = [prior.unconstrain(value) for prior, value in zip(free, values, strict=True)]
        return np.concatenate([point, generator.normal(0, 0.5, 2 * seasons)])

    def expand(points: Matrix, generator: np.random.Generator) -> xr.Dataset:
        points = to_plain(density, points)
        values = values_at(density.data.priors, points)
        hunting, natural = mortalities(values[:, :5], *np.split(points[:, len(free) :], 2, axis=1))
        single = process_summaries(values[:, :5])
        low, high = draw_limits(ranges, expert_variance, len(points), generator)
        bias = intrinsic_bias(
            single["mean_hunting_mortality"],
            single["hunting_mortality_sd"],
            (low + high) / 2,
            (high - low) / math.sqrt(12),
        )
        single |= {
            "logit_correlation": values[:, 4],
            "reporting_probability": values[:, 5],
            "survival_without_hunting": generator.uniform(low, high),
            "survival_without_hunting_low": low,
            "survival_without_hunting_high": high,
            "intrinsic_bias": bias,
            "bias_reduced_correlation": single["process_correlation"] - bias,
        }
        yearly = {
            "hunting_mortality": np.where(shown, hunting, np.nan),
            "natural_mortality": np.where(shown, natural, np.nan),
            "recapture_probability": np.where(caught, values[:, 6:], np.nan),
        }
        return xr.Dataset(
            {name: ("sample", draws) for name, draws in single.items()}
            | {name: (("sample", "season"), draws) for name, draws in yearly.items()},
            {"season": marking["season"].values},
        )

    return sample(density, start, expand, sampler, TUNING)


def _informed_seasons(marking: xr.Dataset) -> np.ndarray:
    """Those in which tags were read and marked animals are known to have been about."""
    recovered, recaptured = (
        marking[name].values[:, 0, :, 0] for name in ("recovered", "recaptured")
    )
    about = marking["never"].values[:, 0] > 0
    for release, seen in np.argwhere(recovered + recaptured):
        about[release : seen + 1] = True
    return about & marking["tags_read"].values
