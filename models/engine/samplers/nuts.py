"""Several NUTS chains advanced together, on all cores, each from where it last stopped."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from models.engine import backend
from models.engine.density import LogDensity
from models.engine.kernel import Matrix, Vector
from models.engine.samplers import preconditioner

T = TypeVar("T")
Chain = tuple[Matrix, dict[str, Any]]
"""One chain's draws, and the sampler's statistics of each."""

_MOST_POINTS_TO_LEARN_FROM = 1000


@dataclass(frozen=True)
class Round:
    """points: (sample, size) in the model's own coordinates, one chain after another."""

    points: Matrix
    divergences: int
    statistics: dict[str, Any] = field(default_factory=dict)


def joined_round(points: Matrix, chains: Sequence[dict[str, Any]]) -> Round:
    """From each chain's statistics."""
    joined = {name: np.concatenate([own[name] for own in chains]) for name in chains[0]}
    return Round(points, int(joined["diverging"].sum()), joined)


@dataclass
class Chains:
    """With a `density`, each run is in the coordinates learnt from the run before it."""

    compiled: Any
    density: LogDensity | None = None
    positions: Matrix = field(default_factory=lambda: np.zeros((0, 0)))
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    _previous: Matrix | None = None

    def run(self, tune: int, draws: int, generator: np.random.Generator, **settings: Any) -> Round:
        self._load()  # Compiling is not sampling time.
        with self.timed():
            maps: list[Any] = []
            starts, density = self.positions, None
            if self.density and self._previous is not None:
                step = -(-len(self._previous) // _MOST_POINTS_TO_LEARN_FROM)
                maps, density = self._learn(self.density, self._previous[::step])
            for each in maps:
                starts = each.from_model(starts)
            chains = self._sample(density, starts, generator, tune=tune, draws=draws, **settings)
            points = np.concatenate([values for values, _ in chains])
            for each in reversed(maps):
                points = each.to_model(points)
            self._previous = points
        self.positions = points[draws - 1 :: draws]
        return joined_round(points, [statistics for _, statistics in chains])

    def _load(self) -> None:
        if self.density:
            preconditioner.load()

    def _learn(self, density: Any, points: Matrix) -> tuple[list[Any], Any]:
        """The changes of coordinates, from the model's onwards, and the density in the last."""
        coordinates = preconditioner.learn(density, points)
        return [coordinates], coordinates.density()

    def _sample(
        self, learnt: Any, starts: Matrix, generator: np.random.Generator, **settings: Any
    ) -> list[Chain]:
        compiled = backend.compile_density(learnt) if learnt else self.compiled

        def one(start: Vector, seed: int) -> Chain:
            return backend.run_chain(compiled, start, seed=seed, **settings)

        return self.each_chain(one, starts, generator)

    @property
    def round_growth(self) -> tuple[float, float]:
        """The least and most that a further round adds, over the draws so far. Each warms up."""
        return 0.5, 3.0

    def each_chain(
        self, chain: Callable[[Vector, int], T], starts: Any, generator: np.random.Generator
    ) -> list[T]:
        seeds = generator.integers(2**31, size=len(starts)).tolist()
        pool = ThreadPoolExecutor(min(len(starts), 2 * (os.cpu_count() or 1)))
        try:
            return list(pool.map(chain, starts, seeds))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    @contextmanager
    def timed(self) -> Iterator[None]:
        wall, cpu = time.perf_counter(), time.process_time()
        yield
        self.seconds += time.perf_counter() - wall
        self.cpu_seconds += time.process_time() - cpu
