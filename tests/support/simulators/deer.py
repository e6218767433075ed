"""The vital rates of a simulated herd of deer."""

import numpy as np

from models.simulation.rates import MAST_LEVELS, Rates


def deer_rates() -> Rates:
    """A stable herd of fawns, yearlings and adults, in which bucks are hunted harder."""
    return Rates(
        growth=np.array([np.eye(3)[[1, 2, 2]]] * 2),
        hunting_mortality=np.array([[0.1, 0.15, 0.15], [0.1, 0.25, 0.3]]),
        natural_mortality=np.array([[0.15, 0.08, 0.1], [0.15, 0.1, 0.15]]),
        recapture_probability=np.full((2, 3), 0.25),
        marking_probability=np.full((2, 3), 0.04),
        breeding_probability=np.array([[0.2, 0.85, 0.9]] * len(MAST_LEVELS)),
        litter_size=np.array([1.1, 1.6, 1.8]),
        postnatal_survival=0.65,
        reporting_probability=0.8,
        by_age=True,
    ).with_growth_rate(1.0)
