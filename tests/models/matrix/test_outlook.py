from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.matrix.bag import compare_bags
from models.matrix.outlook import outlook
from models.matrix.projection import growth_rate, projection_matrix
from models.matrix.rates import PRESETS, SexRates, VitalRates

PAPER = PRESETS["gamelon2012"].rates
FOUND = outlook(PAPER, 0.9, 1000)


def random_rates(seed, classes, timing="before_mortality", own_newborn=True, draws=()):
    generator = np.random.default_rng(seed)

    def shares(*shape):
        values = generator.uniform(0.1, 1, (*draws, *shape))
        values = np.triu(values) if len(shape) == 2 else values
        return values / values.sum(axis=-1, keepdims=True)

    def by_class(low, high):
        return generator.uniform(low, high, (*draws, classes))

    def of_sex(hunting):
        newborn = shares(classes) if own_newborn else None
        return SexRates(by_class(0.6, 0.95), by_class(*hunting), shares(classes, classes), newborn)

    sexes = of_sex((0.1, 0.7)), of_sex((0.7, 0.9))
    return VitalRates(*sexes, by_class(0.1, 0.9), by_class(2, 6), shares(classes)[..., 0], timing)


ANY_RATES = st.builds(
    random_rates,
    st.integers(0, 10_000),
    st.integers(2, 6),
    st.sampled_from(["before_mortality", "after_mortality"]),
    st.booleans(),
)


def test_the_papers_growth_rates_and_generation_time():
    assert FOUND.state.growth_rate == pytest.approx(1.0489, abs=5e-5)
    assert FOUND.without_hunting == pytest.approx(1.9263, abs=5e-5)
    assert FOUND.generation_time == pytest.approx(2.04, abs=5e-3)


def test_entries_of_the_papers_table_1():
    matrix = projection_matrix(PAPER)
    daughters = 0.9 * 4.859 * 0.5 * 0.75
    assert matrix.shape == (12, 12)
    assert not matrix[:, 6:].any()
    assert matrix[1, 1] == pytest.approx((daughters * 0.4 + 0.431) * 0.855 * (1 - 0.345))
    assert matrix[3, 1] == pytest.approx(daughters * 0.6 * 0.962 * (1 - 0.511))
    assert matrix[11, 4] == pytest.approx(0.904 * (1 - 0.322) * 0.789)


@pytest.mark.parametrize(
    ("rate", "elasticities", "sensitivities"),
    [
        ("hunting_mortality", [-0.179, -0.335, -0.303], [-0.418, -1.019, -0.469]),
        ("natural_survival", [0.2191, 0.637, 0.144], [0.235, 0.781, 0.176]),
        ("breeding_probability", [0, 0.384, 0.106], [0, 0.448, 0.115]),
        (
            "litter_size",
            [0, 0.384, 0.106],
            [0, 0.166 / 2, 0.036 / 2],
        ),  # The paper's are a daughter's.
        ("postnatal_survival", 0.490, 0.686),
    ],
)
def test_the_papers_table_4(rate, elasticities, sensitivities):
    assert FOUND.responses[rate].elasticity == pytest.approx(elasticities, abs=0.001)
    assert FOUND.responses[rate].sensitivity == pytest.approx(sensitivities, abs=0.001)


def test_the_papers_table_5():
    first_order, current = FOUND.harvest.first_order, PAPER.females.hunting_mortality
    assert first_order == pytest.approx([0.806, 0.491, 0.995], abs=5e-4)
    assert FOUND.bag_without_young(current) == pytest.approx([110, 108, 43], abs=0.5)
    assert FOUND.bag_without_young(first_order) == pytest.approx([198, 153, 63], abs=1)
    assert 1000 * FOUND.state.just_shot[0] == pytest.approx([205, 193, 157], abs=0.5)


def test_large_females_alone_cannot_reach_the_papers_target():
    assert FOUND.harvest.exact == pytest.approx([0.773, 0.489, np.inf], abs=5e-4)
    assert FOUND.harvest.if_all_shot[2] == pytest.approx(0.916, abs=5e-4)


@given(ANY_RATES)
def test_the_stable_state_is_where_projection_ends(rates):
    state, matrix = outlook(rates, 1, 1).state, projection_matrix(rates)
    numbers, living = np.ones(len(matrix)), len(matrix) // 2
    for _ in range(3000):
        numbers = matrix @ numbers
        numbers /= (rate := numbers[:living].sum())
    assert state.growth_rate == pytest.approx(rate)
    assert np.ravel([state.structure, state.just_shot]) == pytest.approx(numbers, abs=1e-6)
    females = matrix[: rates.classes, : rates.classes]
    assert state.reproductive_value @ females == pytest.approx(rate * state.reproductive_value)


def nudged(rates, name, index, step):
    if not name.endswith("staying_probability"):
        owner = rates.females if hasattr(rates.females, name) else rates
        values = np.array(getattr(owner, name))
        values[index] += step
        changed = replace(owner, **{name: values})
        return changed if owner is rates else replace(rates, females=changed)
    field = "newborn_growth" if name.startswith("newborn") else "growth"
    values = getattr(rates.females, field).copy()
    row, own = values[index], index[0] if index else 0
    staying = row[own]
    row *= (1 - staying - step) / (1 - staying)
    row[own] = staying + step
    return replace(rates, females=replace(rates.females, **{field: values}))


@given(ANY_RATES)
def test_sensitivities_equal_finite_differences(rates):
    for name, response in outlook(rates, 1, 1).responses.items():
        for index in np.ndindex(response.value.shape):
            if not np.isnan(response.value[index]):
                up, down = (growth_rate(nudged(rates, name, index, step)) for step in (1e-6, -1e-6))
                slope = (up - down) / 2e-6
                assert response.sensitivity[index] == pytest.approx(slope, abs=1e-7), name
                relative = slope * response.value[index] / growth_rate(rates)
                assert response.elasticity[index] == pytest.approx(relative, abs=1e-6), name


@given(ANY_RATES, st.floats(0.3, 1.5))
def test_the_exact_harvest_gives_the_target_or_none_does(rates, target):
    exact = outlook(rates, target, 1).harvest.exact
    for index, needed in enumerate(exact):
        hunting = rates.females.hunting_mortality.copy()
        hunting[index] = np.clip(needed, 0, 1)
        miss = growth_rate(rates, hunting) - target
        assert miss == pytest.approx(0, abs=1e-9) if np.isfinite(needed) else miss * needed > 0


def test_draws_are_independent_of_each_other():
    rates = random_rates(1, 3, draws=(3,))
    together = outlook(rates, 0.8, np.array([10, 20, 30]))

    def last(part):
        return replace(part, **{k: v[2] for k, v in vars(part).items() if hasattr(v, "shape")})

    alone = outlook(
        replace(last(rates), females=last(rates.females), males=last(rates.males)), 0.8, 30
    )
    assert together.bag(together.harvest.exact)[2] == pytest.approx(alone.bag(alone.harvest.exact))
    for name, response in alone.responses.items():
        assert together.responses[name].elasticity[2] == pytest.approx(
            response.elasticity, nan_ok=True
        )


def test_mortality_before_growth_is_that_of_the_class_left():
    rates = replace(PAPER, growth_timing="after_mortality")
    assert projection_matrix(rates)[1, 0] == pytest.approx(0.978 * 0.879 * (1 - 0.345))


def test_males_that_outlast_the_females_are_left_out_with_a_note():
    males = replace(PAPER.males, hunting_mortality=np.zeros(3))
    found = outlook(replace(PAPER, males=males, postnatal_survival=np.array(0.1)), 1, 1000)
    assert found.state.structure.shape == (1, 3)
    assert "sex ratio never settles" in found.notes[0]


def test_the_regression_goes_through_the_origin_with_r_squared_about_the_mean():
    fit = compare_bags(np.array([0.1, 0.2, 0.3]), np.array([15.0, 15, 30]))
    assert fit.predicted == pytest.approx([10, 20, 30])
    assert fit.slope == pytest.approx(1350 / 1400)
    residual = 1350 - 1350**2 / 1400
    assert fit.r_squared == pytest.approx(1 - residual / 150)
    assert fit.slope_se == pytest.approx(np.sqrt(residual / 2 / 1400))
