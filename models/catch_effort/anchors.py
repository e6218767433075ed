"""Absolute densities: independent abundances fix the scale of their territory types."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from models.catch_effort.assumptions import Anchor, Assumptions
from models.catch_effort.logbooks import Logbooks, Reals
from models.result import CannotFit

# The anchors set the scale, so the bound on density is moved out of their way.
HEADROOM = 100
CONFLICT_SDS = 3.0
# A tighter count would slow the sampler tenfold and change nothing that the bags can resolve.
LEAST_CV = 0.01


@dataclass(frozen=True)
class Count:
    """A log-normal estimate of a unit's abundance: the geometric mean over some seasons."""

    source: str
    unit: str
    seasons: Sequence[int]
    log_mean: float
    log_sd: float


def survey_count(unit: str, season: int, abundance: float, cv: float) -> Count:
    """The survey is taken to be unbiased, which puts its log half a variance below the truth's."""
    variance = np.log1p(max(cv, LEAST_CV) ** 2)
    return Count("survey", unit, [season], np.log(abundance) + variance / 2, np.sqrt(variance))


def female_count(unit: str, females: xr.DataArray, share: float, share_cv: float) -> Count:
    """One count from draws (chain, draw, season) of the number of females.

    The seasons' errors are shared, through the rates and the female share. As separate counts
    they would claim a precision that they do not have.
    """
    level = np.log(np.maximum(females, 1) / share).mean("season")
    sd = np.sqrt(float(level.var()) + np.log1p(share_cv**2))
    return Count("ipm", unit, females["season"].values.tolist(), float(level.mean()), sd)


def hunted_seasons(books: Logbooks, unit: str) -> list[int]:
    return books.stock_season[books["unit"][books.stock_unit] == unit].tolist()


def anchored(
    books: Logbooks, assumptions: Assumptions, counts: Sequence[Count]
) -> tuple[Logbooks, Assumptions]:
    """The logbooks of the counted units' territory types, and the assumptions to fit them with."""
    counted = books.unit_type[np.isin(books["unit"], [count.unit for count in counts])]
    books = books.where(np.isin(books.unit_type[books["unit_index"]], counted))
    anchors = []
    for count in counts:
        own = books["unit"][books.stock_unit] == count.unit
        stocks = np.flatnonzero(own & np.isin(books.stock_season, count.seasons))
        bag = np.exp(np.log(np.maximum(books.total_bag[stocks], 1)).mean())
        if np.log(bag) > count.log_mean + CONFLICT_SDS * count.log_sd:
            raise CannotFit(
                f"The {count.source} gives unit {count.unit} {np.exp(count.log_mean):.0f} animals "
                f"in {span(count.seasons)}, but its logbooks show {bag:.0f} shot. Check that both "
                "cover the same area, and that the count is of all animals before the hunt."
            )
        anchors.append(Anchor(stocks.tolist(), count.log_mean, count.log_sd))
    return books, replace(assumptions, d_max=HEADROOM * assumptions.d_max, anchors=anchors)


def agreement(
    counts: Sequence[Count], anchors: Sequence[Anchor], abundance: Reals
) -> list[dict[str, Any]]:
    """Each count beside what the fit made of it, given draws of abundance (sample, stock)."""
    rows = []
    for count, anchor in zip(counts, anchors, strict=True):
        fitted = np.median(np.log(abundance[:, anchor.stocks]).mean(axis=1))
        rows.append(
            {
                "unit": count.unit,
                "source": count.source,
                "first_season": min(count.seasons),
                "last_season": max(count.seasons),
                "given": np.exp(count.log_mean),
                "cv": np.sqrt(np.expm1(count.log_sd**2)),
                "fitted": np.exp(fitted),
                "departure": (fitted - count.log_mean) / count.log_sd,
            }
        )
    return rows


def span(seasons: Sequence[int]) -> str:
    first, last = min(seasons), max(seasons)
    return f"season {first}" if first == last else f"a typical season of {first} to {last}"
