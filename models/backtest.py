"""Scores of a model against what came later: retrospective bias and forecast skill."""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from models.estimates import DIMENSIONS

_RULE_SEASONS = 3


def compare_peel(peeled: pl.DataFrame, full: pl.DataFrame, last_season: int) -> pl.DataFrame:
    """A peel's medians for its own last season, beside the full fit's for that season.

    Both are estimates, already cut down to the parameters of interest.
    """
    keys = ["parameter", *DIMENSIONS]
    later = full.select(*keys, full_median="median")
    return (
        peeled.filter(pl.col("season") == last_season)
        .select(*keys, peel_median="median")
        .join(later, keys, nulls_equal=True, maintain_order="left")
        .filter(pl.col("full_median") != 0)
        .with_columns(relative_difference=pl.col("peel_median") / pl.col("full_median") - 1)
        .select(
            *("parameter", "unit", "season", "size_class"),
            *("peel_median", "full_median", "relative_difference", "sex"),
        )
    )


def mohns_rho(peels: pl.DataFrame, by: tuple[str, ...] = ("unit", "size_class")) -> pl.DataFrame:
    """The mean relative difference of `compare_peel`'s rows, by parameter and `by`.

    Above zero, the newest estimate tends to be revised downwards.
    """
    return (
        peels.group_by("parameter", *by, maintain_order=True)
        .agg(peels=pl.col("season").n_unique(), rho=pl.col("relative_difference").mean())
        .with_columns(
            pl.lit(None, pl.String).alias(name)
            for name in ("unit", "size_class", "sex")
            if name not in by
        )
        .select("parameter", "unit", "size_class", "peels", "rho", "sex")
    )


def crps(draws: ArrayLike, observed: ArrayLike) -> NDArray[np.float64]:
    """The continuous ranked probability score of draws (sample, case), for each case.

    It is in the units of the data, and is the absolute error if all draws are the same.
    """
    errors = np.sort(np.asarray(draws, dtype=float), axis=0) - np.asarray(observed, dtype=float)
    count = len(errors)
    half_spread = (2 * np.arange(count) + 1 - count) @ errors / count**2
    return np.abs(errors).mean(axis=0) - half_spread


def catch_rate_rule(bags: ArrayLike, efforts: ArrayLike, effort_spent: float) -> float:
    """The best simple forecast of a unit's bag: its recent catch rate times the effort spent.

    `bags` and `efforts` are the earlier seasons' in order, NaN where unknown. The rate is the
    summed bag over the summed effort of the last three seasons that have a bag and some effort.
    The forecast is NaN if no season has.
    """
    bag, effort = np.asarray(bags, dtype=float), np.asarray(efforts, dtype=float)
    recent = np.flatnonzero(~np.isnan(bag) & (effort > 0))[-_RULE_SEASONS:]
    if not len(recent):
        return np.nan
    return float(bag[recent].sum() / effort[recent].sum() * effort_spent)


def score_cases(
    draws: ArrayLike, observed: ArrayLike, naive: ArrayLike, simple_rule: ArrayLike | None = None
) -> pl.DataFrame:
    """A row for each forecast in draws (sample, case).

    `naive` is 'same as last year', and `simple_rule` is from `catch_rate_rule`. Each is NaN where
    there is none. The rows are of both sexes, unless the caller sets `sex`.
    """
    lower, median, upper = np.quantile(np.asarray(draws, float), [0.025, 0.5, 0.975], axis=0)
    rule = np.full(len(median), np.nan) if simple_rule is None else simple_rule
    return pl.DataFrame(
        {
            "observed": np.asarray(observed, dtype=float),
            "median": median,
            "lower": lower,
            "upper": upper,
            "naive": np.asarray(naive, dtype=float),
            "crps": crps(draws, observed),
            "simple_rule": np.asarray(rule, dtype=float),
            "sex": pl.Series([None] * len(median), dtype=pl.String),
        }
    ).fill_nan(None)


def skill(cases: pl.DataFrame) -> dict[str, Any]:
    """Sum up the rows of `score_cases` that have a naive forecast.

    A skill of 1 is perfect, 0 is no better than the naive forecast, and below 0 is worse. The
    simple rule is compared with the model in those of the rows that have it.
    """
    observed = pl.col("observed")
    scores = cases.drop_nulls("naive").select(
        cases=pl.len(),
        mean_error=(pl.col("median") - observed).mean(),
        mean_absolute_error=(pl.col("median") - observed).abs().mean(),
        naive_absolute_error=(pl.col("naive") - observed).abs().mean(),
        crps=pl.col("crps").mean(),
        coverage=observed.is_between("lower", "upper").mean(),
    )
    row = scores.row(0, named=True)
    naive = row["naive_absolute_error"]
    row["skill"] = 1 - row["mean_absolute_error"] / naive if naive else None
    row["crps_skill"] = 1 - row["crps"] / naive if naive else None
    _, error, rule = against_simple_rule(cases)
    row["simple_rule_absolute_error"] = rule
    row["simple_rule_skill"] = 1 - error / rule if rule else None
    return row


def against_simple_rule(cases: pl.DataFrame) -> tuple[Any, ...]:
    """How many of the scored cases have the rule; in them, the mean absolute error of the model
    and that of the rule, or None twice."""
    if "simple_rule" not in cases.columns:
        return 0, None, None
    errors = (pl.col("median", "simple_rule") - pl.col("observed")).abs().mean()
    return cases.drop_nulls(["naive", "simple_rule"]).select(pl.len(), errors).row(0)
