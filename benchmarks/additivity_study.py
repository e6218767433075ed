"""Simulation study of `additivity`: how often each statistic finds compensation or depensation.

Run it with `python -m benchmarks.additivity_study`; docs/models/additivity.md has the results.
"""

import argparse
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr
from scipy.special import expit, logit

from models.engine.samplers.sampling import Sampler
from models.marking.additivity.fitting import COMPENSATORY, DEPENSATORY, fit_additivity, verdict_of
from models.marking.additivity.plain import DOMAINS, without_classes
from models.result import Result
from models.simulation.forest import simulate_forest
from models.simulation.rates import Array
from schemas.settings.marking import Additivity
from tests.support.simulators.histories import histories_of, m_array_of, simulate_histories

SEASONS = 25
REPORTING = 0.76
RIVALS = ("bias_reduced_correlation", "hazard_correlation", "process_correlation")

Mortalities = Callable[[Array, Array], tuple[Array, Array]]
"""Two standard normal effects for each season, to the shares shot and dead of other causes."""


def hunting_first(hunt: Array, other: Array, sd: float = 0.35) -> tuple[Array, Array]:
    shot = expit(0.5 * hunt)
    return shot, (1 - shot) * expit(logit(0.24) + sd * other)


def natural_first(hunt: Array, other: Array) -> tuple[Array, Array]:
    dead = expit(logit(0.24) + 0.35 * other)
    return (1 - dead) * expit(0.5 * hunt), dead


def together(hunt: Array, other: Array) -> tuple[Array, Array]:
    hazards = np.log1p(np.exp([0.5 * hunt, logit(0.24) + 0.35 * other]))
    shot, dead = hazards / hazards.sum(axis=0) * -np.expm1(-hazards.sum(axis=0))
    return shot, dead


def compensated(hunt: Array, other: Array) -> tuple[Array, Array]:
    """Survival is about 0.4 whatever the hunt: each animal shot is one fewer to die otherwise."""
    dying, share = expit(logit(0.6) + 0.1 * other), expit(hunt)
    return dying * share, dying * (1 - share)


def depensated(hunt: Array, other: Array) -> tuple[Array, Array]:
    dead = expit(logit(0.24) + 0.8 * hunt + 0.2 * other)
    return (1 - dead) * expit(0.7 * hunt), dead


def marks(mortalities: Mortalities, marked: int, seed: int) -> xr.Dataset:
    """With the paper's reporting probability, and recapture varying around its 0.3."""
    generator = np.random.default_rng(seed)
    hunt, other, trapping = generator.normal(size=(3, SEASONS))
    shot, dead = (share[:, None, None] for share in mortalities(hunt, other))
    recapture = expit(logit(0.3) + 0.6 * trapping)[:, None]
    histories = simulate_histories(
        np.full((SEASONS, 1), marked), 1 - shot - dead, REPORTING * shot, recapture, generator
    )
    return m_array_of(histories, ["all"])


def forest(seed: int) -> xr.Dataset:
    """Additive, but with size classes and yearly reporting, of which the model knows nothing."""
    histories = histories_of(simulate_forest(seed, seasons=SEASONS), "F")
    return without_classes(m_array_of(histories, ["small", "medium", "large"]))


@dataclass(frozen=True)
class Case:
    simulate: Callable[[int], xr.Dataset]
    experts: tuple[float, float] = (0.64, 0.87)
    reporting_known: bool = False


CASES = {
    "Additive, hunting first": Case(partial(marks, hunting_first, 50)),
    "Additive, natural deaths first": Case(partial(marks, natural_first, 50)),
    "Additive, both at once": Case(partial(marks, together, 50)),
    "Additive, hunting first, steady, 200 a season": Case(
        partial(marks, partial(hunting_first, sd=0.05), 200)
    ),
    "Additive, a forest with size classes": Case(forest, (0.75, 0.95)),
    "Additive, natural deaths first, reporting known": Case(
        partial(marks, natural_first, 50), reporting_known=True
    ),
    "Full compensation": Case(partial(marks, compensated, 50), (0.3, 0.5)),
    "Depensation": Case(partial(marks, depensated, 50)),
    "Depensation, reporting known": Case(partial(marks, depensated, 50), reporting_known=True),
}


def fit_case(case: Case, seed: int) -> Result:
    defaults = Additivity()
    priors = {name: getattr(defaults, name).spec() for name in DOMAINS}
    if case.reporting_known:
        priors["reporting_probability"] = "fixed", (REPORTING,)
    ranges = np.array([case.experts])
    return fit_additivity(
        case.simulate(seed), priors, ranges, defaults.expert_variance, Sampler(seed=seed)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=30, help="data sets a case")
    numbers = range(len(CASES))
    parser.add_argument("--cases", type=int, nargs="+", choices=numbers, default=numbers)
    arguments = parser.parse_args()
    count = arguments.sets
    print(f"Of {count} data sets, those called compensatory / depensatory\n")
    print(f"| Case | verdict | {' | '.join(RIVALS)} | Not converged | Divergences | CPU s a fit |")
    print("|---" * (len(RIVALS) + 5) + "|")
    for index in arguments.cases:
        name, case = list(CASES.items())[index]
        words: dict[str, Counter[str]] = {rule: Counter() for rule in ("verdict", *RIVALS)}
        costs = []
        for seed in range(1000 * index, 1000 * index + count):
            result = fit_case(case, seed)
            assert result.draws is not None
            assert result.convergence is not None
            words["verdict"][result.tables["additivity_verdict"]["verdict"].item()] += 1
            for rival in RIVALS:
                words[rival][verdict_of(result.draws[rival].values)] += 1
            sampled = result.convergence
            costs.append((result.status != "ok", sampled.divergences, sampled.cpu_seconds))
        cells = [f"{tally[COMPENSATORY]} / {tally[DEPENSATORY]}" for tally in words.values()]
        unconverged, divergences, seconds = np.sum(costs, axis=0)
        print(
            f"| {name} | {' | '.join(cells)} | {unconverged:.0f} | {divergences:.0f} "
            f"| {seconds / count:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
