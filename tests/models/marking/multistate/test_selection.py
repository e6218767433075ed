from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

from benchmarks.multistate_study import CLASSES, boar, rates_under, true_values
from models.marking.multistate.candidates import MODELS
from models.marking.multistate.likelihood import log_likelihood
from models.marking.multistate.rates import Layout, Quantity, cell_chances, jacobian
from models.marking.multistate.records import require_data
from models.marking.multistate.selection import estimate, rank_models
from models.marking.multistate.uncertainty import draw_rates, profile_intervals, standard_errors
from models.result import NotEnoughData
from models.simulation.forest import simulate_forest
from models.simulation.rates import YearlySd, typical_rates
from tests.support.simulators.histories import Histories, histories_of, m_array_of
from tests.support.simulators.troubles import Troubles

QUANTITIES = Layout(3).quantities
GENERAL = rates_under("both_by_class")


def rank(marking, reporting=None, seed=0):
    return rank_models(marking, 1, reporting, 3, np.random.default_rng(seed))


def named(maxima, name="both_by_class"):
    return next(maximum for maximum in maxima if maximum.candidate.name == name)


@pytest.fixture(scope="module")
def marking():
    return m_array_of(boar(1, GENERAL, 4000, 8), CLASSES)


@pytest.mark.parametrize("classes", [2, 3, 4])
def test_the_kernel_equals_the_plain_cell_chances(classes):
    forest = simulate_forest(
        0, typical_rates(classes), seasons=6, troubles=Troubles(trapping={2002: 0})
    )
    data = m_array_of(histories_of(forest, "M"), list("abcd"[:classes]))
    data["trapped"][2] = data["tags_read"][3] = False
    data["recovered"][:, :, 3] = 0
    data["recovered_unweighed"][0, 0, 1] = 2

    def plain(rates):
        chances = cell_chances(rates, data)
        chances["recovered_unweighed"] = chances["recovered"].sum(axis=-1)
        counts = {name: data[name].values for name in chances}
        return sum(np.log(chances[k][:, n > 0]) @ n[n > 0] for k, n in counts.items())

    rates = np.random.default_rng(classes).uniform(0.1, 0.9, Layout(classes).size)
    value, gradient = log_likelihood(data)(rates)
    assert value == pytest.approx(jacobian(plain, rates)[0])
    assert gradient == pytest.approx(jacobian(plain, rates)[1])


@pytest.mark.parametrize("model", MODELS)
def test_the_generating_model_is_ranked_first(model):
    data = m_array_of(boar(0, rates_under(model), 20_000, 8), CLASSES)
    assert rank(data, 0.9)[0].candidate.name == model


def test_the_rates_of_a_simulated_forest_are_recovered():
    steady = replace(GENERAL, yearly_sd=YearlySd(*[0] * 8)).with_growth_rate(1)
    forest = simulate_forest(0, steady, seasons=8, females=8000)
    found = estimate(rank(m_array_of(histories_of(forest, "F"), CLASSES), 0.9), 1)
    truth = true_values(steady)
    assert found.value == pytest.approx(truth, abs=0.04)
    assert np.mean((found.lower <= truth) & (truth <= found.upper)) > 0.8
    assert found.status == ["estimated"] * 20 + ["fixed"]


def test_with_reporting_unknown_the_two_mortalities_are_redundant(marking):
    maxima = rank(marking)
    counts = {maximum.candidate.name: maximum.parameters for maximum in maxima}
    # Only one natural mortality beside several hunting mortalities identifies reporting.
    assert [counts[name] for name in MODELS] == [13 - 1, 11, 11 - 1, 9 - 1]
    found = estimate(maxima, 1)
    doubtful = {
        q.parameter
        for q, status in zip(QUANTITIES, found.status, strict=True)
        if status == "redundant"
    }
    assert doubtful == {"natural_mortality", "hunting_mortality", "reporting_probability"}
    assert found.upper[-1] == pytest.approx(1, abs=1e-4)
    assert found.lower[-1] < 0.9
    assert np.isnan(found.sd[-1])


def test_the_point_on_a_ridge_does_not_depend_on_the_starts(marking):
    first, second = (named(rank(marking, seed=seed)) for seed in (1, 2))
    values = [maximum.candidate.values(maximum.point) for maximum in (first, second)]
    assert values[0] == pytest.approx(values[1], abs=1e-4)


@pytest.mark.parametrize("c_hat", [1, 2])
def test_at_each_end_of_an_interval_the_profile_has_fallen_by_the_right_amount(marking, c_hat):
    maximum = named(rank(marking))
    candidate, ends = maximum.candidate, profile_intervals(maximum, c_hat)
    for index in range(5, 14):  # Quantity 5 is the rate in place 3, and so on.
        for end in ends[:, index]:
            held = np.arcsin(np.sqrt(end))
            bounds = [(held, held) if at == index - 2 else (None, None) for at in range(13)]
            options = {"ftol": 1e-14, "maxcor": 30}
            refit = optimize.minimize(
                candidate.misfit, maximum.point + 0.01, jac=True, bounds=bounds, options=options
            )
            fall = (refit.fun + maximum.log_likelihood) / c_hat
            assert fall < 1.93 if end < 1e-4 else fall == pytest.approx(1.9207, abs=0.01)


def test_in_large_samples_profile_draws_and_standard_errors_agree():
    maximum = named(rank(m_array_of(boar(2, GENERAL, 60_000, 6), CLASSES), 0.9))
    errors, (lower, upper) = standard_errors(maximum, 1.5), profile_intervals(maximum, 1.5)
    drawn = Layout(3).values(draw_rates(maximum, 1.5, 2000, np.random.default_rng(0)))
    assert (upper - lower) / 3.92 == pytest.approx(errors, rel=0.03, abs=1e-9)
    assert drawn.std(axis=0) == pytest.approx(errors, rel=0.1, abs=1e-9)


def test_a_rate_at_zero_is_flagged_and_keeps_an_interval():
    growth = np.array([[[0.6, 0.4, 0], [0, 0.5, 0.5], [0, 0, 1]]] * 2)
    data = m_array_of(boar(0, replace(GENERAL, growth=growth), 1500, 8), CLASSES)
    found, index = estimate(rank(data, 0.9), 1), QUANTITIES.index(Quantity("growth", 0, 2))
    assert found.status[index] == "boundary"
    assert found.value[index] < 1e-4 < found.upper[index] < 0.05


def test_a_class_that_is_never_seen_gets_no_value():
    live, dead = boar(0, GENERAL, 1000, 8)
    data = m_array_of(Histories(live.clip(max=2), dead.clip(max=2)), CLASSES)
    found = estimate(rank(data), 1)
    index = QUANTITIES.index(Quantity("recapture_probability", 2))
    assert found.status[index] == "unknown"
    assert np.isnan(found.value[index])


@pytest.mark.parametrize(
    ("rates", "marked", "seasons", "reason"),
    [
        (GENERAL, 0, 5, "none was marked"),
        (GENERAL, 12, 5, "30 or more releases"),
        (replace(GENERAL, reporting_probability=0), 500, 5, "reported shot, and has 0"),
        (GENERAL, 500, 2, "3 or more seasons"),
    ],
)
def test_thin_data_are_refused_with_the_reason(rates, marked, seasons, reason):
    with pytest.raises(NotEnoughData, match=reason):
        require_data(m_array_of(boar(0, rates, marked, seasons), CLASSES))
