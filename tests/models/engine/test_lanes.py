"""Kernels that serve four chains at once, and the sampler that uses them."""

import math
from typing import NamedTuple

import numpy as np
import pytest
import xarray as xr
from scipy import integrate, stats

from models.engine.density import scalar_entry_point, unpack
from models.engine.kernel import Matrix, Vector
from models.engine.priors import Prior, constrain, prior_table, pull_back, values_at
from models.engine.samplers import preconditioner
from models.engine.samplers.funnels import Funnels
from models.engine.samplers.sampling import Sampler, Tuning, sample
from models.engine.vector_density import AbreastDensity, Evaluator, abreast

FUNCTIONS = (np.exp, np.expm1, np.log, np.log1p)


class Choice(NamedTuple):
    function: int


@scalar_entry_point
def functions(point, slope, size, table):
    x, found, chosen = abreast(point, size), abreast(slope, size + 1), unpack(table, Choice)[0]
    for at in range(size):
        found[at] = (math.exp(x[at]), math.expm1(x[at]), math.log(x[at]), math.log1p(x[at]))[chosen]
    return 0.0


@pytest.mark.parametrize("function", FUNCTIONS)
def test_exponentials_and_logarithms_are_numpys_to_the_last_digits(function):
    generator = np.random.default_rng(1)
    sizes = np.r_[10 ** generator.uniform(-300, 300, 2000), 10 ** generator.uniform(-17, 2.8, 8000)]
    edges = [0, 1, -1, 800, -800, np.inf, -np.inf, np.nan]
    given = np.r_[edges, sizes, -sizes, 1 + generator.normal(0, 1e-3, 1000)].reshape(-1, 4)
    room = Evaluator(AbreastDensity(functions, Choice(FUNCTIONS.index(function)), len(given)))
    room.x[:] = given
    room.evaluate()
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(room.gradient, function(given), rtol=1e-15, atol=1e-307)


# A funnel, with an exact answer: each effect is observed once, with an error of SD 1.
SD = Prior("half_normal", (3,))
PRIORS = [SD, Prior("beta", (8, 0.7)), Prior("gamma", (0.6, 2)), Prior("log_normal", (6, 0.01))]
TABLE = prior_table(PRIORS)
OBSERVED = np.array([2.8, 0.8, -2.3, 0.7, -0.1, 0.1, 1.8, 3.2])
SCORES = len(PRIORS) + np.arange(len(OBSERVED)), np.zeros(len(OBSERVED), int)
SIZE = len(PRIORS) + len(OBSERVED)


class Data(NamedTuple):
    priors: Matrix
    observed: Vector


@scalar_entry_point
def funnel(point, slope, size, table):
    data, x, gradient = unpack(table, Data), abreast(point, size), abreast(slope, size + 1)
    total, values, slopes = constrain(data.priors, x, gradient)
    d_values = np.zeros(len(values), x.dtype)
    for at in range(len(values), size):
        error = data.observed[at - len(values)] - values[0] * x[at]
        total -= (error * error + x[at] * x[at]) / 2
        gradient[at] += error * values[0] - x[at]
        d_values[0] += error * x[at]
    pull_back(data.priors, slopes, d_values, gradient)
    gradient[size] = total
    return 0.0


@pytest.fixture(scope="module")
def density():
    return AbreastDensity(funnel, Data(TABLE, OBSERVED), SIZE)


def fit(density, sampler, draws):
    return sample(
        density,
        lambda generator: generator.normal(size=SIZE),
        lambda points, _: xr.Dataset({"value": (("sample", "prior"), values_at(TABLE, points))}),
        sampler,
        Tuning(60, draws, 0.88, pilots=((80, 50), (40, 120))),
        scores=SCORES,
    )


def test_chains_in_step_draw_from_the_exact_posterior_tails_included(density):
    posterior = fit(density, Sampler(), 8000)
    assert posterior.convergence.status == "ok"
    grid = np.linspace(0, 15, 5001)
    likelihood = stats.norm.pdf(OBSERVED[:, None], 0, np.hypot(1, grid)).prod(axis=0)
    mass = integrate.cumulative_trapezoid(likelihood * SD.distribution().pdf(grid), initial=0)
    exact = [lambda sd: np.interp(sd, grid, mass / mass[-1])]
    exact += [prior.distribution().cdf for prior in PRIORS[1:]]
    for cdf, draws in zip(exact, posterior.draws["value"].values.T, strict=True):
        levels = cdf(draws.ravel())
        assert stats.kstest(levels, "uniform").statistic < 0.015
        tails = [(levels < 0.025).mean(), (levels > 0.975).mean()]
        assert tails == pytest.approx([0.025, 0.025], abs=0.005)


@pytest.mark.parametrize("chains", [1, 3, 6])
def test_any_number_of_chains_are_distinct_and_repeat_with_their_seed(density, chains):
    first, again, other = (fit(density, Sampler(seed, chains, 200), 200) for seed in (1, 1, 2))
    values = first.draws["value"].values
    assert values.shape == (chains, 200, len(PRIORS))
    assert len({chain.tobytes() for chain in values}) == chains
    assert first.draws.equals(again.draws)
    assert not first.draws.equals(other.draws)
    assert first.sample_stats["acceptance_rate"].mean() == pytest.approx(0.88, abs=0.08)


def test_a_higher_target_gives_shorter_steps(density):
    usual, careful = (fit(density, Sampler(1, 4, 200, each), 200) for each in (None, 0.99))
    assert careful.sample_stats["step_size"].mean() < 0.6 * usual.sample_stats["step_size"].mean()


def test_the_learnt_coordinates_keep_the_density(density):
    """Against the maps themselves, differentiated by finite differences."""
    generator = np.random.default_rng(3)
    funnels = Funnels(
        density.together, *SCORES, generator.uniform(0, 9, 8), generator.normal(size=8)
    )
    inner = funnels.density(SIZE)
    coordinates = preconditioner.Coordinates(
        inner.handle,
        np.r_[0, 0, 0, 6, np.zeros(8)],
        np.r_[1, 1, 1, 0.01, generator.uniform(0.5, 2, 8)],
        np.linalg.qr(generator.normal(size=(SIZE, 2)))[0].T,
        np.array([2.0, -0.6]),
        np.r_[1, -1, 1, np.zeros(9)],
        generator.normal(size=SIZE),
    )
    moved, steps, constants = coordinates.around(inner), 1e-6 * np.eye(SIZE), []

    def to_model(y):
        return funnels.to_model(coordinates.to_model(y))

    for y in generator.normal(size=(5, SIZE)):
        x = to_model(y[None])
        assert coordinates.from_model(funnels.from_model(x))[0] == pytest.approx(y)
        jacobian = (to_model(y + steps) - to_model(y - steps)) / 2e-6
        constants.append(moved(y)[0] - density(x[0])[0] - np.linalg.slogdet(jacobian)[1])
        slopes = [(moved(y + step)[0] - moved(y - step)[0]) / 2e-6 for step in steps]
        assert moved(y)[1] == pytest.approx(slopes, rel=1e-5, abs=1e-6)
    assert np.ptp(constants) < 1e-5
