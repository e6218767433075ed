"""What chance in the catches alone leaves unknown of a closed population.

Each day's bag is binomial, among the animals still alive, with the hazard catchability × effort.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

Reals = NDArray[np.float64]

# How far the log likelihood falls at the limits of a 95% interval.
_DROP = float(special.ndtri(0.975)) ** 2 / 2
# The fewest and the most survivors that are tried. The most is a multiple of the bag.
_FEWEST, _ENDLESS = 0.01, 1e4
_POINTS, _NEWTON_STEPS = 120, 8


@dataclass(frozen=True)
class Limits:
    """95% profile-likelihood intervals. The upper limit of abundance is NaN if there is none."""

    abundance: tuple[float, float]
    catchability: tuple[float, float]


@dataclass(frozen=True)
class Removals:
    """removed: animals taken with unknown effort before each day, and last, after them all."""

    bag: Reals
    effort: Reals
    removed: Reals

    def limits(self) -> Limits:
        total = self.bag.sum() + self.removed.sum()
        survivors = np.geomspace(_FEWEST, _ENDLESS * total, _POINTS)
        rough = self._profile(survivors)[0]
        near = np.flatnonzero(rough >= rough.max() - _DROP)
        ends = survivors[np.clip([near[0] - 1, near[-1] + 1], 0, _POINTS - 1)]
        survivors = np.geomspace(ends[0], ends[1], 2 * _POINTS)
        likelihood, catchability, information = self._profile(survivors)
        spare = likelihood - likelihood.max() + _DROP
        first, last = np.flatnonzero(spare >= 0)[[0, -1]]

        def crossing(inside: int, outside: int) -> float:
            pair = [outside, inside]
            return float(total + np.interp(0, spare[pair], survivors[pair]))

        bounded = last < len(spare) - 1
        lower = crossing(first, first - 1) if first else float(total)
        upper = crossing(last, last + 1) if bounded else np.nan
        factor = np.exp(np.sqrt(2 * np.maximum(spare, 0) / information) / catchability)
        least = float((catchability / factor)[spare >= 0].min()) if bounded else 0.0
        most = float((catchability * factor)[spare >= 0].max())
        return Limits((lower, upper), (least, most))

    def p_value(self) -> float:
        """The chance of catches this early, if they were spread in proportion to the effort."""
        share = self.effort / self.effort.sum()
        time = np.cumsum(share) - share / 2
        time -= share @ time
        return float(special.ndtr(self.bag @ time / np.sqrt(self.bag.sum() * share @ time**2)))

    def standard_errors(self, abundance: float, catchability: float) -> tuple[float, float]:
        """Of these two estimates, from the expected information, as in Zippin's method."""
        alive = np.maximum(abundance - self._taken_before(), 0.5)
        caught = -np.expm1(-catchability * self.effort)
        slopes = np.array([caught, alive * self.effort * (1 - caught)])
        information = slopes / np.maximum(alive * caught * (1 - caught), 1e-12) @ slopes.T
        first, second = np.sqrt(np.diag(np.linalg.inv(information)))
        return float(first), float(second)

    def _taken_before(self) -> Reals:
        return np.cumsum(self.bag + self.removed[:-1]) - self.bag

    def _profile(self, survivors: Reals) -> tuple[Reals, Reals, Reals]:
        """For each number of survivors: the highest log likelihood, the catchability that gives
        it, and the information on that catchability."""
        bag, effort = self.bag, self.effort
        alive = survivors[:, None] + bag.sum() + self.removed.sum() - self._taken_before()
        escaped = (alive - bag) @ effort
        # This start is below the root of a convex score, so Newton's steps cannot overshoot.
        catchability = bag.sum() / (escaped + bag @ effort / 2)
        for _ in range(_NEWTON_STEPS):
            odds = 1 / np.expm1(np.minimum(catchability[:, None] * effort, 100))
            information = (odds * (1 + odds)) @ (bag * effort**2)
            catchability = catchability + (odds @ (bag * effort) - escaped) / information
        ways = (special.gammaln(alive + 1) - special.gammaln(alive - bag + 1)).sum(axis=1)
        caught = np.log(-np.expm1(-catchability[:, None] * effort)) @ bag
        return ways + caught - catchability * escaped, catchability, information
