from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
import xarray as xr
from numba import carray
from scipy import stats

from models.engine import backend, diagnostics
from models.engine.density import LogDensity, entry_point, unpack
from models.engine.kernel import Matrix
from models.engine.overlap import overlap
from models.engine.priors import POSITIVE, UNIT, Prior, constrain, prior_table, values_at
from models.engine.samplers import preconditioner
from models.engine.samplers.sampling import Sampler, Tuning, sample
from models.result import CannotFit, Convergence

PRIORS = [
    Prior("uniform", (2, 5)),
    Prior("fixed", (0.3,)),
    Prior("normal", (1, 2)),
    Prior("normal", (0.8, 0.3), UNIT),
    Prior("normal", (1, 2), POSITIVE),
    Prior("half_normal", (3,)),
    Prior("log_normal", (0.5, 0.4)),
    Prior("beta", (8, 2)),
    Prior("gamma", (3, 2)),
]
FREE = [prior for prior in PRIORS if not prior.is_fixed]
TABLE = prior_table(PRIORS)


class Data(NamedTuple):
    priors: Matrix
    shift: float


@entry_point
def entry(x, gradient, size, table):
    data = unpack(table, Data)
    return constrain(data.priors, carray(x, size), carray(gradient, size))[0] + data.shift


def fit(sampler, tuning=Tuning(200, 500), shift=0.0):  # noqa: B008
    return sample(
        LogDensity(entry, Data(TABLE, shift), len(FREE)),
        lambda generator: generator.normal(size=len(FREE)),
        lambda points, _: xr.Dataset({"value": (("sample", "prior"), values_at(TABLE, points))}),
        sampler,
        tuning,
    )


def test_compiled_priors_equal_pymcs_in_value_and_gradient():
    with backend.pm.Model() as plain:
        for index, prior in enumerate(PRIORS):
            prior.in_pymc(f"p{index}")
    density = LogDensity(entry, Data(TABLE, 0.0), len(FREE))
    wrapped = backend.as_pymc_model(density)
    functions = [
        model.compile_fn([model.logp(), model.dlogp()], mode="FAST_COMPILE")
        for model in (plain, wrapped)
    ]
    for point in np.random.default_rng(0).normal(0, 2, (10, len(FREE))):
        named = {v.name: np.array(x) for v, x in zip(plain.value_vars, point, strict=True)}
        value, gradient = functions[0](named)
        for got in density(point), functions[1]({"point": point}):
            assert got[0] == pytest.approx(value, rel=1e-7)
            assert got[1] == pytest.approx(gradient, rel=1e-7)


def test_the_draws_follow_the_target():
    posterior = fit(Sampler())
    assert posterior.convergence.status == "ok"
    values = posterior.draws["value"].values.reshape(-1, len(PRIORS))
    for prior, draws in zip(PRIORS, values.T, strict=True):
        if prior.is_fixed:
            assert (draws == 0.3).all()
        else:
            assert stats.kstest(draws, prior.distribution().cdf).statistic < 0.06


def test_a_seed_decides_the_draws():
    first, again, other = (fit(Sampler(seed=seed)).draws for seed in (5, 5, 6))
    assert first.equals(again)
    assert not first.equals(other)


def test_sampling_goes_on_until_it_converges():
    posterior = fit(Sampler(), Tuning(200, 30))
    assert posterior.draws.sizes["draw"] > 30
    assert posterior.convergence.status == "ok"


def test_sampling_stops_at_its_budget():
    posterior = fit(Sampler(max_draws=20))
    assert posterior.draws.sizes["draw"] == 20
    assert posterior.convergence.status == "failed"


def test_impossible_data_are_named():
    with pytest.raises(CannotFit, match="impossible"):
        fit(Sampler(), shift=-np.inf)


def test_a_prior_must_stay_in_its_domain():
    with pytest.raises(ValueError, match="leaves the range"):
        Prior("gamma", (1, 1), UNIT)


@pytest.mark.parametrize(
    ("ess", "r_hat", "divergences", "status"),
    [
        (400, 1.01, 10, "ok"),
        (399, 1.0, 0, "warning"),
        (900, 1.02, 0, "warning"),
        (99, 1.0, 0, "failed"),
        (900, 1.06, 0, "failed"),
        (900, 1.0, 11, "failed"),
        (np.nan, np.nan, 0, "failed"),
    ],
)
def test_status(ess, r_hat, divergences, status):
    assert Convergence(ess, r_hat, divergences, 1000, 1, 1).status == status


@pytest.mark.parametrize("memory", [-0.4, 0.0, 0.6, 0.97])
def test_diagnostics_equal_arvizs(memory):
    import arviz

    values = np.random.default_rng(1).normal(size=(3, 4, 501))
    for draw in range(1, 501):
        values[..., draw] += memory * values[..., draw - 1]
    values[1] = np.round(values[1])
    values[2, 0] += 0.5
    ess, r_hat = diagnostics.ess_and_r_hat(values)
    dataset = xr.Dataset({"x": (("cell", "chain", "draw"), values)}).transpose("chain", "draw", ...)
    assert ess == pytest.approx(arviz.ess(dataset)["x"].values, rel=1e-3)
    assert r_hat == pytest.approx(arviz.rhat(dataset)["x"].values, rel=1e-4)


def test_a_chain_that_never_moves_is_not_converged():
    values = np.repeat(np.arange(4.0)[:, None], 100, axis=1)
    assert diagnostics.worst(xr.Dataset({"x": (("chain", "draw"), values)}))[1] > 1.05


@pytest.mark.parametrize("distance", [0, 1, 3])
def test_overlap_of_two_normals(distance):
    first, second = np.random.default_rng(2).normal(size=(2, 40_000))
    expected = 2 * stats.norm.cdf(-distance / 2)
    assert overlap(first, second + distance) == pytest.approx(expected, abs=0.02)


def test_pilots_change_the_coordinates_and_not_the_target():
    posterior = fit(Sampler(), Tuning(80, 1000, pilots=((80, 50), (40, 100))))
    values = posterior.draws["value"].values.reshape(-1, len(PRIORS))
    for prior, draws in zip(PRIORS, values.T, strict=True):
        if not prior.is_fixed:
            assert stats.kstest(draws, prior.distribution().cdf).statistic < 0.04


def test_learnt_coordinates_carry_their_jacobian_and_gradient():
    generator = np.random.default_rng(3)
    density = LogDensity(entry, Data(TABLE, 0.0), len(FREE))
    pilot = np.column_stack(
        [prior.unconstrain(prior.distribution().rvs(500, generator)) for prior in FREE]
    )
    directions = np.linalg.qr(generator.normal(size=(len(FREE), 2)))[0].T
    coordinates = preconditioner.learn(density, pilot)._replace(
        directions=directions, stretch=np.array([2.0, -0.6])
    )
    assert coordinates.side.any()
    moved, steps, constants = coordinates.density(), 1e-6 * np.eye(len(FREE)), []
    for y, x in zip(coordinates.from_model(pilot[:5]), pilot, strict=False):
        assert coordinates.to_model(y) == pytest.approx(x)
        jacobian = (coordinates.to_model(y + steps) - coordinates.to_model(y - steps)) / 2e-6
        constants.append(moved(y)[0] - density(x)[0] - np.linalg.slogdet(jacobian)[1])
        slopes = [(moved(y + step)[0] - moved(y - step)[0]) / 2e-6 for step in steps]
        assert moved(y)[1] == pytest.approx(slopes, rel=1e-5, abs=1e-7)
    assert np.ptp(constants) < 1e-6


@pytest.mark.parametrize("change", ["version", "callbacks"])
def test_another_nutpie_is_used_by_its_public_route(monkeypatch, caplog, change):
    if change == "version":
        monkeypatch.setattr(backend.nutpie, "__version__", "0.99.0")
    else:
        monkeypatch.setattr(backend, "_callbacks", lambda: (None, None))
    monkeypatch.setattr(backend, "shortcut_works", cache(backend.shortcut_works.__wrapped__))
    means = fit(Sampler()).draws["value"].mean(("chain", "draw"))
    assert "nutpie is not as expected" in caplog.text
    assert means[[0, 2, 7, 8]].values == pytest.approx([3.5, 1, 0.8, 1.5], abs=0.2)


def test_the_installed_nutpie_takes_our_callbacks():
    assert backend.shortcut_works()


def split_hamiltonian_fit(priors, monkeypatch):
    """Also gives the lengths of the runs that were left to NUTS."""
    table, by_nuts, run_chain = prior_table(priors), set(), backend.run_chain
    backend.compile_density(density := LogDensity(entry, Data(table, 0.0), len(priors)))

    def watched(*arguments, **settings):
        by_nuts.add(settings["draws"])
        return run_chain(*arguments, **settings)

    monkeypatch.setattr(backend, "run_chain", watched)
    posterior = sample(
        density,
        lambda generator: generator.normal(size=len(priors)),
        lambda points, _: xr.Dataset({"value": (("sample", "prior"), values_at(table, points))}),
        Sampler(),
        Tuning(100, 2000, near_normal=True),
    )
    assert posterior.convergence.status == "ok"
    return posterior.draws["value"].values.reshape(-1, len(priors)), by_nuts


def test_the_sampler_for_nearly_normal_posteriors_is_exact_for_skewed_ones(monkeypatch):
    priors = [Prior("gamma", (4, 2)), Prior("beta", (8, 2)), Prior("uniform", (2, 5))] * 3
    values, by_nuts = split_hamiltonian_fit(priors, monkeypatch)
    assert by_nuts == {25}
    for first, prior in enumerate(priors[:3]):
        levels = prior.distribution().cdf(values[:, first::3].ravel())
        assert stats.kstest(levels, "uniform").statistic < 0.015
        assert [(levels < 0.025).mean(), (levels > 0.975).mean()] == pytest.approx(
            [0.025, 0.025], abs=0.005
        )


@pytest.mark.parametrize(("shape", "handed_over"), [(0.5, False), (0.15, True)])
def test_nuts_takes_over_only_where_the_posterior_is_far_from_normal(
    monkeypatch, shape, handed_over
):
    priors = [Prior("gamma", (shape, 1))] * 60
    values, by_nuts = split_hamiltonian_fit(priors, monkeypatch)
    assert (2000 in by_nuts) == handed_over
    assert stats.kstest(values.ravel(), priors[0].distribution().cdf).statistic < 0.01
