import numpy as np
import pytest
from scipy import stats

from models.catch_effort.kernel.bags import draw_bags
from models.catch_effort.kernel.replicating import replicated_bags

SAMPLES = 100_000


def drawn(draw, hazards, dispersion, abundance, removed=None):
    hazard = np.tile(np.c_[hazards], SAMPLES)
    same = np.ones(SAMPLES)
    return draw(hazard, dispersion * same, abundance * same, np.random.default_rng(1), removed)


@pytest.mark.parametrize(
    ("hazard", "dispersion", "abundance"),
    [
        (0.004, 1400, 1200),
        (0.03, 9, 1000),
        (1.5, 50, 6),
        (1e-4, 1e7, 300_000),
        (0.1, 3, 40),
        (0.2, 500, 20_000),
    ],
)
def test_a_days_bag_is_beta_binomial(hazard, dispersion, abundance):
    (bags,) = drawn(replicated_bags, [hazard], dispersion, abundance)
    spared = np.exp(-hazard)
    counts = np.bincount(bags)
    exact = stats.betabinom(abundance, (1 - spared) * dispersion, spared * dispersion)
    gaps = np.cumsum(counts / SAMPLES - exact.pmf(np.arange(len(counts))))
    assert np.abs(gaps).max() < 1.63 / np.sqrt(SAMPLES)  # Kolmogorov's limit at 1%.
    assert bags.var() == pytest.approx(exact.var(), rel=0.03)


def test_a_huge_dispersion_gives_the_binomial():
    (bags,) = drawn(replicated_bags, [0.01], 1e30, 500)
    exact = stats.binom(500, -np.expm1(-0.01))
    assert np.bincount(bags)[:12] / SAMPLES == pytest.approx(exact.pmf(np.arange(12)), abs=0.004)


def test_each_day_takes_from_what_the_hunts_and_other_removals_left():
    season = [0.3, 0.1, 0.5, 0.2, 0.4], 60, 30.2, np.array([0, 2.4, 0.3, 9, 0])
    quick, plain = drawn(replicated_bags, *season), drawn(draw_bags, *season)
    assert quick.min() == 0
    assert quick.sum(axis=0).max() <= 30
    assert quick.mean(axis=1) == pytest.approx(plain.mean(axis=1), abs=0.04)
    assert np.cov(quick) == pytest.approx(np.cov(plain), abs=0.15)


@pytest.mark.parametrize("samples", [1, 31, 32, 101])
def test_each_of_many_unlike_samples_gets_the_quantile_of_its_own_uniform_number(samples):
    given = np.random.default_rng(samples)
    hazard = given.uniform(0.001, 0.2, (6, samples))
    dispersion, alive = given.uniform(12, 300, samples), given.choice([0, 1, 3, 40, 300], samples)
    bags = replicated_bags(hazard, dispersion, alive, np.random.default_rng(1))
    uniform = np.random.default_rng(1).random(hazard.shape)
    for spared, shot, number in zip(np.exp(-hazard), bags, uniform, strict=True):
        exact = stats.betabinom(alive, (1 - spared) * dispersion, spared * dispersion)
        assert shot.tolist() == exact.ppf(number).tolist()
        alive = alive - shot
