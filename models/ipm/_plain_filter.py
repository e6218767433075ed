"""One season of the Kalman filter in plain PyTensor, as `filter_kernel.py` computes it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from models.engine.backend import pt


class _Count(NamedTuple):
    """One season's survey or index, in animals. entries: those of the outcome that it adds up.
    variance: the parts that are constant, in proportion to the mean, and to its square."""

    entries: Any
    seen: Any
    value: Any
    variance: Any


def _positive(mean: Any) -> Any:
    return (mean + pt.sqrt(mean**2 + 1)) / 2


def filter_step(
    fecundity: Any,
    fates: Any,
    harvest: Any,
    noise: Any,
    counted: Any,
    mean: Any,
    cov: Any,
    counts: Sequence[_Count] = (),
) -> tuple[Any, Any, Any]:
    """From one March's filtered numbers to the next's, and the log density of what is seen between.

    The outcome is the reported kills, the next March's numbers and, for counts, the other kills.
    """
    states = mean.shape[0]
    own, young = fates[:-1], fates[-1]
    offspring = own + pt.outer(fecundity, young)
    positive = _positive(mean)
    expected = mean @ offspring
    joint = offspring.T @ cov @ offspring + pt.diag(positive @ offspring) - (own.T * positive) @ own

    total = 0.0
    for count in counts:
        size = _positive(expected @ count.entries)
        doubt = count.variance[0] + count.variance[1] * size + count.variance[2] * size**2
        expected, joint, term = _condition(
            expected, joint, count.entries, count.value, doubt, count.seen
        )
        total += term

    # A bag that was not counted has no error, and a density of one.
    seen = counted * pt.ones_like(harvest)
    bag, march = slice(states), slice(states, 2 * states)
    error, cross = seen * (harvest - expected[bag]), seen * joint[march, bag]
    variance = pt.outer(seen, seen) * (joint[bag, bag] + noise) + pt.diag(1 - seen) / (2 * np.pi)
    precision = pt.linalg.inv(variance)
    gain = cross @ precision
    total -= (pt.log(pt.linalg.det(2 * np.pi * variance)) + error @ precision @ error) / 2
    return (
        pt.specify_shape(expected[march] + gain @ error, mean.type.shape),
        pt.specify_shape(joint[march, march] - gain @ cross.T, cov.type.shape),
        total,
    )


def filter_step_with_total(
    *arguments: Any, counts: Sequence[_Count] = (), females: int | None = None
) -> tuple[Any, Any, Any]:
    """The same, then conditioned on the next March's females, on which that season's rates depend.

    females: how many of the states are theirs, if not all.
    """
    fecundity, fates, harvest, noise, counted, total, mean, cov = arguments
    mean, cov, term = filter_step(fecundity, fates, harvest, noise, counted, mean, cov, counts)
    entries = pt.set_subtensor(pt.zeros_like(mean)[:females], 1)
    mean, cov, further = _condition(mean, cov, entries, total, 0, 1)
    return mean, cov, term + further


def _condition(
    mean: Any, cov: Any, entries: Any, value: Any, noise: Any, seen: Any
) -> tuple[Any, Any, Any]:
    """On a sum of some entries, if it was seen; with its log density."""
    column, error = cov @ entries, value - mean @ entries
    variance = column @ entries + noise
    term = -(pt.log(2 * np.pi * variance) + error**2 / variance) / 2
    gain = seen * column / variance
    return mean + gain * error, cov - pt.outer(gain, column), seen * term
