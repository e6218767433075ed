"""Sampling a design's posterior."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from models.engine.kernel import Indices, Vector
from models.engine.samplers.sampling import Posterior, Sampler, Tuning, sample
from models.ipm.inputs.design import AS_IS, Design, Parameter
from models.ipm.kernel.posterior import log_density
from models.ipm.posterior.draws import expand, judged

TUNING = Tuning(tune=60, draws=1000, target_accept=0.88, pilots=((80, 50), (40, 120)))

# The middle of a vague prior, such as a hazard of 2.5, would empty the population at once.
_GUESSES = {
    "hunting_mortality": 0.5,
    "natural_mortality": 0.2,
    "postnatal_survival": 0.8,
    "recapture_probability": 0.3,
    "reporting_probability": 0.85,
    "yearly_sd": 0.3,
    "tag_loss": 0.05,
}


def sample_design(
    design: Design,
    sampler: Sampler,
    tuning: Tuning = TUNING,
    gives_up: Callable[[xr.Dataset], bool] | None = None,
) -> Posterior:
    density, draws_at = log_density(design), partial(expand, design)
    scores = _year_effects(design) if tuning.pilots else None
    return sample(density, starts(design), draws_at, sampler, tuning, judged, gives_up, scores)


def _year_effects(design: Design) -> tuple[Indices, Indices] | None:
    """The coordinates of those whose SD is estimated, and of that SD."""
    free = [at for at, parameter in enumerate(design.parameters) if not parameter.prior.is_fixed]
    pairs = [
        (design.free + series * len(design.seasons) + season, free.index(sd))
        for series, sd in enumerate(design.series_sd)
        if sd in free
        for season in range(len(design.seasons))
    ]
    places, log_sds = np.reshape(pairs, (-1, 2)).T
    return (places, log_sds) if pairs else None


def starts(design: Design) -> "partial[Vector]":
    return partial(_jittered, guessed_centre(design), design.free)


def guessed_centre(design: Design) -> Vector:
    centre = np.zeros(design.size)
    guesses = _GUESSES | {
        "hunting_mortality": design.rough_pressure or _GUESSES["hunting_mortality"]
    }
    centre[: design.free] = [_guess(p, guesses) for p in design.parameters if not p.prior.is_fixed]
    return centre


def _jittered(centre: Vector, free: int, generator: np.random.Generator) -> Vector:
    return centre + generator.uniform(-1, 1, len(centre)) * np.where(
        np.arange(len(centre)) < free, 0.5, 0.1
    )


def _guess(parameter: Parameter, guesses: dict[str, float]) -> float:
    name = parameter.key[0]
    low, value, high = parameter.prior.distribution().ppf([0.02, 0.5, 0.98])
    if name in guesses:
        value = guesses[name]
        if name == "postnatal_survival" and parameter.scale == AS_IS:
            value = -np.log(value)
    return parameter.prior.unconstrain(np.clip(value, low, high))
