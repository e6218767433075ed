"""One sex's four models ranked, and their rates with what is doubtful about them."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import special

from models.marking.multistate.candidates import MODELS, Candidate, Maximum, maximise
from models.marking.multistate.likelihood import log_likelihood
from models.marking.multistate.rates import Array
from models.marking.multistate.uncertainty import profile_intervals, standard_errors

_SUPPORTED = 2 + 1e-3
_ON_BOUNDARY = 1e-4
_NO_NARROWER = 0.95


@dataclass(frozen=True)
class Estimates:
    """By quantity. status: estimated, fixed, boundary, redundant or unknown."""

    value: Array
    best_model: Array
    sd: Array
    lower: Array
    upper: Array
    status: list[str]


def rank_models(
    marking: xr.Dataset,
    c_hat: float,
    reporting: float | None,
    starts: int,
    generator: np.random.Generator,
) -> list[Maximum]:
    """The best first. With one class, the four models are the same."""
    likelihood = log_likelihood(marking)
    maxima: list[Maximum] = []
    for name in reversed(MODELS) if marking.sizes["size_class"] > 1 else ["both_constant"]:
        # The simpler models' maxima are starts too, so that no model ends below one nested in it.
        known = [each.candidate.rates(each.candidate.free(each.point)) for each in maxima]
        random = generator.uniform(0.05, 0.95, (starts, likelihood.size))
        points = np.vstack([random, *(rates.clip(1e-4, 1 - 1e-4) for rates in known)])
        maxima.append(maximise(Candidate(name, marking, likelihood, reporting), points))
    return sorted(maxima, key=lambda maximum: maximum.qaic(c_hat))


def supported(ranked: list[Maximum], c_hat: float) -> list[Maximum]:
    """The models within 2 of the best."""
    return [each for each in ranked if each.qaic(c_hat) <= ranked[0].qaic(c_hat) + _SUPPORTED]


def akaike_weights(maxima: list[Maximum], c_hat: float) -> Array:
    return special.softmax([-maximum.qaic(c_hat) / 2 for maximum in maxima])


def estimate(ranked: list[Maximum], c_hat: float) -> Estimates:
    """Averaged over the supported models, with intervals that span all of theirs.

    One natural mortality for all classes pins down the reporting probability. The data can hardly
    tell that model from the general one, so its own values and intervals would be the assumption's.
    """
    rivals = supported(ranked, c_hat)
    weights = akaike_weights(rivals, c_hat)
    values = np.array([rival.candidate.values(rival.point) for rival in rivals]).round(8)
    errors = np.array([standard_errors(rival, c_hat) for rival in rivals])
    ends = np.array([profile_intervals(rival, c_hat) for rival in rivals]).round(8)
    value, lower, upper = (weights @ values).round(8), ends[:, 0].min(0), ends[:, 1].max(0)
    fixed = np.zeros(len(value), dtype=bool)
    fixed[-1] = ranked[0].candidate.reporting is not None
    flags = {
        "fixed": fixed,
        "unknown": upper - lower > _NO_NARROWER,
        "redundant": np.any([rival.candidate.redundancy[1] for rival in rivals], axis=0),
        "boundary": (np.minimum(values, 1 - values) < _ON_BOUNDARY).any(axis=0),
    }
    status = np.select(list(flags.values()), list(flags), "estimated")
    sd = np.sqrt(weights @ (errors**2 + (values - value) ** 2))
    return Estimates(
        value=np.where(status == "unknown", np.nan, value),
        best_model=np.where(status == "unknown", np.nan, values[0]),
        sd=np.where(status == "estimated", sd, np.nan),
        lower=lower,
        upper=upper,
        status=status.tolist(),
    )
