"""Outbreaks and a drift in reporting, applied to a point's rates, and the adjoint."""

import math
from typing import NamedTuple

import numpy as np

from models.engine.kernel import Cube, Indices, Matrix, Vector, inner_kernel, scalar_kernel
from models.ipm.inputs.design import NONE, Design
from models.ipm.inputs.options import Rate

_NATURAL, _REPORTING, _RATES = (
    int(Rate.natural_mortality),
    int(Rate.reporting_probability),
    len(Rate),
)


class Changes(NamedTuple):
    """As in `Design`."""

    tag_loss: int
    outbreaks: Indices
    drift: int
    fading: Matrix


def changes(design: Design) -> Changes:
    return Changes(design.tag_loss, design.outbreaks, design.drift, design.fading)


@scalar_kernel
def depart(data: Changes, values: Vector, rates: Cube) -> Matrix:
    """Change the rates in place. Their reporting is then the bag's, and the tags' is returned."""
    tags = np.empty((rates.shape[1], rates.shape[2]), rates.dtype)
    for t in range(rates.shape[1]):
        of_bag, of_tags = _left_by_drift(data, values, t)
        for j in range(rates.shape[2]):
            tags[t, j] = rates[_REPORTING, t, j] * of_tags
            rates[_REPORTING, t, j] *= of_bag
            if data.outbreaks[t] != NONE:
                for row in range(_NATURAL, len(rates), _RATES):
                    rates[row, t, j] += (1 - rates[row, t, j]) * values[data.outbreaks[t]]
    return tags


@inner_kernel
def depart_adjoint(
    data: Changes,
    values: Vector,
    rates: Cube,
    tags: Matrix,
    d_tags: Matrix,
    d_rates: Cube,
    d_values: Vector,
) -> None:
    """Turn the derivatives in the changed rates into those in the rates as they were."""
    for t in range(rates.shape[1]):
        of_bag, of_tags = _left_by_drift(data, values, t)
        for j in range(rates.shape[2]):
            d_bag = d_rates[_REPORTING, t, j]
            d_rates[_REPORTING, t, j] = d_bag * of_bag + d_tags[t, j] * of_tags
            if data.drift != NONE:
                d_values[data.drift] -= data.fading[0, t] * rates[_REPORTING, t, j] * d_bag
                d_values[data.drift] -= data.fading[1, t] * tags[t, j] * d_tags[t, j]
            if data.outbreaks[t] != NONE:
                spared = 1 - values[data.outbreaks[t]]
                for row in range(_NATURAL, len(rates), _RATES):
                    pulled = d_rates[row, t, j]
                    d_values[data.outbreaks[t]] += pulled * (1 - rates[row, t, j]) / spared
                    d_rates[row, t, j] = pulled * spared


@inner_kernel
def _left_by_drift(data: Changes, values: Vector, t: int) -> tuple[float, float]:
    """The shares of the bag's reporting, and of the tags', that are left in one season."""
    if data.drift == NONE:
        return 1.0, 1.0
    size = values[data.drift]
    return math.exp(-size * data.fading[0, t]), math.exp(-size * data.fading[1, t])
