"""The bag that the matrix predicts against the one observed."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats

from models.matrix.rates import Array


@dataclass(frozen=True)
class BagFit:
    """Observed = slope × predicted. R² is about the mean, as in the paper: it can be negative."""

    predicted: Array
    slope: float
    slope_se: float
    slope_interval: tuple[float, float]
    r_squared: float


def compare_bags(shot: Array, observed: Array) -> BagFit:
    """The matrix knows only shares, so its shot rows are scaled to the observed total."""
    predicted = shot / shot.sum() * observed.sum()
    slope = float(predicted @ observed / (predicted @ predicted))
    residual = float(np.square(observed - slope * predicted).sum())
    freedom = len(observed) - 1
    se = math.sqrt(residual / freedom / (predicted @ predicted))
    margin = float(stats.t.ppf(0.975, freedom)) * se
    spread = float(np.square(observed - observed.mean()).sum())
    r_squared = 1 - residual / spread if spread else math.nan
    return BagFit(predicted, slope, se, (slope - margin, slope + margin), r_squared)
