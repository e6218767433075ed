"""Chains that take their steps together, so that one call of a kernel serves four of them.

NUTS would end each chain's path at a different step. So this is plain Hamiltonian Monte Carlo, in
coordinates where the posterior's scale is about 1 and a good length of path is therefore known.
The length and the step vary at random, so that no direction is in phase with them, and a chain
can leave a place that is too narrow for the usual step (Neal 2011).
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.engine.density import call
from models.engine.kernel import Indices, Matrix, Vector, kernel
from models.engine.lanes import LANES
from models.engine.samplers import funnels, preconditioner
from models.engine.samplers.nuts import Chain, Chains
from models.engine.vector_density import AbreastDensity, Evaluator

_LENGTHS = (2.0, 6.0)
_STEP_FACTORS = (0.6, 1.3)
_FIRST_STEP = 0.15
_DIVERGENT_ENERGY = 1000.0
_DRAWS_BETWEEN_SCALINGS = 5


@dataclass
class InStepChains(Chains):
    """For an `AbreastDensity`.

    scores: the coordinates of random effects' standard scores, and those of their log SDs.
    """

    scores: tuple[Indices, Indices] | None = None
    _wrapped: Any = None

    @property
    def round_growth(self) -> tuple[float, float]:
        """A further round is cheap to start, and gains from the coordinates of the last."""
        return 0.4, 1.0

    def _load(self) -> None:
        _leapfrog(np.zeros(1, np.int64), *np.zeros((4, 1, LANES)), 0)
        preconditioner.load(lanes=True)
        if self.scores:
            funnels.load()

    def _learn(self, density: Any, points: Matrix) -> tuple[list[Any], Any]:
        maps: list[Any] = []
        if self.scores:
            maps.append(funnels.learn(density, points, *self.scores))
            points = maps[0].from_model(points)
            # The outer density holds only the address of this one.
            density = self._wrapped = maps[0].density(density.size)
        coordinates = preconditioner.learn(density, points)
        return [*maps, coordinates], coordinates.around(density)

    def _sample(
        self, learnt: Any, starts: Matrix, generator: np.random.Generator, **settings: Any
    ) -> list[Chain]:
        density: Any = learnt or self.density

        def some(group: Matrix, seed: int) -> list[Chain]:
            return _run(density, group, seed, scaled=bool(learnt), **settings)

        groups = [starts[first : first + LANES] for first in range(0, len(starts), LANES)]
        return [chain for group in self.each_chain(some, groups, generator) for chain in group]


def _run(
    density: AbreastDensity,
    starts: Matrix,
    seed: int,
    *,
    scaled: bool,
    tune: int,
    draws: int,
    target_accept: float,
    maxdepth: int = 9,
) -> list[Chain]:
    """scaled: each coordinate's scale is already about 1. A path has under 2^maxdepth steps."""
    chains = _Walkers(density, np.resize(starts, (LANES, density.size)), seed, 2**maxdepth - 1)
    points, noted = np.empty((LANES, draws, density.size)), []
    with np.errstate(all="ignore"):
        step = _warm_up(chains, tune, target_accept, scaled)
        for draw in range(draws):
            noted.append(chains.move(step))
            points[:, draw] = chains.x.T
    statistics = {name: np.array([each[name] for each in noted]) for name in noted[0]}
    return [
        (points[lane], {name: values[:, lane] for name, values in statistics.items()})
        for lane in range(len(starts))
    ]


class _Walkers:
    """x, gradient and scale are (size, lane)."""

    def __init__(self, density: AbreastDensity, starts: Matrix, seed: int, most_steps: int) -> None:
        self._density, self._most_steps = density, most_steps
        self._generator, self._room = np.random.default_rng(seed), Evaluator(density)
        self._room.x[:] = starts.T
        self._room.evaluate()
        self.x, self._found = self._room.x.copy(), self._room.found.copy()
        self.gradient, self._value = self._found[:-1], self._found[-1]
        self.scale = np.ones_like(self.x)

    def move(self, step: float, caution: Vector | float = 1.0) -> dict[str, Any]:
        """One path and its Metropolis test. Returns the statistics that NUTS gives, by lane."""
        generator, room = self._generator, self._room
        steps = min(math.ceil(generator.uniform(*_LENGTHS) / step), self._most_steps)
        sizes = step * caution * generator.uniform(*_STEP_FACTORS, LANES)
        momentum = generator.standard_normal(self.x.shape)
        energy = np.square(momentum).sum(axis=0) / 2 - self._value
        room.x[:], room.found[:] = self.x, self._found
        _leapfrog(self._density.together, room.x, room.found, momentum, self.scale * sizes, steps)
        error = np.square(momentum).sum(axis=0) / 2 - room.value - energy
        diverged = ~(np.abs(error) < _DIVERGENT_ENERGY)
        error[~np.isfinite(error)] = np.inf
        moved = error < generator.exponential(size=LANES)
        np.copyto(self.x, room.x, where=moved)
        np.copyto(self._found, room.found, where=moved)
        return {
            "diverging": diverged,
            "n_steps": np.full(LANES, steps),
            "step_size": sizes,
            "acceptance_rate": np.exp(-np.maximum(error, 0)),
            "energy": np.where(moved, energy + error, energy),
            "lp": self._value.copy(),
        }


def _warm_up(chains: _Walkers, tune: int, target_accept: float, scaled: bool) -> float:
    """The step at which the wanted share of paths is accepted, by stochastic approximation.

    A chain that is refused takes shorter steps until it moves, since it may be far from the others.
    """
    log_steps, caution, visited = [math.log(_FIRST_STEP)], np.ones(LANES), []
    if not scaled:
        chains.scale = 1 / np.sqrt(1 + np.abs(chains.gradient))
    for draw in range(tune):
        chance = chains.move(math.exp(log_steps[-1]), caution)["acceptance_rate"]
        caution = np.where(chance < 0.01, caution / 2, 1.0)
        gain = 3 / (draw + 5) ** 0.6
        log_steps.append(log_steps[-1] + gain * (chance.mean() - target_accept))
        if not scaled:
            visited.append((chains.x.copy(), chains.gradient.copy()))
            if (draw + 1) % _DRAWS_BETWEEN_SCALINGS == 0 and draw < 0.8 * tune:
                # A normal's variance is its SD over that of its gradient.
                x, gradient = np.std(visited[len(visited) // 2 :], axis=(0, 3)) + 1e-9
                chains.scale[:] = np.sqrt(x / gradient)[:, None]
    return math.exp(np.mean(log_steps[len(log_steps) // 2 :]))


@kernel
def _leapfrog(
    handle: Indices, x: Matrix, found: Matrix, momentum: Matrix, sizes: Matrix, steps: int
) -> None:
    """found: the gradient and the value at x, before and after."""
    place, force, speed, size = x.ravel(), found.ravel(), momentum.ravel(), sizes.ravel()
    for _ in range(steps):
        for at in range(len(place)):
            speed[at] += size[at] * force[at] / 2
            place[at] += size[at] * speed[at]
        for at in range(len(force)):
            force[at] = 0.0
        call(handle[0], x.ctypes.data, found.ctypes.data, len(x), handle[1:].ctypes.data)
        for at in range(len(place)):
            speed[at] += size[at] * force[at] / 2
