"""The log likelihood of constant rates, with its gradient, on the scale of the probabilities.

A vector of rates holds, in order: the growth steps, then by class natural mortality, hunting
mortality and recapture probability, and last the reporting probability.
"""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numba import carray

from models.engine.density import LogDensity, scalar_entry_point, unpack
from models.engine.kernel import Vector, scalar_kernel
from models.marking.fates import fates, fates_adjoint, transitions, transitions_adjoint
from models.marking.likelihood import MArray, compress, m_array_log_likelihood
from models.marking.multistate.rates import Layout


class Data(NamedTuple):
    m_array: MArray
    trapped: Vector
    tags_read: Vector
    growth_first: int


def log_likelihood(marking: xr.Dataset) -> LogDensity:
    data = Data(compress(marking), marking["trapped"].values, marking["tags_read"].values, 1)
    return LogDensity(_entry, data, Layout(marking.sizes["size_class"]).size)


@scalar_entry_point
def _entry(x: Any, gradient: Any, size: Any, table: Any) -> float:
    return _evaluate(unpack(table, Data), carray(x, size), carray(gradient, size))


@scalar_kernel
def _evaluate(data: Data, rates: Vector, gradient: Vector) -> float:
    seasons, classes = data.m_array.never.shape
    count = classes * (classes - 1) // 2
    shape = (seasons, classes)
    steps, growth = np.zeros((seasons, count)), np.zeros((seasons, classes, classes))
    natural, hunting = np.zeros(shape), np.zeros(shape)
    recapture, reporting = np.zeros(shape), np.zeros(shape)
    for t in range(seasons):
        for step in range(count):
            steps[t, step] = rates[step]
        for j in range(classes):
            natural[t, j] = rates[count + j]
            hunting[t, j] = rates[count + classes + j]
            recapture[t, j] = rates[count + 2 * classes + j] * data.trapped[t]
            reporting[t, j] = rates[-1] * data.tags_read[t]
    transitions(steps, growth)
    survive, report = fates(growth, natural, hunting, reporting, data.growth_first)

    d_survive, d_report = np.zeros(growth.shape), np.zeros(growth.shape)
    d_steps, d_growth = np.zeros(steps.shape), np.zeros(growth.shape)
    d_natural, d_hunting = np.zeros(shape), np.zeros(shape)
    d_recapture, d_reporting = np.zeros(shape), np.zeros(shape)
    value = m_array_log_likelihood(
        data.m_array, survive, report, recapture, d_survive, d_report, d_recapture
    )
    fates_adjoint(
        growth,
        natural,
        hunting,
        reporting,
        data.growth_first,
        d_survive,
        d_report,
        d_growth,
        d_natural,
        d_hunting,
        d_reporting,
    )
    transitions_adjoint(steps, growth, d_growth, d_steps)
    for t in range(seasons):
        for step in range(count):
            gradient[step] += d_steps[t, step]
        for j in range(classes):
            gradient[count + j] += d_natural[t, j]
            gradient[count + classes + j] += d_hunting[t, j]
            gradient[count + 2 * classes + j] += d_recapture[t, j] * data.trapped[t]
            gradient[-1] += d_reporting[t, j] * data.tags_read[t]
    return value
