"""The paper's two checks: predicted against real bags, and the effect of another d_max."""

from typing import Any

import numpy as np
import polars as pl
import xarray as xr
from scipy import sparse, stats

from models.catch_effort.inputs.logbooks import Logbooks
from models.catch_effort.kernel.replicating import replicated_bags

SCALES = {
    "total": (),
    "unit": ("unit",),
    "season": ("season",),
    "month": ("month",),
    "unit-season": ("unit", "season"),
    "unit-month": ("unit", "month"),
    "unit-season-month": ("unit", "season", "month"),
}
LEVELS = (0.9, 0.95, 1.0)


def replicate_bags(
    books: Logbooks, draws: xr.Dataset, generator: np.random.Generator, replicates: int = 1000
) -> tuple[pl.DataFrame, np.ndarray]:
    """Each unit, season and month's `observed` bag, and its replicates (row, replicate)."""
    dispersion = draws["dispersion"].values.ravel()
    chosen = generator.permutation(len(dispersion))[:replicates]
    abundance = books.stock_draws(draws["density"])[chosen] * books.area
    catchability = books.cell_draws(draws["catchability"])[chosen].T
    begins = np.r_[True, (np.diff(books.stock) != 0) | (np.diff(books.cell) != 0)]
    replicated = []
    for stock in range(len(books.days)):
        days = books.days_of(stock)
        hazard = catchability[books.cell[days]] * books.effort[days, None]
        bags = replicated_bags(
            hazard, dispersion[chosen], abundance[:, stock], generator, books.gaps(days)
        )
        replicated.append(np.add.reduceat(bags, np.flatnonzero(begins[days])))
    rows = pl.DataFrame(
        {
            "unit": books["unit"][books["unit_index"][begins]].tolist(),
            "season": books["year"][begins],
            "month": books["month"][books["month_index"][begins]],
            "observed": np.add.reduceat(books["bag"], np.flatnonzero(begins)),
        }
    )
    return rows, np.concatenate(replicated)


def predictive_coverage(
    rows: pl.DataFrame, replicated: np.ndarray
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """At each scale, the share of bags inside each interval; and every bag's 90% interval."""
    coverage, predictions = [], []
    for scale, keys in SCALES.items():
        place = np.zeros(rows.height, dtype=np.int64)
        if keys:
            place += rows.select(pl.struct(keys).rank("dense") - 1).to_series().to_numpy()
        summing = sparse.csr_array((np.ones(rows.height), (place, np.arange(rows.height))))
        observed, predicted = summing @ rows["observed"].to_numpy(), summing @ replicated
        for level in LEVELS:
            lower, upper = np.quantile(predicted, [(1 - level) / 2, (1 + level) / 2], axis=1)
            inside = (lower <= observed) & (observed <= upper)
            coverage.append(
                {"scale": scale, "level": level, "cases": len(inside), "coverage": inside.mean()}
            )
        lower, median, upper = np.quantile(predicted, [0.05, 0.5, 0.95], axis=1)
        first = np.unique(place, return_index=True)[1]
        predictions.append(
            pl.DataFrame(
                {
                    "scale": [scale] * len(first),
                    **{key: rows[key].gather(first) for key in keys},
                    "observed": observed.astype(np.int64),
                    "median": median,
                    "lower_90": lower,
                    "upper_90": upper,
                }
            )
        )
    return pl.DataFrame(coverage), pl.concat(predictions, how="diagonal")


def compare_fits(first: xr.Dataset, second: xr.Dataset) -> list[dict[str, Any]]:
    """How the posterior means of two fits to the same logbooks differ in rank and size."""
    rows = []
    for name in ("density", "catchability", "hunting_pressure"):
        one, other = (fit[name].mean(("chain", "draw")).values.ravel() for fit in (first, second))
        one, other = one[one > 0], other[one > 0]
        ranked = len(one) >= 3 and np.ptp(one) > 0 and np.ptp(other) > 0
        rows.append(
            {
                "parameter": name,
                "cases": len(one),
                "rank_correlation": stats.spearmanr(one, other).statistic if ranked else None,
                "median_ratio": np.median(other / one),
            }
        )
    return rows
