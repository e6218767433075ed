"""A fit's forecast of the next season's bags, given the effort that was really spent."""

import numpy as np
import polars as pl
import xarray as xr

from models.backtest import catch_rate_rule, score_cases
from models.catch_effort.inputs.logbooks import Logbooks
from models.catch_effort.kernel.replicating import replicated_bags

_LEAST_CHANGES = 3


def hindcast(
    books: Logbooks, last_season: int, draws: xr.Dataset, generator: np.random.Generator
) -> pl.DataFrame:
    """Scored forecasts of the season after `last_season`, from draws fitted up to it.

    The model has no dynamics, so each density takes one step, drawn from the changes between
    consecutive seasons that the fit shows anywhere in the region.
    """
    medians = draws["density"].median(("chain", "draw")).transpose("unit", "season")
    consecutive = np.diff(medians["season"].values) == 1
    changes = np.diff(np.log(medians.values))[:, consecutive]
    changes = changes[~np.isnan(changes)]
    dispersion = draws["dispersion"].values.ravel()
    catchability = books.cell_draws(draws["catchability"]).T
    hunter_days = books.by_stock(books.hunters)

    rows = []
    for stock in np.flatnonzero(books.stock_season == last_season + 1).tolist():
        unit, days, before = books.stock_unit[stock], books.days_of(stock), stock - 1
        hazard = catchability[books.cell[days]] * books.effort[days, None]
        follows = books.stock_unit[before] == unit and books.stock_season[before] == last_season
        if stock == 0 or not follows or np.isnan(hazard).any() or len(changes) < _LEAST_CHANGES:
            continue
        density = draws["density"].isel(unit=unit).sel(season=last_season).values.ravel()
        abundance = density * books.area[stock] * np.exp(generator.choice(changes, len(density)))
        bags = replicated_bags(hazard, dispersion, abundance, generator, books.gaps(days)).sum(
            axis=0
        )
        earlier = np.flatnonzero(books.stock_unit[:stock] == unit)
        rule = catch_rate_rule(books.counted_bag[earlier], hunter_days[earlier], hunter_days[stock])
        observed, naive = books.counted_bag[[stock]], books.counted_bag[[before]]
        scores = score_cases(bags[:, None], observed, naive, [rule])
        rows.append(scores.with_columns(unit=pl.lit(str(books["unit"][unit]))))
    if not rows:
        return pl.DataFrame()
    return pl.concat(rows).with_columns(
        parameter=pl.lit("bag"),
        season=last_season + 1,
        size_class=pl.lit(None, pl.String),
        horizon=1,
    )
