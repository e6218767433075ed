"""A fit's forecast of the next season's bags, given the effort."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from models.stock._basis import samples
from models.stock._records import Records


def forecast_bags(
    data: xr.Dataset, draws: xr.Dataset, effort: NDArray[np.float64], generator: np.random.Generator
) -> NDArray[np.float64]:
    """Bags (sample, unit) in the season after the data; NaN for a unit that has recorded no effort.

    effort: each unit's, of the kind that it recorded last.
    """
    records = Records(data)
    usual = [
        np.nanmean(records.efforts[kind][unit]) if kind else np.nan
        for unit, kind in enumerate(records.last_effort_kind)
    ]
    relative = effort / np.exp(usual + records.log_area[:, -1])
    hazard = samples(draws["next_hazard"]) * relative ** samples(draws["effort_exponent"])[:, None]
    numbers = np.minimum(samples(draws["abundance"].isel(season=-1)), 1e15)
    whole = np.floor(numbers + generator.random(numbers.shape)).astype(np.int64)
    bags = generator.binomial(whole, -np.expm1(-np.nan_to_num(hazard)))
    return np.where(np.isnan(hazard), np.nan, bags)
