"""The normal that guides split Hamiltonian Monte Carlo, where some coordinates move together."""

import numpy as np
import pytest
from scipy import stats

from models.engine.diagnostics import ess_and_r_hat
from models.engine.samplers.split_hmc import Normal, run_chain

SIZE, SHAPE, SLOPE, NOISE = 12, 20.0, 3.0, 0.2
TIED = np.array([2, 7])


def ridge(point):
    """One coordinate is the log of a gamma, and another follows it. The rest are normal."""
    first, second = point[TIED]
    rest, departure = np.delete(point, TIED), (second - SLOPE * first) / NOISE
    gradient = -point
    gradient[TIED] = SHAPE - np.exp(first) + SLOPE * departure / NOISE, -departure / NOISE
    return SHAPE * first - np.exp(first) - departure**2 / 2 - rest @ rest / 2, gradient


def exact_draws(count):
    generator = np.random.default_rng(1)
    points = generator.normal(size=(count, SIZE))
    first = np.log(generator.gamma(SHAPE, size=count))
    points[:, TIED] = np.c_[first, SLOPE * first + NOISE * points[:, TIED[1]]]
    return points


def chain(tied):
    pilot = exact_draws(200)
    return run_chain(ridge, Normal.near(ridge, pilot, tied), pilot[0], 3, 8000, seed=2)[0]


def test_the_draws_stay_exact_and_mix_faster_along_a_ridge():
    stretched, plain = chain(TIED), chain(None)
    first, second = stretched[:, TIED].T
    assert stats.kstest(np.exp(first), stats.gamma(SHAPE).cdf).statistic < 0.02
    assert stats.kstest((second - SLOPE * first) / NOISE, "norm").statistic < 0.02
    least = [ess_and_r_hat(points.T[:, None])[0].min() for points in (stretched, plain)]
    assert least[0] > 3 * least[1]


def test_a_score_and_its_point_undo_each_other():
    points = exact_draws(200)
    normal = Normal.near(ridge, points, TIED)
    assert len(normal.directions) == 2
    assert normal.point(normal.score(points[0])) == pytest.approx(points[0])


@pytest.mark.parametrize("tied", [[], [2], list(range(SIZE))])
def test_nothing_is_stretched_without_a_pair_or_with_too_few_points(tied):
    normal = Normal.near(ridge, exact_draws(30), np.array(tied, dtype=int))
    assert len(normal.directions) == 0
