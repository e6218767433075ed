from dataclasses import fields, replace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from models.simulation.forest import simulate_forest
from models.simulation.rates import YearlySd, draw_seasons, typical_rates
from tests.support.simulators.troubles import Troubles

STEADY = YearlySd(*[0.0] * len(fields(YearlySd)))


@pytest.fixture(scope="module")
def large():
    """So many animals that the shares seen are close to each season's rates."""
    return simulate_forest(1, seasons=4, females=20_000)


def assert_counts_near(seen, expected):
    assert np.all(np.abs(seen - expected) <= 4.5 * np.sqrt(expected))


def test_the_seed_decides_everything():
    first, again, other = (simulate_forest(seed, seasons=3) for seed in (5, 5, 6))
    assert_frame_equal(first.necropsy, again.necropsy)
    assert_frame_equal(first.trapping, again.trapping)
    assert first.truth.identical(again.truth)
    assert not first.truth.identical(other.truth)


@pytest.mark.parametrize("classes", [2, 3, 4, 6])
def test_records_agree_with_the_true_numbers(classes):
    forest = simulate_forest(classes, typical_rates(classes), seasons=6)
    truth = forest.truth
    left = truth.october_abundance - truth.harvested
    np.testing.assert_array_equal(left[:-1], truth.march_abundance[1:])
    reported = forest.necropsy.group_by("season", "sex", "size_class").len()
    for season, sex, size_class, animals in reported.rows():
        assert truth.reported.loc[season, sex, size_class] == animals
    assert truth.reported.sum() == len(forest.necropsy)

    seen = pl.concat([forest.trapping, forest.necropsy], how="diagonal")
    for sex, size_class, mass in seen.select("sex", "size_class", "mass_kg").rows():
        limits = forest.limits_kg["FM".index(sex)]
        assert mass not in limits
        assert truth.size_class.values[(mass > limits).sum()] == size_class
    assert (seen["date"].dt.offset_by("-2mo").dt.year() == seen["season"]).all()
    lives = seen.drop_nulls("tag").sort("date")
    assert lives.select(pl.col("mass_kg").diff().over("tag").min()).item() >= 0
    assert lives.select(pl.col("cause").shift().over("tag").count()).item() == 0


def test_numbers_follow_births_then_growth_then_natural_deaths_then_hunting(large):
    for season in large.truth.season:
        year = large.truth.sel(season=season)
        before = year.march_abundance.values.astype(float)
        litters = before[0] @ (year.breeding_probability * year.litter_size).values
        before[:, 0] += litters / 2 * float(year.postnatal_survival)
        grown = np.einsum("sk,skj->sj", before, year.growth.values)
        assert_counts_near(year.october_abundance, grown * (1 - year.natural_mortality))
        assert_counts_near(year.harvested, year.october_abundance * year.hunting_mortality)
        assert_counts_near(year.reported, year.harvested * year.reporting_probability)


def test_a_capture_shows_the_class_before_growth_and_a_carcass_the_class_after(large):
    first, second = (large.truth.sel(season=season, sex="F") for season in (2000, 2001))
    released = large.trapping.filter(season=2000, sex="F", size_class="small")["tag"].implode()
    october = released.list.len().item() * first.growth[0].values * (1 - first.natural_mortality)

    def by_class(records, season):
        met = records.filter(pl.col("tag").is_in(released), season=season)
        return np.array([len(met.filter(size_class=name)) for name in first.size_class.values])

    reported = october * first.hunting_mortality * first.reporting_probability
    assert_counts_near(by_class(large.necropsy, 2000), reported)
    recaptured = october * (1 - first.hunting_mortality) * second.recapture_probability
    assert_counts_near(by_class(large.trapping, 2001), recaptured)


def test_necropsies_show_the_next_seasons_breeding(large):
    opened = large.necropsy.drop_nulls("reproductive_status").filter(pl.col("season") < 2003)
    assert opened["sex"].unique().to_list() == ["F"]
    for (season, size_class), females in opened.group_by("season", "size_class"):
        following = large.truth.sel(season=season + 1, size_class=size_class)
        breeding = (females["reproductive_status"] != "inactive").sum()
        assert_counts_near(breeding, len(females) * following.breeding_probability)
        litters = females["fetuses"].count()
        assert_counts_near(females["fetuses"].sum(), litters * following.litter_size)


def test_an_autumns_mast_sets_the_next_seasons_breeding():
    rates = replace(typical_rates(), yearly_sd=STEADY)
    forest = simulate_forest(2, rates, seasons=10)
    for _, season, mast in forest.mast.rows()[:-1]:
        typical = rates.breeding_probability[["none", "average", "high"].index(mast)]
        np.testing.assert_allclose(forest.truth.breeding_probability.loc[season + 1], typical)
    np.testing.assert_allclose(forest.truth.growth[3], rates.growth, atol=1e-12)


def test_year_effects_are_normal_on_the_log_hazard_and_shared_by_the_classes():
    rates = typical_rates()
    yearly = draw_seasons(rates, 4000, np.random.default_rng(0))
    effects = np.log(
        np.log1p(-yearly.hunting_mortality.values) / np.log1p(-rates.hunting_mortality)
    )
    assert np.ptp(effects, axis=(1, 2)).max() < 1e-9
    assert effects.mean() == pytest.approx(0, abs=0.015)
    assert effects.std() == pytest.approx(rates.yearly_sd.hunting_mortality, rel=0.05)
    np.testing.assert_allclose(yearly.growth.sum("to_class"), 1)
    assert not np.tril(yearly.growth.values, -1).any()


def test_a_steady_population_grows_at_the_rate_asked_for():
    rates = replace(typical_rates(), yearly_sd=STEADY, mast_frequency=(0, 1, 0))
    forest = simulate_forest(3, rates.with_growth_rate(1.1), seasons=4, females=20_000)
    march = forest.truth.march_abundance.values
    np.testing.assert_allclose(march[3] / march[0], 1.1**3, rtol=0.07)


def test_gaps_in_the_field_work():
    forest = simulate_forest(4, seasons=4, troubles=Troubles(trapping={2002: 0}), unweighed=0.2)
    assert forest.trapping["season"].unique().sort().to_list() == [2000, 2001, 2003]
    assert not forest.truth.recapture_probability.loc[2002].any()
    assert forest.necropsy["mass_kg"].is_null().mean() == pytest.approx(0.2, abs=0.03)


def test_an_extinct_population_leaves_empty_records():
    forest = simulate_forest(0, seasons=2, females=0)
    assert forest.trapping.is_empty()
    assert forest.necropsy.is_empty()
