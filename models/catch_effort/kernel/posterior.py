"""The compiled log posterior: priors and likelihood in the sampler's coordinates."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import carray

from models.catch_effort.inputs.assumptions import Assumptions
from models.catch_effort.inputs.guess import guess
from models.catch_effort.inputs.logbooks import Logbooks
from models.catch_effort.kernel.coordinates import (
    Coordinates,
    choose_coordinates,
    place_survivors,
    reflect,
    softplus,
)
from models.catch_effort.kernel.likelihood import Grouped, group_days, log_likelihood, season_hazard
from models.catch_effort.kernel.special_functions import inner
from models.engine.density import LogDensity, entry_point, unpack
from models.engine.kernel import Indices, Matrix, Vector, kernel
from models.engine.priors import constrain, prior_table, pull_back


class Pins(NamedTuple):
    stock_type: Indices
    mean: Vector
    sd: Vector


class Data(NamedTuple):
    days: Grouped
    frame: Coordinates
    pins: Pins
    priors: Matrix


def log_density(books: Logbooks, assumptions: Assumptions) -> LogDensity:
    priors = [*assumptions.cell_priors(books), assumptions.dispersion]
    pins = Pins(books.stock_type, *assumptions.pins(books))
    frame = choose_coordinates(books, assumptions, guess(books, assumptions))
    size = sum(not prior.is_fixed for prior in priors) + len(books.days)
    return LogDensity(_entry, Data(group_days(books), frame, pins, prior_table(priors)), size)


def parameters(density: LogDensity, points: Matrix) -> tuple[Matrix, Vector, Matrix]:
    """Catchability (sample, cell), dispersion (sample) and abundance (sample, stock)."""
    data = density.data
    rates = np.empty((len(points), len(data.priors)))
    survivors = np.empty((len(points), len(data.days.total_bag)))
    _fill(data, np.ascontiguousarray(points, dtype=float), rates, survivors)
    return rates[:, :-1], rates[:, -1], survivors + data.days.total_bag


_SURVIVORS, _SLOPE, _SHIFT = range(3)


@kernel
def _fill(data: Data, points: Matrix, rates: Matrix, survivors: Matrix) -> None:
    unused = np.zeros(points.shape[1])
    for index in range(len(points)):
        _, own, _, _, state = _forward(data, points[index], unused)
        for at in range(len(own)):
            rates[index, at] = own[at]
        for stock in range(survivors.shape[1]):
            survivors[index, stock] = state[_SURVIVORS, stock]


@inner
def _forward(
    data: Data, x: Vector, gradient: Vector
) -> tuple[float, Vector, Vector, Vector, Matrix]:
    """The log prior with its Jacobian, the rates and their slopes, and each stock's state."""
    frame, stocks = data.frame, len(data.days.total_bag)
    cells, shared = len(frame.kind), len(x) - stocks
    plain = np.empty(shared)
    for index in range(shared):
        plain[index] = x[index]
    reflect(frame, plain)
    for cell in range(cells):
        plain[cell] = frame.centre[cell] + frame.spread[cell] * plain[cell]
    total = frame.log_jacobian
    if shared > cells:
        excess, slope = softplus(x[cells] - frame.knee)
        plain[cells] += frame.dispersion_centre + frame.stretch * excess
        total += math.log1p(frame.stretch * slope)
    log_prior, rates, slopes = constrain(data.priors, plain, gradient)

    hazard = season_hazard(data.days, rates)
    state = np.empty((3, stocks))
    for stock in range(stocks):
        depth, slope, state[_SHIFT, stock] = place_survivors(
            frame.log_room[stock],
            frame.noise[stock],
            data.days.counted_bag[stock],
            hazard[stock],
            x[shared + stock],
        )
        state[_SURVIVORS, stock] = math.exp(frame.log_room[stock] - depth)
        state[_SLOPE, stock] = slope
        total += math.log(slope) - depth
    return total + log_prior, rates, slopes, hazard, state


@inner
def _pinned(
    pins: Pins,
    bag: Vector,
    survivors: Vector,
    hazard: Vector,
    d_survivors: Vector,
    d_hazard: Vector,
) -> float:
    total, scale = 0.0, np.zeros(len(pins.mean))
    for stock in range(len(bag)):
        scale[pins.stock_type[stock]] += hazard[stock]
    for kind in range(len(scale)):
        score = (math.log(scale[kind]) - pins.mean[kind]) / pins.sd[kind]
        total -= 0.5 * score * score
        scale[kind] = score / (pins.sd[kind] * scale[kind])
    for stock in range(len(bag)):
        total -= math.log1p(survivors[stock] + bag[stock])
        d_survivors[stock] -= 1 / (1 + survivors[stock] + bag[stock])
        d_hazard[stock] -= scale[pins.stock_type[stock]]
    return total


@entry_point
def _entry(point: Any, slopes_out: Any, size: int, table: Any) -> float:
    data, x, gradient = unpack(table, Data), carray(point, size), carray(slopes_out, size)
    days, frame = data.days, data.frame
    total, rates, slopes, hazard, state = _forward(data, x, gradient)
    survivors, stocks = state[_SURVIVORS], len(hazard)
    cells, shared = len(frame.kind), size - stocks

    d_rates, d_survivors, d_hazard = np.zeros(len(rates)), np.zeros(stocks), np.zeros(stocks)
    value, d_rates[-1] = log_likelihood(
        days, rates[:-1], rates[-1], survivors, d_rates, d_survivors
    )
    total += value
    if len(data.pins.mean):
        total += _pinned(data.pins, days.total_bag, survivors, hazard, d_survivors, d_hazard)

    for stock in range(stocks):
        slope = state[_SLOPE, stock]
        d_depth = -d_survivors[stock] * survivors[stock] - 1
        gradient[shared + stock] = d_depth * frame.noise[stock] * slope + 1 - slope
        d_hazard[stock] += gradient[shared + stock] * state[_SHIFT, stock]
    for visit in range(len(days.visit_stock)):
        d_visit = d_hazard[days.visit_stock[visit]] * days.visit_hunters[visit]
        d_rates[days.visit_cell[visit]] += d_visit
    pull_back(data.priors, slopes, d_rates, gradient)
    for cell in range(cells):
        gradient[cell] *= frame.spread[cell]
    reflect(frame, gradient)
    if shared > cells:
        slope = softplus(x[cells] - frame.knee)[1]
        stretched = 1 + frame.stretch * slope
        gradient[cells] *= stretched
        gradient[cells] += frame.stretch * slope * (1 - slope) / stretched
    return total
