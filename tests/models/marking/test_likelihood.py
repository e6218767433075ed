import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from models.marking.likelihood import compress, m_array_log_likelihood


def random_rates(generator, seasons, classes):
    fates = generator.random((seasons, classes, 2, classes)) * np.triu(np.ones(classes))[:, None]
    fates /= fates.sum(axis=(2, 3), keepdims=True) * 1.2
    recapture = generator.random((seasons, classes)) * (generator.random((seasons, 1)) > 0.2)
    return fates[:, :, 0].copy(), fates[:, :, 1].copy(), recapture


def simulate_history(generator, survive, report, recapture):
    """(season, what was seen, class) for one animal."""
    seasons, classes = recapture.shape
    first, state = generator.integers(seasons), generator.integers(classes)
    history = [(first, "caught", state)]
    for season in range(first, seasons):
        chances = np.r_[survive[season, state], report[season, state]]
        kind, state = divmod(
            generator.choice(2 * classes + 1, p=[*chances, 1 - sum(chances)]), classes
        )
        if kind == 1:
            history.append((season, "shot", state if generator.random() < 0.8 else None))
        if kind > 0 or season + 1 == seasons:
            return history
        if generator.random() < recapture[season + 1, state]:
            history.append((season + 1, "caught", state))
    raise AssertionError


def forward_algorithm(history, survive, report, recapture):
    """The paper's 2K + 1 hidden states: alive, just shot and reported, and gone."""
    seasons, classes = recapture.shape
    caught = {season: state for season, kind, state in history if kind == "caught"}
    shot = {season: state for season, kind, state in history if kind == "shot"}
    belief = np.eye(2 * classes + 1)[history[0][2]]
    for season in range(history[0][0], seasons):
        transition = np.zeros((2 * classes + 1,) * 2)
        transition[:classes, :-1] = np.hstack([survive[season], report[season]])
        transition[:, -1] = 1 - transition.sum(axis=1)
        catch = recapture[season + 1] if season + 1 < seasons else np.zeros(classes)
        seen = np.zeros(2 * classes + 1)
        if season in shot:
            seen[classes:-1] = 1 if shot[season] is None else np.eye(classes)[shot[season]]
        elif season + 1 in caught:
            seen[caught[season + 1]] = catch[caught[season + 1]]
        else:
            seen[:classes], seen[-1] = 1 - catch, 1
        belief = belief @ transition * seen
    return np.log(belief.sum())


def m_array(histories, seasons, classes):
    recaptured, recovered = np.zeros((2, seasons, classes, seasons, classes))
    unweighed, never = np.zeros((seasons, classes, seasons)), np.zeros((seasons, classes))
    for history in histories:
        for (season, kind, state), following in zip(history, [*history[1:], None], strict=True):
            if kind == "shot":
                continue
            if following is None:
                never[season, state] += 1
            elif following[2] is None:
                unweighed[season, state, following[0]] += 1
            else:
                counts = recaptured if following[1] == "caught" else recovered
                counts[season, state, following[0], following[2]] += 1
    names = ("release_season", "release_class", "season", "size_class")
    return xr.Dataset(
        {
            "recaptured": (names, recaptured),
            "recovered": (names, recovered),
            "recovered_unweighed": (names[:3], unweighed),
            "never": (names[:2], never),
        }
    )


def evaluate(data, rates):
    slopes = [np.zeros_like(rate) for rate in rates]
    return m_array_log_likelihood(data, *rates, *slopes), slopes


@given(st.integers(0, 10_000), st.integers(1, 7), st.integers(1, 4))
def test_equals_the_forward_algorithm_over_individual_histories(seed, seasons, classes):
    generator = np.random.default_rng(seed)
    rates = random_rates(generator, seasons, classes)
    histories = [simulate_history(generator, *rates) for _ in range(60)]
    value, _ = evaluate(compress(m_array(histories, seasons, classes)), rates)
    assert value == pytest.approx(sum(forward_algorithm(h, *rates) for h in histories), rel=1e-10)


@given(st.integers(0, 10_000), st.integers(1, 7), st.integers(1, 4))
def test_the_adjoint_equals_finite_differences(seed, seasons, classes):
    generator = np.random.default_rng(seed)
    rates = random_rates(generator, seasons, classes)
    histories = [simulate_history(generator, *rates) for _ in range(60)]
    data = compress(m_array(histories, seasons, classes))
    steps = [1e-6 * rate * generator.normal(size=rate.shape) for rate in rates]
    up, down = (
        evaluate(data, [rate + sign * step for rate, step in zip(rates, steps, strict=True)])[0]
        for sign in (1, -1)
    )
    slopes = evaluate(data, rates)[1]
    expected = sum((slope * step).sum() for slope, step in zip(slopes, steps, strict=True))
    assert (up - down) / 2 == pytest.approx(expected, rel=1e-5, abs=1e-12)


def test_a_shrunken_animal_is_impossible():
    rates = random_rates(np.random.default_rng(0), 3, 3)
    data = compress(m_array([[(0, "caught", 2), (1, "shot", 0)]], 3, 3))
    assert evaluate(data, rates)[0] == -np.inf
