"""The trend of a series, in each of its posterior draws."""

import numpy as np

RECENT_SEASONS = 5
FEWEST_SEASONS = 3


def yearly_change(seasons: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """From the least-squares slope of logarithms (draw, season). 0.05 is 5% growth."""
    centred = seasons - seasons.mean()
    return np.asarray(np.expm1(logs @ centred / (centred @ centred)))
