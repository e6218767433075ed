"""An earlier fit's forecast of the bag, beside what was then shot."""

import numpy as np
import polars as pl
import xarray as xr

from models.backtest import score_cases
from models.ipm.design import Design
from models.ipm.projection import Scenario, project


def hindcast(design: Design, draws: xr.Dataset, later: xr.Dataset, seed: int) -> pl.DataFrame:
    """A row for each later season with a count, and each class and their total.

    The forecast knows nothing that came after its fit: neither the effort nor the mast.
    """
    last = design.seasons[-2]
    ahead = later.sel(season=slice(last + 1, None))
    bag = project(design, draws, Scenario(), ahead.sizes["season"], seed).bag
    forecast, observed, naive = (
        np.concatenate([values, values.sum(axis=-1, keepdims=True)], axis=-1)
        for values in (bag, ahead["harvest"].values, design.data["harvest"].values[-1])
    )
    cases = [
        score_cases(forecast[:, step], observed[step], naive).with_columns(
            parameter=pl.lit("bag"),
            season=last + step + 1,
            size_class=pl.Series([*design.classes, None]),
            horizon=step + 1,
        )
        for step in range(len(observed))
    ]
    counted = ahead["season"].values[ahead["counted"].values].tolist()
    return pl.concat(cases).filter(pl.col("season").is_in(counted))
