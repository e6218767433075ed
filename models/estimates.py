"""The one tidy shape in which every model reports."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import polars as pl
import xarray as xr

DIMENSIONS = pl.Schema(
    {
        "unit": pl.String(),
        "season": pl.Int32(),
        "month": pl.Int32(),
        "sex": pl.String(),
        "size_class": pl.String(),
        "category": pl.String(),
    }
)
STATISTICS = ("mean", "sd", "median", "lower", "upper")
SCHEMA = pl.Schema(
    {"parameter": pl.String(), **DIMENSIONS, **dict.fromkeys(STATISTICS, pl.Float64())}
)


def from_rows(rows: Iterable[Mapping[str, Any]]) -> pl.DataFrame:
    """Estimates from dictionaries; what a row leaves out, or gives as NaN, is NULL."""
    return pl.from_dicts(list(rows), schema=SCHEMA).fill_nan(None)


def summarise(draws: xr.Dataset, **labels: str | int) -> pl.DataFrame:
    """Mean, SD, median and 95% interval of each variable, a row for each of its cells.

    A variable's dimensions are chain, draw and any of DIMENSIONS. Its `parameter` attribute, if it
    has one, replaces its name, so that a total and its parts can share a parameter. A cell that is
    NaN in any draw does not exist and gets no row. `labels` fill the dimensions that it lacks.
    """
    frames = [
        _summarise_variable(variable.attrs.get("parameter", name), variable, labels)
        for name, variable in draws.data_vars.items()
    ]
    return pl.concat([pl.DataFrame(schema=SCHEMA), *frames])


def _summarise_variable(
    parameter: str, variable: xr.DataArray, labels: Mapping[str, str | int]
) -> pl.DataFrame:
    variable = variable.transpose("chain", "draw", ...)
    dimensions = [str(name) for name in variable.dims[2:]]
    if unknown := set(dimensions) - set(DIMENSIONS):
        raise ValueError(f"{parameter} has dimensions that estimates lack: {sorted(unknown)}")
    values = variable.values.astype(float).reshape(variable.shape[0] * variable.shape[1], -1)
    exists = ~np.isnan(values).any(axis=0)
    values = values[:, exists]
    cells = np.meshgrid(*(variable[name].values for name in dimensions), indexing="ij")
    lower, median, upper = np.quantile(values, [0.025, 0.5, 0.975], axis=0)
    columns: dict[str, Any] = {name: [labels.get(name)] * len(median) for name in DIMENSIONS}
    for name, cell in zip(dimensions, cells, strict=True):
        columns[name] = cell.ravel()[exists].tolist()
    return pl.DataFrame(
        {
            "parameter": [parameter] * len(median),
            **columns,
            "mean": values.mean(axis=0),
            "sd": values.std(axis=0, ddof=1),
            "median": median,
            "lower": lower,
            "upper": upper,
        },
        schema=SCHEMA,
    )
