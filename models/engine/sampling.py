"""Seeded NUTS chains that go on until they converge or their budget of draws is spent."""

import logging
import os
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from models.engine import backend, diagnostics
from models.engine.density import LogDensity
from models.engine.kernel import Matrix, Vector
from models.result import TARGET_ESS, TARGET_R_HAT, CannotFit, Convergence

log = logging.getLogger(__name__)

Start = Callable[[np.random.Generator], Vector]
Expand = Callable[[Matrix, np.random.Generator], xr.Dataset]
"""Unconstrained points (sample, size) to the model's variables, with a dimension `sample`."""
Reported = Sequence[str] | Callable[[xr.Dataset], xr.Dataset] | None
"""What convergence is judged on: variables by name, a function of the draws, or everything."""

_START_ATTEMPTS = 100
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
    """A model's own choices: its warm-up, and a first round that is usually enough."""

    tune: int = 400
    draws: int = 750
    target_accept: float = 0.8


@dataclass(frozen=True)
class Posterior:
    draws: xr.Dataset
    convergence: Convergence
    gradients_per_draw: float


def sample(
    density: LogDensity,
    start: Start,
    expand: Expand,
    sampler: Sampler,
    tuning: Tuning,
    reported: Reported = None,
) -> Posterior:
    """Sample a compiled density, from the first starting points at which it is finite."""

    def valid_start(generator: np.random.Generator) -> Vector:
        for _ in range(_START_ATTEMPTS):
            point = np.asarray(start(generator), dtype=float)
            value, gradient = density(point)
            if np.isfinite(value) and np.isfinite(gradient).all():
                return point
        raise CannotFit(
            "The data are impossible under the model at every starting point tried. "
            "Check the priors and fixed rates in study.toml."
        )

    compiled = backend.compile_density(density)
    return sample_compiled(compiled, valid_start, expand, sampler, tuning, reported)


def sample_compiled(
    compiled: Any,
    start: Start,
    expand: Expand,
    sampler: Sampler,
    tuning: Tuning,
    reported: Reported = None,
) -> Posterior:
    """Sample any PyMC model that `backend.compile_model` has compiled.

    The budget is in draws and each chain has its own seed, so the result does not depend on the
    machine's speed or its number of cores.
    """
    generator = np.random.default_rng(sampler.seed)
    points = [start(generator) for _ in range(sampler.chains)]
    target_accept = sampler.target_accept or tuning.target_accept
    rounds: list[xr.Dataset] = []
    seconds = cpu_seconds = 0.0
    length = min(tuning.draws, sampler.max_draws)
    spent = divergences = steps = 0
    while True:
        log.info("sampling %d chains of %d draws", sampler.chains, length)
        wall, cpu = time.perf_counter(), time.process_time()
        chains = _run_round(compiled, points, tuning.tune, length, target_accept, generator)
        seconds += time.perf_counter() - wall
        cpu_seconds += time.process_time() - cpu
        spent += length
        points = [values[-1] for values, _ in chains]
        divergences += sum(int(statistics["diverging"].sum()) for _, statistics in chains)
        steps += sum(int(statistics["n_steps"].sum()) for _, statistics in chains)

        samples = expand(np.concatenate([values for values, _ in chains]), generator)
        rounds.append(_by_chain(samples, sampler.chains))
        draws = xr.concat(rounds, "draw") if len(rounds) > 1 else rounds[0]
        total = sampler.chains * draws.sizes["draw"]
        judged = reported(draws) if callable(reported) else draws[list(reported or draws.data_vars)]
        min_ess, max_r_hat = diagnostics.worst(judged)
        convergence = Convergence(min_ess, max_r_hat, divergences, total, seconds, cpu_seconds)
        log.info("least ESS %.0f, R-hat %.3f, %d divergences", min_ess, max_r_hat, divergences)

        remaining = sampler.max_draws - spent
        diverges = divergences > _DIVERGENT_SHARE_TO_RETRY * total
        if diverges and target_accept < 0.98 and remaining >= tuning.draws:
            # More of the same would not cure divergences: start again with shorter steps.
            target_accept = 1 - (1 - target_accept) / 4
            rounds, divergences, steps, length = [], 0, 0, tuning.draws
            continue
        if remaining <= 0 or not (min_ess < TARGET_ESS or max_r_hat > TARGET_R_HAT):
            coordinates = {name: np.arange(draws.sizes[name]) for name in ("chain", "draw")}
            return Posterior(draws.assign_coords(coordinates), convergence, steps / total)
        # ESS grows, and R-hat's excess falls, in proportion to the number of draws.
        shortfall = max(TARGET_ESS / min_ess, (max_r_hat - 1) / (TARGET_R_HAT - 1))
        growth = float(np.clip(1.3 * shortfall - 1, 0.5, 3))
        length = min(round(growth * draws.sizes["draw"]), remaining)


def _run_round(
    compiled: Any,
    points: list[Vector],
    tune: int,
    draws: int,
    target_accept: float,
    generator: np.random.Generator,
) -> list[tuple[Matrix, dict[str, Any]]]:
    def run(point: Vector, seed: int) -> tuple[Matrix, dict[str, Any]]:
        return backend.run_chain(
            compiled, point, tune=tune, draws=draws, seed=seed, target_accept=target_accept
        )

    seeds = generator.integers(2**31, size=len(points)).tolist()
    pool = ThreadPoolExecutor(min(len(points), 2 * (os.cpu_count() or 1)))
    try:
        return list(pool.map(run, points, seeds))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _by_chain(samples: xr.Dataset, chains: int) -> xr.Dataset:
    variables = {}
    for name, variable in samples.data_vars.items():
        variable = variable.transpose("sample", ...)
        values = variable.values.reshape(chains, -1, *variable.shape[1:])
        variables[name] = (("chain", "draw", *variable.dims[1:]), values, variable.attrs)
    return xr.Dataset(variables, samples.drop_dims("sample").coords, samples.attrs)
