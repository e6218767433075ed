"""Experts' ranges for survival without hunting, pooled into one uncertain range."""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from models.engine.kernel import Matrix, Vector


def draw_limits(
    ranges: Matrix, variance_prior: Sequence[float], count: int, generator: np.random.Generator
) -> tuple[Vector, Vector]:
    """Posterior draws of the mean lower and the mean upper limit. ranges: (expert, 2).

    Each kind of limit is normal among experts, with a uniform mean and an inverse-gamma variance.
    That makes the mean a truncated Student's t, which is drawn exactly. One range says nothing of
    how experts differ, and is taken as it stands.
    """
    experts = len(ranges)
    if experts == 1:
        return np.full(count, ranges[0, 0]), np.full(count, ranges[0, 1])
    shape, scale = variance_prior
    freedom = experts - 1 + 2 * shape
    spread = np.sqrt((ranges.var(axis=0) + 2 * scale / experts) / freedom)
    mean = stats.t(freedom, ranges.mean(axis=0), spread)
    limits = np.empty((0, 2))
    while len(limits) < count:
        drawn = mean.ppf(generator.uniform(mean.cdf(0), mean.cdf(1), (count, 2)))
        limits = np.concatenate([limits, drawn[drawn[:, 0] <= drawn[:, 1]]])
    return limits[:count, 0], limits[:count, 1]
