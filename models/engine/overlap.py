"""How much two distributions have in common, from their draws."""

import numpy as np

from models.engine.kernel import Vector

_BINS = 20


def overlap(first: Vector, second: Vector) -> float:
    """The area under the lower of the two densities: 1 if they are the same, 0 if disjoint.

    The bins are quantiles of both samples, so the answer does not depend on the scale.
    """
    levels = np.linspace(0, 1, _BINS + 1)
    edges = np.unique([np.quantile(draws, levels) for draws in (first, second)])
    shares = [
        np.bincount(np.searchsorted(edges, draws.ravel()), minlength=len(edges)) / draws.size
        for draws in (first, second)
    ]
    return float(np.minimum(*shares).sum())
