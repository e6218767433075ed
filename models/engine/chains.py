"""Several NUTS chains advanced together, on all cores, each from where it last stopped."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from models.engine import _funnels, backend, preconditioner
from models.engine.density import LogDensity
from models.engine.kernel import Indices, Matrix, Vector

T = TypeVar("T")

_MOST_POINTS_TO_LEARN_FROM = 2000


@dataclass(frozen=True)
class Round:
    """points: (sample, size) in the model's own coordinates, one chain after another."""

    points: Matrix
    divergences: int
    gradients: int
    statistics: dict[str, Any] = field(default_factory=dict)


def _round(points: Matrix, chains: Sequence[dict[str, Any]]) -> Round:
    """From each chain's statistics."""
    joined = {name: np.concatenate([own[name] for own in chains]) for name in chains[0]}
    return Round(points, int(joined["diverging"].sum()), int(joined["n_steps"].sum()), joined)


@dataclass
class Chains:
    """With a `density`, each run is in the coordinates learnt from the run before it.

    _scores: the coordinates of random effects' standard scores, and those of their log SDs.
    """

    compiled: Any
    density: LogDensity | None = None
    positions: Matrix = field(default_factory=lambda: np.zeros((0, 0)))
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    _previous: Matrix | None = None
    _scores: tuple[Indices, Indices] | None = None

    def run(self, tune: int, draws: int, generator: np.random.Generator, **settings: Any) -> Round:
        compiled, starts = self.compiled, self.positions
        maps: list[Any] = []
        if self.density:
            preconditioner.load()  # Compiling is not sampling time.
        if self._scores:
            _funnels.load()
        with self._timed():
            if self.density and self._previous is not None:
                step = -(-len(self._previous) // _MOST_POINTS_TO_LEARN_FROM)
                density, learnt_from = self.density, self._previous[::step]
                if self._scores:
                    maps.append(_funnels.learn(density, learnt_from, *self._scores))
                    density = maps[0].density(density.size)
                    learnt_from = maps[0].from_model(learnt_from)
                maps.append(preconditioner.learn(density, learnt_from))
                compiled = backend.compile_density(maps[-1].density())
            for each in maps:
                starts = each.from_model(starts)

            def one(start: Vector, seed: int) -> tuple[Matrix, dict[str, Any]]:
                return backend.run_chain(
                    compiled, start, tune=tune, draws=draws, seed=seed, **settings
                )

            chains = self._each(one, starts, generator)
            points = np.concatenate([values for values, _ in chains])
            for each in reversed(maps):
                points = each.to_model(points)
            self._previous = points
        self.positions = points[draws - 1 :: draws]
        return _round(points, [statistics for _, statistics in chains])

    @property
    def _growth(self) -> tuple[float, float]:
        """The least and most that a further round adds, over the draws so far. Each warms up."""
        return 0.5, 3.0

    def _each(
        self, chain: Callable[[Vector, int], T], starts: Matrix, generator: np.random.Generator
    ) -> list[T]:
        seeds = generator.integers(2**31, size=len(starts)).tolist()
        pool = ThreadPoolExecutor(min(len(starts), 2 * (os.cpu_count() or 1)))
        try:
            return list(pool.map(chain, starts, seeds))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    @contextmanager
    def _timed(self) -> Iterator[None]:
        wall, cpu = time.perf_counter(), time.process_time()
        yield
        self.seconds += time.perf_counter() - wall
        self.cpu_seconds += time.process_time() - cpu
