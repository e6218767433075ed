"""What the stock model is told besides the records."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from models.engine.priors import POSITIVE, UNIT, Domain, Prior

# The wild boar's SD of 0.1 between units, over its log growth of 0.64.
_SD_PER_LOG_GROWTH = 0.1 / 0.64


@dataclass(frozen=True)
class Assumptions:
    """The defaults are the wild boar's.

    growth: the factor by which a region's survivors of one hunt multiply before the next.
    growth_sd: the SD of log growth between its units; None, in proportion to log growth.
    learn_growth: whether the response of the index to the bag may set the scale.
    effort_exponent: the hazard goes as effort to this power.
    return_to_mean: the share of a departure from the usual numbers that one season undoes.
    """

    growth: Prior = field(default_factory=lambda: Prior("log_normal", (0.64, 0.15), POSITIVE))
    growth_sd: float | None = None
    learn_growth: bool = False
    effort_exponent: Prior = field(default_factory=lambda: Prior("normal", (1, 0.3), POSITIVE))
    return_to_mean: Prior = field(default_factory=lambda: Prior("uniform", (0, 1), UNIT))

    @cached_property
    def log_growth(self) -> float:
        """The prior's median."""
        return float(np.log(at_score(self.growth, 0.0)))

    @property
    def between_units(self) -> float:
        return _SD_PER_LOG_GROWTH * self.log_growth if self.growth_sd is None else self.growth_sd


def at_score(prior: Prior, score: ArrayLike) -> NDArray[np.float64]:
    """The prior's quantiles at standard normal scores."""
    if prior.is_fixed:
        return np.full(np.shape(score), float(prior.numbers[0]))
    distribution = _distribution(prior.family, tuple(prior.numbers), prior.domain)
    return distribution.ppf(special.ndtr(np.clip(score, -7, 7)))


@lru_cache(maxsize=16)
def _distribution(family: str, numbers: tuple[float, ...], domain: Domain) -> Any:
    """SciPy takes longer to make one than to use it."""
    return Prior(family, numbers, domain).distribution()
