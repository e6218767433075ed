import numpy as np
import polars as pl
import pytest
from scipy import stats

from models import backtest
from models.estimates import from_rows


def estimates(medians):
    return from_rows({"parameter": "n", "season": s, "median": m} for s, m in medians.items())


def test_each_peel_is_compared_at_its_own_last_season():
    full = estimates({2000: 100, 2001: 200, 2002: 400})
    peels = pl.concat(
        [
            backtest.compare_peel(estimates({2000: 999, 2001: 260}), full, 2001),
            backtest.compare_peel(estimates({2000: 90}), full, 2000),
        ]
    )
    assert peels["relative_difference"].to_list() == pytest.approx([0.3, -0.1])
    assert backtest.mohns_rho(peels).select("peels", "rho").row(0) == pytest.approx((2, 0.1))


def test_crps_equals_the_normals_closed_form():
    draws = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)[:, None] * [2, 2, 2]
    z = np.array([0, 1, -3])
    exact = 2 * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    assert backtest.crps(draws, 2 * z) == pytest.approx(exact, abs=1e-3)


def test_skill_is_scored_only_where_there_is_a_naive_forecast():
    cases = backtest.score_cases(np.tile([11, 23, 99], (5, 1)), [10, 20, 30], [14, 16, np.nan])
    scores = backtest.skill(cases)
    assert scores["cases"] == 2
    assert scores["skill"] == scores["crps_skill"] == pytest.approx(0.5)
    assert scores["coverage"] == 0


def test_a_perfect_naive_forecast_leaves_skill_undefined():
    assert backtest.skill(backtest.score_cases([[1], [2]], [1], [1]))["skill"] is None


@pytest.mark.parametrize(
    ("bags", "efforts", "forecast"),
    [
        ([900, 10, 20, 90], [1, 100, 100, 400], 10),
        ([10, 20, np.nan, 90, 7, 0], [100, 100, 5, 400, np.nan, 0], 10),
        ([30], [100], 15),
        ([0, 0], [10, 10], 0),
        ([5, np.nan], [np.nan, 5], np.nan),
        ([], [], np.nan),
    ],
)
def test_the_simple_rule_pools_the_last_three_known_seasons(bags, efforts, forecast):
    assert backtest.catch_rate_rule(bags, efforts, 50) == pytest.approx(forecast, nan_ok=True)


def test_the_simple_rule_is_compared_in_the_cases_that_have_it():
    forecasts = [[11, 23, 99]], [10, 20, 30], [14, 16, 20]
    scores = backtest.skill(backtest.score_cases(*forecasts, [18, 12, np.nan]))
    assert (scores["simple_rule_absolute_error"], scores["simple_rule_skill"]) == (8, 0.75)
    scores = backtest.skill(backtest.score_cases(*forecasts))
    assert scores["simple_rule_absolute_error"] is scores["simple_rule_skill"] is None
