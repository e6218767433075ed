import numpy as np
import pytest

from models.catch_effort.fit import fit
from models.catch_effort.forecast_misses import learn_corrections
from models.catch_effort.inputs.assumptions import Assumptions
from models.catch_effort.inputs.logbooks import Logbooks
from models.catch_effort.midseason import outlook
from models.engine.samplers.sampling import Sampler


@pytest.fixture(scope="module")
def cut(region):
    """A region whose last season stops after three of its six months."""
    simulated = region(12, 4, pressure=0.4)
    whole = simulated.books
    books = whole.where((whole["year"] < 2003) | (whole["month_index"] < 3))
    return simulated, books, fit(books, Assumptions(), Sampler()).draws


def look(books, draws, target=0.4, finished=(), cut_short=()):
    unfinished = {(unit, 2003) for unit in books["unit"] if unit not in finished}
    return outlook(books, draws, target, np.random.default_rng(0), unfinished | set(cut_short))


def test_the_final_bag_is_foretold(cut):
    simulated, books, draws = cut
    final = look(books, draws).draws["final_bag"].squeeze("season")
    truth = simulated.books.total_bag[3::4]
    lower, median, upper = final.quantile([0.025, 0.5, 0.975], ("chain", "draw")).values
    assert ((lower <= truth) & (truth <= upper)).sum() >= 10
    assert median.sum() == pytest.approx(truth.sum(), rel=0.1)
    assert (final.values >= books.total_bag[3::4]).all()


def test_a_season_that_goes_as_the_others_did_ends_in_their_proportion(cut):
    _, books, draws = cut
    seasons = books["year"]
    late = (books["month_index"] >= 3).astype(int)
    regular = Logbooks(books.data.assign(bag=("day", np.where(seasons == 2003, 3, 2 + 2 * late))))
    final = look(regular, draws).draws["final_bag"].median(("chain", "draw")).squeeze("season")
    assert final.values == pytest.approx(3 * regular.total_bag[3::4], rel=0.03)


def test_the_hunter_days_needed_reach_the_target_at_the_true_catchability(cut):
    simulated, books, draws = cut
    ahead = look(books, draws, target=0.6).draws.median(("chain", "draw")).squeeze("season")
    late = simulated.catchability.reshape(2, 6)[:, 3:].mean(axis=1)[books.unit_type]
    left = 1 - books.total_bag[3::4] / (simulated.density * books.area)[3::4]
    reached = 1 - left * np.exp(-late * ahead["hunter_days_needed"].values)
    assert np.median(reached) == pytest.approx(0.6, abs=0.12)
    assert not look(books, draws, target=0.01).draws["hunter_days_needed"].any()


def test_a_finished_unit_keeps_its_bag(cut):
    _, books, draws = cut
    final = look(books, draws, finished=["unit001"]).draws["final_bag"]
    assert (final.sel(unit="unit001") == books.total_bag[7]).all()


def test_an_earlier_season_that_was_cut_short_is_not_replayed(cut):
    _, books, draws = cut
    cut_short = books.where((books.stock != 2) | (books["month_index"] < 3))
    left_out = look(books.where(books.stock != 2), draws).units["hunter_days_expected"][0]
    marked = look(cut_short, draws, cut_short=[("unit000", 2002)]).units["hunter_days_expected"][0]
    assert marked == left_out


def test_a_new_unit_has_a_pressure_but_no_final_bag(cut):
    _, books, draws = cut
    new = look(books.where(books.stock >= 3), draws).draws.sel(unit="unit000")
    assert new["final_bag"].isnull().all()
    assert new["pressure_so_far"].notnull().all()


@pytest.mark.parametrize("dated", [True, False])
def test_a_month_that_has_only_begun_is_not_taken_for_a_whole_one(cut, dated):
    _, books, draws = cut
    day = np.tile([7, 15, 23, 30], len(books.bag) // 4)
    books = Logbooks(books.data.assign(day_of_month=("day", day * dated)))
    begun = books.where((books["year"] < 2003) | (books["month_index"] < 2) | (day < 10))
    whole, part = (look(one, draws).units["hunter_days_expected"].sum() for one in (books, begun))
    assert part / whole == pytest.approx(15 / 12, rel=0.06)


def test_corrections_foretell_a_units_next_miss_with_the_right_spread():
    generator = np.random.default_rng(0)
    true = generator.normal(0, 0.3, (2000, 1)) + generator.normal(0, 0.15, (2000, 6))
    seen = true[:, :5] + generator.normal(0, 0.1, (2000, 5))
    mean, sd = np.transpose(learn_corrections([np.array([row, [0.01] * 5]) for row in seen]))
    assert np.std((true[:, 5] - mean) / sd) == pytest.approx(1, abs=0.05)
    assert sd.mean() < 0.2
    assert learn_corrections([np.empty((2, 0))]) == [(0, 0)]
