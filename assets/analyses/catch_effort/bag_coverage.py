"""Whether a model of logbooks can reproduce their monthly bags."""

from typing import TYPE_CHECKING

import numpy as np
import polars as pl
import xarray as xr

from models.result import Check

if TYPE_CHECKING:
    from models.catch_effort.inputs.logbooks import Logbooks

COVERAGE_CHECK = "bag_coverage"
LEAST_COVERAGE = 0.8
_QUICK_REPLICATES = 300


def quick_coverage_check(books: "Logbooks", draws: xr.Dataset, seed: int) -> Check:
    """With few enough replicates to run with every fit."""
    from models.catch_effort import checks

    replicated = checks.replicate_bags(books, draws, np.random.default_rng(seed), _QUICK_REPLICATES)
    return coverage_check(checks.predictive_coverage(*replicated)[0])


def coverage_check(coverage: pl.DataFrame) -> Check:
    """It fails only where chance cannot explain a coverage below LEAST_COVERAGE."""
    from scipy import stats

    row = coverage.filter(scale="unit-season-month", level=0.9).row(0, named=True)
    inside = round(row["coverage"] * row["cases"])
    return Check(
        COVERAGE_CHECK,
        bool(stats.binom.cdf(inside, row["cases"], LEAST_COVERAGE) > 0.05),
        f"The model's 90% intervals hold {row['coverage']:.0%} of the {row['cases']} monthly bags "
        f"of a unit and season. Clearly under {LEAST_COVERAGE:.0%} means that bags vary in ways "
        "that the model lacks, and that its intervals are too narrow.",
    )
