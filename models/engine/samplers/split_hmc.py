"""Chains for a posterior that is close to independent normals: split Hamiltonian Monte Carlo.

The motion under a normal density is known exactly: it is a rotation. So only the posterior's
departure from the normal needs steps, and three of them give a nearly independent draw (Shahbaba
et al. 2014). A Metropolis test keeps the draws exact, however poor the normal is. nutpie finds the
posterior first, and takes over again wherever these chains do badly.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from models.engine.backend import STATISTICS
from models.engine.density import LogDensity
from models.engine.kernel import Indices, Matrix, Vector
from models.engine.samplers.nuts import Chains, Round, joined_round
from models.engine.samplers.preconditioner import principal_axes, stretched, unstretched

# A quarter of a turn forgets the start. The angle varies, so that no direction is in step with it.
_ANGLES = (1.3, 1.9)
_STEPS = (3, 5)
_TRIAL_DRAWS, _TRIAL_DEPTH = 25, 4
_LEAST_ACCEPTANCE = 0.75
_DIVERGENT_ENERGY = 1000.0
_MOST_DRAWS = 2000
_TUNE_OTHERWISE = 150
_WORTH_STRETCHING = 1.3
_POINTS_FOR_EACH_TIED = 5


@dataclass(frozen=True)
class Normal:
    """Its coordinates are independent, but for a stretch along a few directions."""

    mean: Vector
    sd: Vector
    directions: Matrix
    stretch: Vector

    @classmethod
    def near(cls, density: LogDensity, points: Matrix, tied: Indices | None = None) -> "Normal":
        """With the gradients, a few points give a normal's mean and SD exactly."""
        gradients = np.array([density(point)[1] for point in points])
        sd = np.sqrt((points.std(axis=0) + 1e-9) / (gradients.std(axis=0) + 1e-9))
        centre, slope = points.mean(axis=0), gradients.mean(axis=0)
        directions, variances = np.zeros((0, len(sd))), np.zeros(0)
        if tied is not None and 1 < len(tied) <= len(points) / _POINTS_FOR_EACH_TIED:
            scores, forces = (points - centre) / sd, (gradients - slope) * sd
            axes, variances = principal_axes(scores[:, tied], forces[:, tied], _WORTH_STRETCHING)
            directions = np.zeros((len(axes), len(sd)))
            directions[:, tied] = axes
        normal = cls(centre, sd, directions, np.sqrt(variances) - 1)
        return replace(normal, mean=normal.point(normal.slope(slope)))

    def point(self, score: Vector) -> Vector:
        return self.mean + self.sd * stretched(score, self.directions, self.stretch)

    def score(self, point: Vector) -> Vector:
        return unstretched((point - self.mean) / self.sd, self.directions, self.stretch)

    def slope(self, gradient: Vector) -> Vector:
        """A gradient in the point, as one in the score."""
        return stretched(self.sd * gradient, self.directions, self.stretch)


def run_chain(
    density: LogDensity, normal: Normal, start: Vector, steps: int, draws: int, seed: int
) -> tuple[Matrix, dict[str, Any]]:
    """The draws, and the statistics that `backend.run_chain` gives."""
    generator, points = np.random.default_rng(seed), np.empty((draws, len(start)))

    def at(score: Vector) -> tuple[float, Vector]:
        """The log density, and the force that the normal leaves out."""
        value, gradient = density(normal.point(score))
        return value, normal.slope(gradient) + score

    held = normal.score(start)
    held_value, held_force = at(held)
    noted = []
    with np.errstate(all="ignore"):
        for draw in range(draws):
            momentum, angle = generator.normal(size=len(held)), generator.uniform(*_ANGLES) / steps
            energy, cos, sin = (
                momentum @ momentum / 2 - held_value,
                math.cos(angle),
                math.sin(angle),
            )
            score, value, force = held, held_value, held_force
            for _ in range(steps):
                momentum = momentum + angle / 2 * force
                score, momentum = cos * score + sin * momentum, cos * momentum - sin * score
                value, force = at(score)
                momentum = momentum + angle / 2 * force
                if not math.isfinite(value):
                    break
            error = momentum @ momentum / 2 - value - energy
            diverged = not abs(error) < _DIVERGENT_ENERGY
            if not diverged and error < generator.exponential():
                held, held_value, held_force, energy = score, value, force, energy + error
            points[draw] = normal.point(held)
            chance = 0.0 if diverged else math.exp(min(-float(error), 0))
            noted.append((diverged, steps, angle, chance, energy, held_value))
    return points, dict(zip(STATISTICS, map(np.array, zip(*noted, strict=True)), strict=True))


class NearNormalChains(Chains):
    """After their one warm-up, they go on at no further cost, so they can stop soon after they
    have converged. Asked for other settings, as after divergences, they hand over to NUTS."""

    def __init__(self, compiled: Any, target: LogDensity, tied: Indices | None = None) -> None:
        super().__init__(compiled)
        self._target, self._tied, self._drawn = target, tied, 0
        self._settings: dict[str, Any] | None = None
        self._normal: Normal | None = None
        self._steps = 0

    @property
    def round_growth(self) -> tuple[float, float]:
        return (0.25, 0.5) if self._normal else super().round_growth

    def run(self, tune: int, draws: int, generator: np.random.Generator, **settings: Any) -> Round:
        if self._settings is None:
            self._settings = settings
            pilot = super().run(tune, _TRIAL_DRAWS, generator, maxdepth=_TRIAL_DEPTH, **settings)
            self._adapt(pilot.points, generator)
        if settings != self._settings or self._drawn >= _MOST_DRAWS:
            self._normal = None
        if self._normal is None:
            return super().run(max(tune, _TUNE_OTHERWISE), draws, generator, **settings)
        self._drawn += draws
        return self._advance(self._normal, draws, generator)

    def _adapt(self, points: Matrix, generator: np.random.Generator) -> None:
        """The fewest steps with which most moves are accepted. The trials' draws are not kept."""
        for steps in _STEPS:
            self._steps = steps
            trial = self._advance(self._fitted_to(points), _TRIAL_DRAWS, generator)
            points = np.concatenate([points, trial.points])
            acceptance = trial.statistics["acceptance_rate"].mean()
            if acceptance >= _LEAST_ACCEPTANCE and not trial.divergences:
                self._normal = self._fitted_to(points)
                return

    def _fitted_to(self, points: Matrix) -> Normal:
        with self.timed():
            return Normal.near(self._target, points, self._tied)

    def _advance(self, normal: Normal, draws: int, generator: np.random.Generator) -> Round:
        def one(start: Vector, seed: int) -> tuple[Matrix, dict[str, Any]]:
            return run_chain(self._target, normal, start, self._steps, draws, seed)

        with self.timed():
            chains, statistics = zip(*self.each_chain(one, self.positions, generator), strict=True)
        points = np.concatenate(chains)
        self.positions = points[draws - 1 :: draws]
        return joined_round(points, statistics)
