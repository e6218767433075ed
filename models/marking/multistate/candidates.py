"""The four models of the paper's Table 3, and the search for each one's maximum."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from scipy import linalg, optimize

from models.marking.multistate.rates import Array, Layout, cell_chances, jacobian, releases

MODELS = {
    "both_by_class": (True, True),
    "hunting_by_class": (True, False),
    "natural_by_class": (False, True),
    "both_constant": (False, False),
}
"""Whether hunting mortality, and natural mortality, differ between classes."""

_MARGIN = 1e-9
_SAME_MAXIMUM = 1e-3


@dataclass(frozen=True)
class Candidate:
    """One model of one sex's data.

    A point has an angle for each free probability, which is its squared sine. Unlike a logit, that
    lets a search arrive at 0 or 1, where these estimates often are.
    """

    name: str
    marking: xr.Dataset
    likelihood: Callable[[Array], tuple[float, Array]]
    reporting: float | None

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.marking.sizes["size_class"])

    @cached_property
    def design(self) -> Array:
        """(free probability, rate): which rates each one stands for."""
        owner = np.arange(self.layout.size)
        blocks = (self.layout.hunting, self.layout.natural)
        for block, by_class in zip(blocks, MODELS[self.name], strict=True):
            if not by_class:
                owner[block] = block.start
        free = np.unique(owner if self.reporting is None else owner[:-1])
        return (free[:, None] == owner).astype(float)

    def rates(self, free: Array) -> Array:
        rates = free @ self.design
        if self.reporting is not None:
            rates[..., -1] = self.reporting
        return rates

    def free(self, point: Array) -> Array:
        return _MARGIN + (1 - 2 * _MARGIN) * np.sin(point) ** 2

    def point(self, rates: Array) -> Array:
        return np.arcsin(np.sqrt(rates[self.design.argmax(axis=1)].clip(0, 1)))

    def values(self, point: Array) -> Array:
        """Of `layout.quantities`."""
        return self.layout.values(self.rates(self.free(point)))

    def misfit(self, point: Array) -> tuple[float, Array]:
        """Minus the log likelihood, and its gradient."""
        value, gradient = self.likelihood(self.rates(self.free(point)))
        if not np.isfinite(value):
            return 1e12, np.zeros_like(point)
        return -value, -(self.design @ gradient) * np.sin(2 * point) * (1 - 2 * _MARGIN)

    def scores(self, point: Array) -> Array:
        """(angle, cell), such that the expected information is `scores @ scores.T`."""
        released = releases(self.marking)
        weights = {"never": released, "recaptured": released[..., None, None]}

        def root_counts(points: Array) -> Array:
            chances = cell_chances(self.rates(self.free(points)), self.marking)
            counts = [
                (cells * weights.get(name, weights["recaptured"])).reshape(len(points), -1)
                for name, cells in chances.items()
            ]
            return 2 * np.sqrt(np.hstack(counts))

        return jacobian(root_counts, point)[1]

    @cached_property
    def redundancy(self) -> tuple[int, Array]:
        """How many parameters these releases can identify, and which quantities they cannot.

        Both are the same at almost any point, so they are found at an arbitrary one, where no
        boundary blurs the rank.
        """
        point = np.random.default_rng(0).uniform(0.55, 0.95, len(self.design))
        flat = linalg.null_space(np.linalg.qr(self.scores(point).T, mode="r"), rcond=1e-9)
        moves = np.abs(flat.T @ jacobian(self.values, point)[1]).sum(axis=0)
        return len(point) - flat.shape[1], moves > 1e-6

    def settle(self, point: Array) -> Array:
        """Of the points that fit as well as this maximum, the one to report.

        Only survival and recovery are seen. Where any reporting probability in a range explains
        them equally well, take the middle of it, so that the answer does not hang on the start.
        """
        if not self.redundancy[1][-1]:
            return point
        layout, rates = self.layout, self.rates(self.free(point))
        survival, recovery = layout.survival(rates), layout.recovery(rates)
        rates[-1] = (1 + (recovery / (1 - survival)).max()) / 2
        at_hunt = survival + recovery / rates[-1]
        rates[layout.natural], rates[layout.hunting] = 1 - at_hunt, 1 - survival / at_hunt
        middle = self.point(rates)
        return middle if self.misfit(middle)[0] < self.misfit(point)[0] + 1e-6 else point


@dataclass(frozen=True)
class Maximum:
    candidate: Candidate
    point: Array
    log_likelihood: float
    starts_at_best: int

    @property
    def parameters(self) -> int:
        return self.candidate.redundancy[0]

    def qaic(self, c_hat: float) -> float:
        """AIC when ĉ is 1. As is usual, an estimated ĉ is not counted: it would add 2 to all."""
        return -2 * self.log_likelihood / c_hat + 2 * self.parameters


def maximise(candidate: Candidate, starts: Array) -> Maximum:
    """starts: (start, rate)."""
    options = {"ftol": 1e-14, "gtol": 1e-6, "maxcor": 30, "maxiter": 2000}
    ends = [
        optimize.minimize(
            candidate.misfit, candidate.point(rates), jac=True, method="L-BFGS-B", options=options
        )
        for rates in starts
    ]
    best = min(ends, key=lambda end: end.fun)
    agreeing = sum(end.fun < best.fun + _SAME_MAXIMUM for end in ends)
    return Maximum(candidate, candidate.settle(best.x), -best.fun, int(agreeing))
