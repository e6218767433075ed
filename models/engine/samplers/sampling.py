"""Choosing a sampler, and running seeded chains until they converge or their draws are spent."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from models.engine import backend, diagnostics
from models.engine.density import LogDensity
from models.engine.kernel import Indices, Matrix, Vector
from models.engine.samplers.nuts import Chains, Round
from models.engine.samplers.split_hmc import NearNormalChains
from models.engine.samplers.vector_hmc import InStepChains
from models.engine.vector_density import AbreastDensity
from models.result import TARGET_ESS, TARGET_R_HAT, WORST_R_HAT, CannotFit, Convergence

log = logging.getLogger(__name__)

Start = Callable[[np.random.Generator], Vector]
Expand = Callable[[Matrix, np.random.Generator], xr.Dataset]
"""Unconstrained points (sample, size) to the model's variables, with a dimension `sample`."""
Reported = Sequence[str] | Callable[[xr.Dataset], xr.Dataset] | None
"""What convergence is judged on: variables by name, a function of the draws, or everything."""

_START_ATTEMPTS = 100
_PILOT_DEPTH = 7
_DIVERGENT_SHARE_TO_RETRY = 0.005


@dataclass(frozen=True)
class Sampler:
    """The user's choices, as `[sampler]` in study.toml gives them."""

    seed: int = 1
    chains: int = 4
    max_draws: int = 10_000
    target_accept: float | None = None


@dataclass(frozen=True)
class Tuning:
    """A model's own choices: its warm-up, and a first round that is usually enough.

    pilots: (tune, draws) of short runs, each thrown away, from which better coordinates are
    learnt. They pay where the posterior is bent or far from round, and then allow a short `tune`.
    near_normal: the posterior is usually close to independent normals, for which there is a faster
        sampler than NUTS. A user who sets `target_accept` gets NUTS all the same.
    """

    tune: int = 400
    draws: int = 750
    target_accept: float = 0.8
    pilots: tuple[tuple[int, int], ...] = ()
    near_normal: bool = False


@dataclass(frozen=True)
class Posterior:
    draws: xr.Dataset
    convergence: Convergence
    sample_stats: xr.Dataset | None = None


def sample(
    density: LogDensity,
    start: Start,
    expand: Expand,
    sampler: Sampler,
    tuning: Tuning,
    reported: Reported = None,
    gives_up: Callable[[xr.Dataset], bool] | None = None,
    scores: tuple[Indices, Indices] | None = None,
    tied: Indices | None = None,
) -> Posterior:
    """Sample a compiled density, from the first starting points at which it is finite.

    gives_up: asked after each round, with the draws so far, whether more would be of no use.
    scores: the coordinates of random effects' standard scores, and for each that of its log SD.
        With pilots and an `AbreastDensity`, the sampler learns how far the records fix each.
    tied: a few coordinates that may move together, in a posterior that is otherwise `near_normal`.
    """

    def is_finite(point: Vector) -> bool:
        value, gradient = density(point)
        return bool(np.isfinite(value) and np.isfinite(gradient).all())

    valid_start = finite_start(start, is_finite)
    chains: Chains
    if isinstance(density, AbreastDensity) and tuning.pilots:
        chains = InStepChains(None, density, scores=scores)
    elif tuning.near_normal and sampler.target_accept is None:
        chains = NearNormalChains(backend.compile_density(density), density, tied)
    else:
        chains = Chains(backend.compile_density(density), density if tuning.pilots else None)
    return _sample(chains, valid_start, expand, sampler, tuning, reported, gives_up)


def finite_start(start: Start, is_finite: Callable[[Vector], bool]) -> Start:
    def valid_start(generator: np.random.Generator) -> Vector:
        for _ in range(_START_ATTEMPTS):
            if is_finite(point := np.asarray(start(generator), dtype=float)):
                return point
        raise CannotFit(
            "The data are impossible under the model at every starting point tried. "
            "Check the priors and fixed rates in study.toml."
        )

    return valid_start


def sample_compiled(
    compiled: Any,
    start: Start,
    expand: Expand,
    sampler: Sampler,
    tuning: Tuning,
    reported: Reported = None,
) -> Posterior:
    """Sample any PyMC model that `backend.compile_model` has compiled, in its own coordinates."""
    return _sample(Chains(compiled), start, expand, sampler, tuning, reported)


@threadpool_limits.wrap(limits=1)  # The matrices are small, and the cores are for the chains.
def _sample(
    chains: Chains,
    start: Start,
    expand: Expand,
    sampler: Sampler,
    tuning: Tuning,
    reported: Reported,
    gives_up: Callable[[xr.Dataset], bool] | None = None,
) -> Posterior:
    """The budget is in draws and each chain has its own seed, so the result does not depend on the
    machine's speed or its number of cores."""
    generator = np.random.default_rng(sampler.seed)
    chains.positions = np.array([start(generator) for _ in range(sampler.chains)])
    target_accept = sampler.target_accept or tuning.target_accept
    for tune, length in tuning.pilots:
        log.info("warming up %d chains", sampler.chains)
        chains.run(tune, length, generator, target_accept=target_accept, maxdepth=_PILOT_DEPTH)

    kept, spent, length = _Rounds(sampler.chains), 0, min(tuning.draws, sampler.max_draws)
    while True:
        log.info("sampling %d chains of %d draws", sampler.chains, length)
        latest = chains.run(tuning.tune, length, generator, target_accept=target_accept)
        spent += length
        kept.add(latest, expand(latest.points, generator))
        min_ess, max_r_hat = diagnostics.worst(_judged(kept.draws, reported))
        log.info("least ESS %.0f, R-hat %.3f, %d divergences", min_ess, max_r_hat, kept.divergences)
        if gives_up and gives_up(kept.draws):
            break

        remaining = sampler.max_draws - spent
        # More of the same would not cure divergences: start again with shorter steps.
        diverges = kept.often_diverge and target_accept < 0.98
        # After pilots, a first round that is far off was only one more pilot.
        unsettled = bool(tuning.pilots) and spent == length and max_r_hat > WORST_R_HAT
        if (diverges or unsettled) and remaining >= tuning.draws:
            target_accept = 1 - (1 - target_accept) / (3 if diverges else 1)
            kept, length = _Rounds(sampler.chains), tuning.draws
            continue
        if remaining <= 0 or not (min_ess < TARGET_ESS or max_r_hat > TARGET_R_HAT):
            break
        growth = _growth_needed(min_ess, max_r_hat, chains.round_growth)
        length = min(round(growth * kept.draws.sizes["draw"]), remaining)

    times = chains.seconds, chains.cpu_seconds
    return kept.posterior(Convergence(min_ess, max_r_hat, kept.divergences, kept.total, *times))


class _Rounds:
    """The rounds since the chains last started afresh, joined along `draw`."""

    draws: xr.Dataset

    def __init__(self, chains: int) -> None:
        self.chains, self.divergences = chains, 0
        self._each: list[xr.Dataset] = []
        self._statistics: list[xr.Dataset] = []

    def add(self, latest: Round, variables: xr.Dataset) -> None:
        self.divergences += latest.divergences
        self._each.append(diagnostics.by_chain(variables, self.chains))
        statistics = {name: ("sample", values) for name, values in latest.statistics.items()}
        self._statistics.append(diagnostics.by_chain(xr.Dataset(statistics), self.chains))
        self.draws = xr.concat(self._each, "draw") if len(self._each) > 1 else self._each[0]

    @property
    def total(self) -> int:
        return self.chains * self.draws.sizes["draw"]

    @property
    def often_diverge(self) -> bool:
        return self.divergences > _DIVERGENT_SHARE_TO_RETRY * self.total

    def posterior(self, convergence: Convergence) -> Posterior:
        coordinates = {name: np.arange(self.draws.sizes[name]) for name in ("chain", "draw")}
        sample_stats = xr.concat(self._statistics, "draw").assign_coords(coordinates)
        return Posterior(self.draws.assign_coords(coordinates), convergence, sample_stats)


def _judged(draws: xr.Dataset, reported: Reported) -> xr.Dataset:
    return reported(draws) if callable(reported) else draws[list(reported or draws.data_vars)]


def _growth_needed(min_ess: float, max_r_hat: float, limits: tuple[float, float]) -> float:
    """ESS grows, and R-hat's excess falls, in proportion to the number of draws."""
    shortfall = max(TARGET_ESS / min_ess, (max_r_hat - 1) / (TARGET_R_HAT - 1))
    return float(np.clip(1.3 * shortfall - 1, *limits))
