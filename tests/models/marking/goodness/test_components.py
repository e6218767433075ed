import numpy as np
import pytest
from scipy import stats

from assets.exchange.mark import read_inp
from benchmarks.multistate_study import boar, geese
from models.marking.goodness.components import goodness_of_fit
from models.marking.goodness.tables import independence, mixture
from models.simulation.rates import typical_rates


@pytest.fixture(scope="module")
def hestbeck(reference_data):
    read = read_inp(reference_data / "geese" / "geese.inp")
    live = np.array([[int(site) for site in history] for history in read.histories])
    return live, None, np.ravel(read.frequencies)


def test_transience_in_the_geese(hestbeck):
    test = goodness_of_fit(*hestbeck).components["3G.SR"]
    assert (round(test.statistic, 3), test.df) == (117.753, 12)


def test_with_u_cares_sparse_tables_the_geese_give_r2ucares_values(hestbeck):
    found = goodness_of_fit(*hestbeck, as_u_care=True)
    tests = {name: (round(test.statistic, 3), test.df) for name, test in found.components.items()}
    assert tests["WBWA"] == (472.855, 20)
    assert tests["3G.Sm"] == (302.769, 119)
    assert tests["M.ITEC"] == (pytest.approx(68.222, abs=0.05), 27)
    assert found.overall[:2] == (pytest.approx(982.59, abs=0.05), 197)


@pytest.mark.parametrize("table", [[[1, 2], [3, 0]], [[1, 6], [2, 11]], [[9, 4], [6, 7]]])
def test_mean_and_variance_are_those_of_all_tables_with_the_same_margins(table):
    (row, _), (column, _), total = np.sum(table, axis=1), np.sum(table, axis=0), np.sum(table)
    corners = np.arange(max(0, row + column - total), min(row, column) + 1)
    chances = stats.hypergeom.pmf(corners, total, row, column)
    others = [[[a, row - a], [column - a, total - row - column + a]] for a in corners]
    statistics = np.array([independence(np.array(other, float)).statistic for other in others])
    test = independence(np.array(table, float))
    assert test.mean == pytest.approx(chances @ statistics)
    assert test.variance == pytest.approx(chances @ (statistics - test.mean) ** 2)


def test_the_smallest_columns_are_pooled():
    pooled = stats.chi2_contingency([[20, 9, 4], [11, 15, 2]])
    test = independence(np.array([[20.0, 1, 9, 0, 3], [11, 1, 15, 0, 1], [0, 0, 0, 0, 0]]))
    assert test[:2] == (pytest.approx(pooled.statistic), 2)


def test_a_mixture_of_one_base_is_a_test_of_independence():
    table = np.array([[20.0, 9, 14], [11, 15, 12], [8, 9, 30]])
    expected = stats.chi2_contingency(table)
    assert mixture(table[1:], table[:1])[:2] == (pytest.approx(expected.statistic), 4)


def test_a_true_mixture_fits_exactly():
    bases = np.array([[40.0, 20, 20, 8], [8, 12, 40, 60]])
    test = mixture(np.array([[0.25, 0.75], [0.5, 0.25]]) @ bases, bases)
    assert test[:2] == (pytest.approx(0, abs=1e-6), 4)


def test_a_recovery_counts_as_being_seen_again():
    live = np.array([[1, 1], [1, 1], [0, 1], [0, 1]])
    dead = np.array([[0, 1], [0, 0], [0, 1], [0, 0]])
    found = goodness_of_fit(live, dead, np.array([30, 10, 15, 25]))
    expected = stats.chi2_contingency([[30, 10], [15, 25]], correction=False).statistic
    assert found.overall[:2] == found.components["3G.SR"][:2] == (pytest.approx(expected), 1)


@pytest.mark.parametrize("live", [np.zeros((0, 4), int), np.array([[1]]), np.array([[1, 0, 2]])])
def test_too_few_animals_give_no_test(live):
    overall = goodness_of_fit(live, 0 * live).overall
    assert overall.df == 0
    assert np.isnan(overall.p_value)


def test_sparse_true_data_give_uniform_p_values():
    rates = typical_rates()
    tests = [goodness_of_fit(*boar(seed, rates, 300, 8)).overall for seed in range(200)]
    p_values = np.array([test.p_value for test in tests])
    assert stats.binomtest(int((p_values < 0.05).sum()), 200, 0.05).pvalue > 0.05
    assert stats.kstest(p_values, "uniform").pvalue > 0.05
    assert np.mean([test.c_hat for test in tests]) == pytest.approx(1, abs=0.06)


def test_transients_show_in_their_own_component():
    tests = goodness_of_fit(*boar(0, typical_rates(), 4000, 8, transient=0.4)).components
    assert tests["3G.SR"].p_value < 1e-4 < tests["3G.Sm"].p_value


def test_trap_shyness_shows_in_its_own_component():
    live, generator = geese(0).live, np.random.default_rng(1)
    for occasion in range(1, live.shape[1]):
        live[(live[:, occasion - 1] > 0) & (generator.random(len(live)) < 0.4), occasion] = 0
    tests = goodness_of_fit(live).components
    assert tests["M.ITEC"].p_value < 1e-6 < tests["3G.SR"].p_value


def test_an_animal_that_was_not_released_is_not_one_that_was_never_seen_again(hestbeck):
    live, _, animals = hestbeck
    once = np.array([[0, 0, 1, 0, 0, 0]])
    released, removed = (
        goodness_of_fit(np.r_[live, once], None, np.r_[animals, n]) for n in (500, -500)
    )
    assert removed.components == goodness_of_fit(*hestbeck).components != released.components
