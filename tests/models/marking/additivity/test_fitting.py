import numpy as np
import pytest
import xarray as xr
from scipy import stats

from benchmarks import additivity_study as study
from models.engine.priors import Prior
from models.marking.additivity.correlations import intrinsic_bias, mortalities, process_summaries
from models.marking.additivity.experts import draw_limits
from models.marking.additivity.fitting import ADDITIVE, COMPENSATORY, DEPENSATORY, evidence, verdict
from models.marking.additivity.kernel import log_posterior, to_plain
from models.marking.additivity.plain import DOMAINS, listed_priors, plain_model, without_classes
from models.simulation.forest import simulate_forest
from schemas.settings.marking import Additivity
from tests.support.simulators.histories import Histories, histories_of, m_array_of
from tests.support.simulators.troubles import Troubles

CLASSES = ["small", "medium", "large"]


@pytest.fixture(scope="module")
def histories():
    return histories_of(simulate_forest(0, seasons=5, troubles=Troubles(trapping={2002: 0})), "F")


def test_pooling_the_m_array_is_forgetting_the_classes(histories):
    classed = m_array_of(histories, CLASSES)
    classed["recovered_unweighed"] += classed["recovered"].isel(size_class=1, drop=True)
    classed["recovered"][..., 1] = 0
    expected = m_array_of(Histories(*np.sign(histories)), ["all"])
    xr.testing.assert_equal(without_classes(classed), expected)
    both = xr.concat([classed.expand_dims(sex=[sex]) for sex in "FM"], "sex")
    xr.testing.assert_equal(without_classes(both)["recovered"], 2 * expected["recovered"])


@pytest.mark.parametrize(
    "changes",
    [
        {"hunting_sd": ("fixed", (0.4,)), "recapture_probability": ("beta", (2, 3))},
        pytest.param(
            {"reporting_probability": ("fixed", (0.8,)), "logit_correlation": ("normal", (0, 0.5))},
            marks=pytest.mark.slow,
        ),
    ],
)
def test_the_kernel_equals_the_plain_model(histories, changes):
    marking = without_classes(m_array_of(histories, CLASSES))
    marking["trapped"][2] = marking["tags_read"][3] = False
    marking["recovered"][:, :, 3] = 0
    specs = {name: getattr(Additivity(), name).spec() for name in DOMAINS} | changes
    priors = {name: Prior(*specs[name], domain) for name, domain in DOMAINS.items()}
    density, model = (
        log_posterior(marking, listed_priors(marking, priors)),
        plain_model(marking, priors),
    )
    plain = model.compile_fn([model.logp(), model.dlogp()], mode="FAST_COMPILE")
    *single, shared, own = (variable.name for variable in model.value_vars)
    for point in np.random.default_rng(0).normal(size=(3, density.size)):
        x = to_plain(density, point[None])[0]
        steps = 1e-5 * np.eye(density.size)
        slopes = (to_plain(density, point + steps) - to_plain(density, point - steps)) / 2e-5
        named = dict(zip(single, map(np.array, x), strict=False))
        value, gradient = plain({**named, shared: x[-10:-5], own: x[-5:]})
        assert abs(np.linalg.det(slopes)) == pytest.approx(1)
        assert density(point)[0] == pytest.approx(value, rel=1e-7)
        assert density(point)[1] == pytest.approx(slopes @ gradient, rel=1e-6, abs=1e-6)


def test_quadrature_equals_many_simulated_seasons():
    process = np.array([[0.3, -1.2, 0.6, 0.9, 0.4]])
    effects = np.random.default_rng(0).normal(size=(2, 1, 400_000))
    (shot,), (dead,) = mortalities(process, *effects)
    hazard = -np.log(1 - shot - dead) / (shot + dead)
    expected = {
        "mean_hunting_mortality": shot.mean(),
        "mean_natural_mortality": dead.mean(),
        "hunting_mortality_sd": shot.std(),
        "natural_mortality_sd": dead.std(),
        "process_correlation": np.corrcoef(shot, dead)[0, 1],
        "hazard_correlation": np.corrcoef(shot * hazard, dead * hazard)[0, 1],
        "correlation_hunting_first": np.corrcoef(shot, dead / (1 - shot))[0, 1],
        "correlation_natural_first": np.corrcoef(shot / (1 - dead), dead)[0, 1],
    }
    found = {name: values[0] for name, values in process_summaries(process).items()}
    assert found == pytest.approx(expected, abs=0.004)


def test_the_bias_is_the_correlation_of_additive_mortalities():
    generator = np.random.default_rng(0)
    shot, survival = generator.beta(8, 6, 400_000), generator.uniform(0.64, 0.87, 400_000)
    bias = intrinsic_bias(shot.mean(), shot.std(), survival.mean(), survival.std())
    assert bias == pytest.approx(np.corrcoef(shot, (1 - survival) * (1 - shot))[0, 1], abs=0.004)


def test_the_experts_model_equals_brute_force():
    ranges = np.array([[0.3, 0.9], [0.2, 0.99], [0.35, 0.95], [0.25, 0.8]])
    _, high = draw_limits(ranges, (0.01, 0.01), 20_000, np.random.default_rng(0))
    means, variances = np.linspace(0.0005, 0.9995, 1000), np.geomspace(1e-5, 1e3, 400)
    likelihood = stats.norm.pdf(ranges[:, 1, None, None], means[:, None], np.sqrt(variances))
    weights = likelihood.prod(axis=0) @ (
        stats.invgamma.pdf(variances, 0.01, scale=0.01) * variances
    )
    expected = np.interp([0.1, 0.5, 0.9], weights.cumsum() / weights.sum(), means)
    assert np.quantile(high, [0.1, 0.5, 0.9]) == pytest.approx(expected, abs=0.003)


def test_one_expert_is_taken_as_given():
    low, high = draw_limits(np.array([[0.6, 0.8]]), (0.01, 0.01), 5, np.random.default_rng(0))
    assert (set(low), set(high)) == ({0.6}, {0.8})


@pytest.mark.parametrize(
    ("hunting_first", "natural_first", "expected"),
    [(-0.2, -0.6, COMPENSATORY), (0.6, 0.2, DEPENSATORY), (0.4, -0.4, ADDITIVE)],
)
def test_a_verdict_must_hold_in_either_order_of_deaths(hunting_first, natural_first, expected):
    draws = xr.Dataset(
        {"correlation_hunting_first": hunting_first, "correlation_natural_first": natural_first}
    )
    assert verdict(*evidence(draws)) == expected


@pytest.mark.parametrize(
    ("truth", "reporting_known", "expected"),
    [
        (study.natural_first, False, ADDITIVE),
        (study.compensated, False, COMPENSATORY),
        (study.depensated, True, DEPENSATORY),
    ],
)
def test_simulated_marks_get_the_right_verdict_and_mortalities(truth, reporting_known, expected):
    case = study.Case(lambda seed: study.marks(truth, 150, seed), reporting_known=reporting_known)
    result = study.fit_case(case, 0)
    assert result.status == "ok"
    assert result.tables["additivity_verdict"]["verdict"].item() == expected
    effects = np.random.default_rng(0).normal(size=(3, study.SEASONS))
    for name, true in zip(("hunting", "natural"), truth(*effects[:2]), strict=True):
        rows = result.estimates.filter(parameter=f"{name}_mortality")
        assert np.mean((rows["lower"].to_numpy() < true) & (true < rows["upper"].to_numpy())) > 0.8
    table = result.tables["additivity_sensitivity"].filter(survival_mean=0.8)
    assert table["intrinsic_bias"].is_sorted()
    assert table["intrinsic_bias"].is_between(-1, 0).all()
