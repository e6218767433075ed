"""Simulation study of `multistate` and its goodness-of-fit test.

Run it with `python -m benchmarks.multistate_study`; docs/models/multistate.md has the results.
"""

import argparse
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from models.marking.goodness.components import goodness_of_fit
from models.marking.multistate.candidates import MODELS
from models.marking.multistate.rates import Array, Layout
from models.marking.multistate.selection import estimate, rank_models
from models.simulation.rates import Rates, typical_rates
from tests.support.simulators.histories import Histories, m_array_of, simulate_histories

CLASSES = ["small", "medium", "large"]


def boar(
    seed: int, rates: Rates, marked: int, seasons: int = 25, transient: float = 0
) -> Histories:
    """Females marked mostly while small. A transient is never seen after its marking."""
    generator = np.random.default_rng(seed)
    at_hunt = np.tile(rates.growth[0] * (1 - rates.natural_mortality[0]), (seasons, 1, 1))
    live, dead = simulate_histories(
        generator.poisson(marked / seasons * np.array([0.75, 0.15, 0.1]), (seasons, 3)),
        at_hunt * (1 - rates.hunting_mortality[0]),
        at_hunt * rates.hunting_mortality[0] * rates.reporting_probability,
        np.tile(rates.recapture_probability[0], (seasons, 1)),
        generator,
    )
    gone = generator.random((len(live), 1)) < transient
    return Histories(live * ~(gone & ((live > 0).cumsum(axis=1) > 1)), dead * ~gone)


def geese(seed: int) -> Histories:
    """Three sites, six occasions, 21,600 birds and no recoveries, as in Hestbeck's data."""
    moves = np.array([[0.73, 0.26, 0.01], [0.11, 0.86, 0.03], [0.05, 0.25, 0.7]])
    survive = np.tile(0.66 * moves, (6, 1, 1))
    marked, recapture = np.tile([900, 1800, 900], (6, 1)), np.tile([0.47, 0.41, 0.34], (6, 1))
    return simulate_histories(marked, survive, 0 * survive, recapture, np.random.default_rng(seed))


def rates_under(model: str) -> Rates:
    hunting_by_class, natural_by_class = MODELS[model]
    return replace(
        typical_rates(),
        hunting_mortality=np.array([[0.45, 0.35, 0.68] if hunting_by_class else [0.5] * 3] * 2),
        natural_mortality=np.array([[0.05, 0.35, 0.2] if natural_by_class else [0.15] * 3] * 2),
    )


def true_values(rates: Rates) -> Array:
    """Of `Layout(3).quantities`."""
    growth = rates.growth[0]
    steps = [1 - growth[0, 0], growth[0, 2] / (1 - growth[0, 0]), growth[1, 2]]
    by_class = (
        rates.natural_mortality[0],
        rates.hunting_mortality[0],
        rates.recapture_probability[0],
    )
    return Layout(3).values(np.concatenate([steps, *by_class, [rates.reporting_probability]]))


def calibration(count: int) -> None:
    rates = typical_rates()
    cases: dict[str, Callable[[int], Histories]] = {
        "geese-like, 21,600 marked": geese,
        "boar-like, 200 marked in 10 seasons": lambda seed: boar(seed, rates, 200, 10),
        "boar-like, 1,000 marked": lambda seed: boar(seed, rates, 1000),
        "boar-like, 10,000 marked in 10 seasons": lambda seed: boar(seed, rates, 10_000, 10),
        "1,000 marked, 30% transients": lambda seed: boar(seed, rates, 1000, transient=0.3),
    }
    print("| Case | Rejected | Mean ĉ | Rejected, U-CARE's way | Mean ĉ |\n|---|---|---|---|---|")
    for name, simulate in cases.items():
        found = []
        for seed in range(count):
            histories = simulate(seed)
            tests = [goodness_of_fit(*histories, as_u_care=way).overall for way in (False, True)]
            found.append([(test.p_value < 0.05, test.c_hat) for test in tests])
        cells = [f"{share:.1%} | {c_hat:.2f}" for share, c_hat in np.nanmean(found, axis=0)]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def recovery(count: int) -> None:
    print("\n| True model | Reporting | Ranked first | Coverage |\n|---|---|---|---|")
    for model in MODELS:
        rates = rates_under(model)
        truth = true_values(rates)
        for reporting in None, rates.reporting_probability:
            first: Counter[str] = Counter()
            covered = []
            for seed in range(count):
                histories = boar(seed, rates, 1000)
                c_hat = max(goodness_of_fit(*histories).overall.c_hat, 1)
                marking, generator = m_array_of(histories, CLASSES), np.random.default_rng(seed)
                ranked = rank_models(marking, c_hat, reporting, 2, generator)
                first[ranked[0].candidate.name] += 1
                found = estimate(ranked, c_hat)
                inside = (found.lower <= truth) & (truth <= found.upper)
                covered.append(inside if reporting is None else inside[:-1])
            winners = ", ".join(f"{name} {wins}" for name, wins in first.most_common())
            known = "unknown" if reporting is None else "known"
            print(f"| {model} | {known} | {winners} | {np.mean(covered):.0%} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tests", type=int, default=200, help="data sets a goodness-of-fit case")
    parser.add_argument("--fits", type=int, default=10, help="data sets a generating model")
    arguments = parser.parse_args()
    if arguments.tests:
        calibration(arguments.tests)
    if arguments.fits:
        recovery(arguments.fits)


if __name__ == "__main__":
    main()
