"""The fit with its verdict, and the sensitivity of the paper's statistic to the experts."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import polars as pl
import xarray as xr

from models.engine.kernel import Matrix
from models.engine.samplers.sampling import Sampler
from models.estimates import summarise
from models.marking.additivity.correlations import intrinsic_bias
from models.marking.additivity.plain import declared
from models.marking.additivity.posterior import sample_posterior
from models.result import Result

COMPENSATORY, DEPENSATORY, ADDITIVE = "compensatory", "depensatory", "no evidence against additive"

_SURVIVAL_MEANS = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95)
_SURVIVAL_SDS = (0.01, 0.025, 0.05, 0.1, 0.15)
_MEANINGS = {
    COMPENSATORY: "Natural mortality falls in seasons of heavy hunting, by more than can come from "
    "animals being shot before they could die otherwise.",
    DEPENSATORY: "Natural mortality rises in seasons of heavy hunting. Animals that are wounded "
    "and lost, or fewer reports in those seasons, would look the same.",
    ADDITIVE: "This does not show that mortality is additive: only a strong departure can be seen "
    "in data of this kind.",
}


def fit_additivity(
    marking: xr.Dataset,
    priors: Mapping[str, Sequence[Any]],
    ranges: Matrix,
    expert_variance: Sequence[float],
    sampler: Sampler,
) -> Result:
    """priors: (family, numbers) by name. ranges: (expert, 2), for survival without hunting."""
    posterior = sample_posterior(marking, declared(priors), ranges, expert_variance, sampler)
    draws = posterior.draws
    compensation, depensation = evidence(draws)
    word = verdict(compensation, depensation)
    conclusion = {
        "verdict": word,
        "probability_compensatory": compensation,
        "probability_depensatory": depensation,
        "bias_reduced_verdict": verdict_of(draws["bias_reduced_correlation"].values),
        "meaning": _MEANINGS[word],
    }
    return Result(
        summarise(draws),
        draws,
        posterior.convergence,
        {
            "additivity_verdict": pl.DataFrame([conclusion]),
            "additivity_sensitivity": _sensitivity(draws),
        },
        caveats=(f"Verdict: {word}. {_MEANINGS[word]}",),
        sample_stats=posterior.sample_stats,
    )


def evidence(draws: xr.Dataset) -> tuple[float, float]:
    """The chances of compensation and of depensation, whichever cause of death comes first.

    Marks do not show the order, and the wrong one makes additive mortality look otherwise. So each
    departure is judged under the order that best explains it away.
    """
    first, second = draws["correlation_hunting_first"], draws["correlation_natural_first"]
    return float((np.maximum(first, second) < 0).mean()), float(
        (np.minimum(first, second) > 0).mean()
    )


def verdict(compensation: float, depensation: float, sure: float = 0.95) -> str:
    """The two errors arise under opposite orders, so each may take the whole 5%."""
    if compensation > sure:
        return COMPENSATORY
    return DEPENSATORY if depensation > sure else ADDITIVE


def verdict_of(correlation: Matrix) -> str:
    """The paper's rule: whether one correlation's 95% interval leaves out zero."""
    return verdict(float((correlation < 0).mean()), float((correlation > 0).mean()), 0.975)


def _sensitivity(draws: xr.Dataset) -> pl.DataFrame:
    hunting = draws["mean_hunting_mortality"].values, draws["hunting_mortality_sd"].values
    rows = []
    for mean, sd in product(_SURVIVAL_MEANS, _SURVIVAL_SDS):
        bias = intrinsic_bias(*hunting, mean, sd)
        reduced = draws["process_correlation"].values - bias
        lower, upper = np.quantile(reduced, [0.025, 0.975])
        rows.append(
            {
                "survival_mean": mean,
                "survival_sd": sd,
                "intrinsic_bias": bias.mean(),
                "bias_reduced_correlation": reduced.mean(),
                "lower": lower,
                "upper": upper,
                "bias_reduced_verdict": verdict_of(reduced),
            }
        )
    return pl.DataFrame(rows)
