from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.plan.rule import Aim, Outlook, kills_at, planned_effort
from models.plan.splits import apportioned, divided, share_draws

FREE = {"most_rise": 99, "most_fall": 0.99}


def known(numbers, growth=1.9, area=50.0, last_effort=100.0, **more):
    """Numbers that are known exactly, from season 2000 on. An effort of 100 is a hazard of 0.5."""
    seasons, before = 2000 + np.arange(len(numbers)), np.array([numbers], dtype=float)
    return Outlook(
        seasons,
        before,
        before[:, -1],
        np.broadcast_to(area, len(numbers)),
        np.log([growth]),
        np.array([0.5]),
        1.0,
        100.0,
        last_effort,
        **more,
    )


def hunted(aim, years, growth=1.9, start=(1000,) * 4, struck_in=None):
    numbers, efforts = list(start), [200 * np.log(growth)]
    for year in range(years):
        efforts.append(planned_effort(aim, known(numbers, growth, last_effort=efforts[-1]))[0])
        luck = 1.5 if year == struck_in else 1
        numbers.append(numbers[-1] * np.exp(-efforts[-1] / 200) * growth * luck)
    return np.array(numbers[len(start) - 1 :]), np.array(efforts)


@pytest.mark.parametrize("growth", [1.15, 1.9, 2.6])
def test_steady_numbers_are_held_by_taking_what_growth_adds(growth):
    outlook = known([1000] * 6, growth)
    effort, _ = planned_effort(Aim(**FREE), outlook)
    assert kills_at(outlook, effort) == pytest.approx(1000 * (1 - 1 / growth))


@pytest.mark.parametrize("growth", [1.3, 1.9])
def test_a_change_is_made_once_in_even_steps_and_then_held(growth):
    numbers, _ = hunted(Aim(-0.3, from_season=2003, seasons=4), 9, growth)
    assert numbers == pytest.approx(1000 * 0.7 ** np.minimum(np.arange(10) / 4, 1))


def test_an_aim_that_starts_later_holds_the_numbers_until_then():
    numbers, _ = hunted(Aim(-0.3, from_season=2005, seasons=2), 5)
    assert numbers[[2, 4, 5]] == pytest.approx([1000, 700, 700])


@pytest.mark.parametrize("from_season", [None, 2003])
def test_a_density_is_reached(from_season):
    numbers, _ = hunted(Aim(density=8, from_season=from_season), 12)
    assert numbers[-1] == pytest.approx(8 * 50, rel=0.01)


def test_a_good_year_is_undone_only_where_the_level_is_fixed():
    fixed, rolling = (hunted(Aim(from_season=at), 12, struck_in=1)[0] for at in (2003, None))
    assert fixed[-1] == pytest.approx(1000, rel=0.01)
    assert 1100 < rolling[-1] < 1350


def test_numbers_before_a_die_off_are_no_level_to_hold():
    after = known([1000, 1000, 300, 300], settled_since=2002)
    assert planned_effort(Aim(**FREE), after)[0] == pytest.approx(200 * np.log(1.9))


def test_ground_that_is_gained_is_not_taken_for_more_animals():
    larger = known([1000, 1000, 1000, 2000], area=[50, 50, 50, 100])
    assert planned_effort(Aim(**FREE), larger)[0] == pytest.approx(200 * np.log(1.9))


@given(st.floats(-0.9, 3), st.floats(0, 1), st.floats(0, 0.9), st.floats(0.1, 10))
def test_effort_never_changes_by_more_than_its_limits(change, rise, fall, surprise):
    aim = Aim(change, from_season=2002, seasons=2, most_rise=rise, most_fall=fall)
    _, efforts = hunted(aim, 6, start=(1000, 1000, 1000, 1000 * surprise))
    steps = efforts[1:] / efforts[:-1] - 1
    assert ((-fall - 1e-9 <= steps) & (steps <= rise + 1e-9)).all()


def test_a_quota_that_was_filled_early_does_not_lower_the_next():
    usual, early = (known([1000] * 4, last_effort=effort) for effort in (128, 20))
    aim = Aim(quota=True)
    assert planned_effort(aim, early) == planned_effort(aim, usual)
    assert planned_effort(replace(aim, quota=False), early)[0] == pytest.approx(30)


@given(st.integers(0, 10_000), st.lists(st.floats(0.001, 100), min_size=1, max_size=8))
def test_the_parts_add_up_and_none_is_a_whole_animal_off(total, weights):
    weights = np.array(weights)
    parts = apportioned(total, weights)
    assert parts.sum() == total
    assert (abs(parts - total * weights / weights.sum()) < 1).all()


@pytest.mark.parametrize("steadiness", [15, 60, 2000])
def test_the_intervals_of_the_parts_hold_a_new_seasons(steadiness):
    generator, held = np.random.default_rng(3), []
    for _ in range(300):
        shares = generator.dirichlet(steadiness * np.array([0.5, 0.3, 0.2]), 6)
        *past, new = generator.multinomial(300, shares)
        lower, upper = np.quantile(
            divided(np.full(300, 300), np.array(past), generator), [0.025, 0.975], 0
        )
        held += list((lower <= new) & (new <= upper))
    assert 0.9 < np.mean(held) < 0.995


def test_a_few_animals_give_no_parts():
    assert share_draws(np.array([[5, 6], [0, 0], [9, 9]]), 10, np.random.default_rng(0)) is None
