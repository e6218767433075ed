import polars as pl
import pytest
from scipy.stats import betabinom, expon

from models.simulation.hunting import simulate_bags


def test_bags_are_beta_binomial_and_deplete_the_population():
    days = pl.DataFrame({"unit": range(8000)}).join(pl.DataFrame({"day": [1, 2]}), how="cross")
    days = days.with_columns(season=2020, hunters=50, catchability=0.01, abundance=200)
    bags = simulate_bags(days, dispersion=40, seed=1)
    pressure = expon.cdf(0.5)
    expected = betabinom(200, 40 * pressure, 40 * (1 - pressure))
    first, second = (bags.filter(day=day)["bag"] for day in (1, 2))
    assert first.mean() == pytest.approx(expected.mean(), rel=0.01)
    assert first.var() == pytest.approx(expected.var(), rel=0.06)
    assert second.mean() == pytest.approx(expected.mean() * (1 - pressure), rel=0.01)
    assert (first + second).max() <= 200
