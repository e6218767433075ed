"""The compiled density against plain PyMC, SciPy and exact arithmetic."""

import math

import numba
import numpy as np
import pytest
from scipy import special, stats

from models.catch_effort.inputs.assumptions import Assumptions
from models.catch_effort.inputs.logbooks import Logbooks
from models.catch_effort.kernel.likelihood import group_days, log_likelihood
from models.catch_effort.kernel.posterior import log_density, parameters
from models.catch_effort.plain import beta_binomial, plain_model
from models.engine.backend import pt, pytensor
from models.engine.density import conform
from models.engine.priors import POSITIVE, Prior
from models.result import CannotFit

HAZARDS = [1e-9, 1e-4, 0.02, 1.0, 25.0]
SURVIVORS = [1e-8, 0.3, 7.0, 2000.0]


@numba.njit
def _likelihood(data, catchability, dispersion, survivors, d_catchability, d_survivors):
    return log_likelihood(data, catchability, dispersion, survivors, d_catchability, d_survivors)


def compiled(books, catchability, dispersion, survivors):
    """The value, and its slopes in the logs of the three arguments."""
    slopes = np.zeros_like(catchability), np.zeros_like(survivors)
    data = conform(group_days(books))
    value, slope = _likelihood(data, catchability, dispersion, survivors, *slopes)
    return value, np.r_[slopes[0] * catchability, slope * dispersion, slopes[1] * survivors]


@pytest.fixture(scope="module")
def books(region):
    """Stocks with no bag, a tiny one and a large one, and days that share their hunters."""
    data = region(3, 2, months=(9, 10), days_a_month=5, pressure=0.2).books.data
    bag = data["bag"].values // np.repeat([10**6, 30, 5, 1, 1, 1], 10)
    hunters = 20 * (1 + data["hunters"].values % 4)
    return Logbooks(data.assign(bag=("day", bag), hunters=("day", hunters)))


def at(books, hazard, survivors):
    spread = np.linspace(0.7, 1.3, len(books.cell_type)), np.linspace(1, 2, len(books.days))
    return hazard / 80 * spread[0], survivors * spread[1]


@pytest.mark.parametrize("dispersion", [0.01, 7.9, 8.1, 1400.0])
def test_the_likelihood_equals_scipys_beta_binomial(books, dispersion):
    for hazard in HAZARDS[:4]:
        catchability, survivors = at(books, hazard, 0)[0], np.array([0.0, 1, 2, 30, 0, 4000])
        alive = (survivors + books.total_bag)[books.stock] - books.shot_before
        pressure = -np.expm1(-catchability[books.cell] * books.hunters)
        shapes = pressure * dispersion, (1 - pressure) * dispersion
        expected = stats.betabinom.logpmf(books.bag, alive, *shapes)
        plain = beta_binomial(books.bag, alive, *shapes).eval(mode="FAST_COMPILE")
        assert plain == pytest.approx(expected, rel=1e-9, abs=1e-9)
        value, _ = compiled(books, catchability, dispersion, survivors)
        assert value == pytest.approx(expected.sum(), rel=1e-10)


@pytest.fixture(scope="module")
def plain_likelihood(books):
    catchability, dispersion, survivors = logs = pt.dvector(), pt.dscalar(), pt.dvector()
    hazard = pt.exp(catchability)[books.cell] * books.hunters
    # Counted from the season's end, so that 1e-8 of an animal is not lost beside the bag.
    after = pt.exp(survivors)[books.stock] + (
        books.total_bag[books.stock] - books.shot_before - books.bag
    )
    alpha, beta = -pt.expm1(-hazard) * pt.exp(dispersion), pt.exp(dispersion - hazard)
    value = beta_binomial(books.bag, after + books.bag, alpha, beta).sum()
    return pytensor.function(logs, [value, *pt.grad(value, logs)], mode="FAST_COMPILE")


@pytest.mark.parametrize("dispersion", [1e-3, 0.7, 8.0, 60.0, 1400.0, 1e5])
@pytest.mark.parametrize("hazard", HAZARDS)
def test_value_and_gradient_equal_the_plain_ones(books, plain_likelihood, hazard, dispersion):
    for level in SURVIVORS:
        catchability, survivors = at(books, hazard, level)
        value, gradient = compiled(books, catchability, dispersion, survivors)
        expected, *slopes = plain_likelihood(*map(np.log, (catchability, dispersion, survivors)))
        # The plain version adds the last survivors to the last bag, and rounds them to 1e-15.
        noise = 1e-5 if level < 1e-6 else 1e-7
        assert value == pytest.approx(expected, rel=1e-9, abs=noise)
        assert gradient == pytest.approx(np.hstack(slopes), rel=1e-7, abs=noise)


@pytest.mark.parametrize("dispersion", [1e14, 1e22, 1e33])
def test_a_huge_dispersion_gives_the_binomial(books, dispersion):
    catchability, survivors = at(books, 0.02, 0)[0], np.array([5.0, 1, 2, 30, 700, 4000])
    alive = (survivors + books.total_bag)[books.stock] - books.shot_before
    hazard = catchability[books.cell] * books.hunters
    value, gradient = compiled(books, catchability, dispersion, survivors)
    assert value == pytest.approx(stats.binom.logpmf(books.bag, alive, -np.expm1(-hazard)).sum())
    d_catchability = books.by_cell(hazard * (books.bag / np.expm1(hazard) - alive + books.bag))
    d_alive = special.digamma(alive + 1) - special.digamma(alive - books.bag + 1) - hazard
    expected = np.r_[d_catchability, 0, survivors * books.by_stock(d_alive)]
    assert gradient == pytest.approx(expected, rel=1e-7, abs=1e-6)


def test_a_point_beyond_the_arithmetic_is_impossible_and_not_wrong(books):
    for hazard, dispersion in (1e4, 10.0), (0.0, 10.0), (0.1, 1e60), (math.nan, 10.0):
        catchability, survivors = at(books, hazard, 5.0)
        assert compiled(books, catchability, dispersion, survivors)[0] == -math.inf


def positive(family, *numbers):
    return Prior(family, numbers, POSITIVE)


@pytest.mark.parametrize(
    "assumptions",
    [
        Assumptions(),
        Assumptions(d_max=3000, pinned=(0.2, 0.4)),
        Assumptions(
            catchability=positive("log_normal", -8, 1),
            dispersion=positive("uniform", 1, 5000),
            catchability_by_type={
                ("type000", 10): positive("fixed", 2e-4),
                ("type001", None): positive("gamma", 2, 5000),
            },
        ),
        Assumptions(catchability=positive("fixed", 3e-4), dispersion=positive("fixed", 5)),
    ],
    ids=["paper", "pinned", "own priors", "all fixed"],
)
def test_the_posterior_equals_the_plain_model_with_the_jacobian(books, assumptions):
    density, model = log_density(books, assumptions), plain_model(books, assumptions)
    plain = model.compile_fn([model.logp(), model.dlogp()], mode="FAST_COMPILE")
    priors = [*assumptions.cell_priors(books), assumptions.dispersion]
    shapes = {variable.name: variable.type.shape for variable in model.value_vars}
    ends_of_variables = np.cumsum([np.prod(shape, dtype=int) for shape in shapes.values()])
    ceiling = assumptions.ceiling(books)

    def to_plain(point):
        catchability, dispersion, (abundance,) = parameters(density, point[None])
        rates = zip(priors, np.r_[catchability[0], dispersion], strict=True)
        free = [prior.unconstrain(rate) for prior, rate in rates if not prior.is_fixed]
        return np.r_[free, np.log((abundance - books.total_bag) / (ceiling - abundance))]

    def slopes(function, point, step):
        steps = step * np.eye(len(point))
        return np.array([function(point + one) - function(point - one) for one in steps]) / step / 2

    def log_jacobian(point):
        return np.linalg.slogdet(slopes(to_plain, point, 1e-3))[1]

    generator = np.random.default_rng(3)
    for spread, ends in (1, 0), (2, 0), (1, 6), (1, -6):
        point = spread * generator.normal(size=density.size)
        point[-len(books.days) :] += ends
        point[: -len(books.days)][-1:] -= abs(ends) / 2
        values = to_plain(point)
        pieces = zip(shapes.items(), np.split(values, ends_of_variables[:-1]), strict=True)
        expected, slope = plain({name: piece.reshape(shape) for (name, shape), piece in pieces})
        value, gradient = density(point)
        assert value == pytest.approx(expected + log_jacobian(point), abs=1e-4)
        chained = slopes(to_plain, point, 1e-4) @ slope + slopes(log_jacobian, point, 1e-2)
        assert gradient == pytest.approx(chained, rel=1e-4, abs=1e-3)


def test_a_bag_above_the_ceiling_is_named(books):
    worst = np.argmax(books.total_bag / books.area)
    unit, season = (labels[worst] for labels in books.stock_labels().values())
    with pytest.raises(CannotFit, match=f"Unit {unit}, season {season}: the total bag .* d_max"):
        log_density(books, Assumptions(d_max=0.999 * (books.total_bag / books.area).max()))


@pytest.mark.parametrize("dispersion", [0.5, 1400.0])
def test_animals_removed_with_unknown_effort_leave_later_days_fewer(books, dispersion):
    generator = np.random.default_rng(4)
    before, after = generator.poisson(6, (2, len(books.bag))) * (
        generator.random((2, len(books.bag))) < 0.3
    )
    gapped = Logbooks(
        books.data.assign(removed_before=("day", before), removed_after=("day", after))
    )
    catchability, survivors = at(gapped, 0.02, 0)[0], np.array([1.0, 1, 2, 30, 5, 4000])
    expected = 0.0
    for stock, left in enumerate(survivors):
        for day in reversed(range(len(books.bag))[books.days_of(stock)]):
            left += after[day] + books.bag[day]
            pressure = -np.expm1(-catchability[books.cell[day]] * books.hunters[day])
            shapes = pressure * dispersion, (1 - pressure) * dispersion
            expected += stats.betabinom.logpmf(books.bag[day], left, *shapes)
            left += before[day]
        assert gapped.total_bag[stock] == left - survivors[stock]
    value, slopes = compiled(gapped, catchability, dispersion, survivors)
    assert value == pytest.approx(expected, rel=1e-10)
    for stock, step in enumerate(np.exp(1e-5 * np.eye(len(survivors)))):
        up, down = (
            compiled(gapped, catchability, dispersion, survivors * each)[0]
            for each in (step, 1 / step)
        )
        assert slopes[stock - len(survivors)] == pytest.approx(
            (up - down) / 2e-5, rel=1e-4, abs=1e-4
        )
