"""A design's rates at one point, and the adjoint. `posterior/rates.py` serves many points."""

import math
from typing import NamedTuple

import numpy as np

from models.engine.kernel import IndexMatrix, Indices, Matrix, Vector, scalar_kernel
from models.ipm.inputs.design import DEATH, LINKS, NONE, ODDS, SURVIVAL, Design

LARGEST_BASE = 1e12  # Stands for infinity where a probability is fixed at its limit.


class Tables(NamedTuple):
    """cells: a rate's flat position, its parameter, its multiplier's flat position and its link.
    terms: series, parameter, and 1 for density. term_values: (term, season).
    """

    scales: Indices
    cells: IndexMatrix
    series_sd: Indices
    terms: IndexMatrix
    term_values: Matrix


def tables(design: Design) -> Tables:
    seasons, count = len(design.seasons), len(design.series_sd)
    rate, season, column = np.nonzero(design.base != NONE)
    series = design.series[rate, season, column]
    cells = [
        np.ravel_multi_index((rate, season, column), design.base.shape),
        design.base[rate, season, column],
        np.where(series == NONE, count, series) * seasons + season,
        LINKS[rate % len(LINKS)],
    ]
    return Tables(
        np.array([parameter.scale for parameter in design.parameters]),
        np.column_stack(cells),
        np.array(design.series_sd),
        np.reshape([(t.series, t.parameter, t.is_density) for t in design.terms], (-1, 3)),
        np.reshape([term.values for term in design.terms], (-1, seasons)),
    )


@scalar_kernel
def multipliers(tables: Tables, values: Vector, effects: Vector, density: Vector) -> Vector:
    """Flat (series, season), with a last series of ones for the rates that have none."""
    seasons = len(density)
    result = np.zeros((len(tables.series_sd) + 1) * seasons, values.dtype)
    for series in range(len(tables.series_sd)):
        for at in range(series * seasons, (series + 1) * seasons):
            result[at] = values[tables.series_sd[series]] * effects[at]
    for term in range(len(tables.terms)):
        for t in range(seasons):
            covariate = tables.term_values[term, t] * (density[t] if tables.terms[term, 2] else 1.0)
            result[tables.terms[term, 0] * seasons + t] += values[tables.terms[term, 1]] * covariate
    for at in range(len(result)):
        result[at] = math.exp(result[at])
    return result


@scalar_kernel
def multipliers_adjoint(
    tables: Tables,
    values: Vector,
    effects: Vector,
    density: Vector,
    d_log: Vector,
    d_values: Vector,
    d_effects: Vector,
    d_density: Vector,
) -> float:
    """Also returns the year effects' log prior, and adds its derivatives."""
    seasons = len(density)
    total = 0.0
    for series in range(len(tables.series_sd)):
        sd = tables.series_sd[series]
        for at in range(series * seasons, (series + 1) * seasons):
            total -= (effects[at] * effects[at] + math.log(2 * math.pi)) / 2
            d_effects[at] += d_log[at] * values[sd] - effects[at]
            d_values[sd] += d_log[at] * effects[at]
    for term in range(len(tables.terms)):
        parameter, is_density = tables.terms[term, 1], tables.terms[term, 2]
        for t in range(seasons):
            pulled = d_log[tables.terms[term, 0] * seasons + t] * tables.term_values[term, t]
            d_values[parameter] += pulled * (density[t] if is_density else 1.0)
            d_density[t] += pulled * values[parameter] * is_density
    return total


@scalar_kernel
def bases(scales: Indices, values: Vector) -> tuple[Vector, Vector]:
    """Each parameter as a hazard, an odds or itself, and the slope of that."""
    base, slope = np.empty(len(values), values.dtype), np.empty(len(values), values.dtype)
    for at in range(len(values)):
        value = values[at]
        if scales[at] == ODDS:
            base[at], slope[at] = value / (1 - value), 1 / ((1 - value) * (1 - value))
        elif scales[at] == DEATH:
            base[at], slope[at] = -math.log1p(-value), 1 / (1 - value)
        elif scales[at] == SURVIVAL:
            base[at], slope[at] = -math.log(value), -1 / value
        else:
            base[at], slope[at] = value, 1.0
        base[at] = min(base[at], LARGEST_BASE)
    return base, slope


@scalar_kernel
def fill_rates(cells: IndexMatrix, base: Vector, multiplier: Vector, rates: Vector) -> Vector:
    """Fill the flat `rates`, and return each cell's slope in base times multiplier."""
    slopes = np.empty(len(cells), rates.dtype)
    for cell in range(len(cells)):
        link, product = cells[cell, 3], base[cells[cell, 1]] * multiplier[cells[cell, 2]]
        if link == ODDS:
            rest = 1 / (1 + product)
            rate, slope = product * rest, rest * rest
        elif link == DEATH:
            rate, slope = -math.expm1(-product), math.exp(-product)
        elif link == SURVIVAL:
            rate = math.exp(-product)
            slope = -rate
        else:
            rate, slope = product, 1.0
        rates[cells[cell, 0]], slopes[cell] = rate, slope
    return slopes


@scalar_kernel
def rates_adjoint(
    cells: IndexMatrix,
    base: Vector,
    base_slope: Vector,
    multiplier: Vector,
    slopes: Vector,
    d_rates: Vector,
    d_values: Vector,
) -> Vector:
    """Add to `d_values`, and return the derivatives in the log multipliers."""
    d_log = np.zeros(len(multiplier), base.dtype)
    for cell in range(len(cells)):
        parameter, at = cells[cell, 1], cells[cell, 2]
        d_base = d_rates[cells[cell, 0]] * slopes[cell] * multiplier[at]
        d_values[parameter] += d_base * base_slope[parameter]
        d_log[at] += d_base * base[parameter]
    return d_log
