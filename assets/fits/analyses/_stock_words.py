"""What a reader of a stock fit must be told, and the checks that can make it a warning."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl
import xarray as xr

from assets.fits.analyses._logbooks import listing
from models.result import Check
from models.stock import _basis
from models.stock._records import Records
from models.stock.assumptions import Assumptions, _at_score

_CONFLICT_SES = 3.0
_WIDEST = 10.0
_PRIOR_SCORE = 3.0
_ASSUMED = (
    "The numbers assume that every kill is recorded, and that as many animals leave each unit as "
    "enter it. A unit that is fed by its neighbours seems to hold more animals than it does."
)
_ALIKE = (
    "Units with no count share one prior of growth, which makes their hunting pressures alike. "
    "Do not read that likeness as a finding."
)


def caveats(
    records: Records,
    draws: xr.Dataset,
    basis: pl.DataFrame,
    assumptions: Assumptions,
    options: Mapping[str, Any],
) -> Iterator[str]:
    units = basis.drop_nulls("unit")
    yield _scale(units, assumptions, options)
    yield _ASSUMED
    if units["scale"].is_in([_basis.PRIOR, _basis.COUNTED_UNITS]).sum() > 1:
        yield _ALIKE
    if borrowers := units.filter(scale=_basis.BORROWED)["unit"].to_list():
        yield (
            "Units with few seasons, few kills or only a bag take their hunting pressure from the "
            f"other units: {listing(borrowers)}."
        )
    if late := units.filter(pl.col("first_season") > basis["first_season"][0])["unit"].to_list():
        yield (
            f"The records start late in {listing(late)}. So that the region's earlier numbers "
            "cover the same ground, they include a guess that those units were about steady."
        )
    if ended := units.filter(pl.col("last_bag_season") < records.seasons[-2])["unit"].to_list():
        yield (
            f"The bag of season {records.seasons[-2]} is unknown in {listing(ended)}. Their "
            "numbers are carried forward as if hunting had held them about steady."
        )
    if (vain := (records.with_effort & (records.bag == 0))[:, -3:-1].all(axis=1)).any():
        yield (
            f"The last two hunts took nothing in {listing(np.compress(vain, records.units))}. "
            "There may be no animals left. The model cannot give zero, so its figures there may be "
            "too high."
        )
    if np.ptp(records.log_area, axis=1).any():
        yield "Where a unit's area changes, the ground gained or lost is taken to have its density."
    if "effort_exponent" in draws and draws["effort_exponent"].quantile(0.025) > 1.1:
        yield (
            "The bag rises faster with effort than hunting alone explains, as when hunters go out "
            "more where there are more animals. Numbers may then vary more from year to year than "
            "is shown, and extra effort may add less to the bag than it seems to have done."
        )


def _scale(units: pl.DataFrame, assumptions: Assumptions, options: Mapping[str, Any]) -> str:
    low, middle, high = _at_score(assumptions.growth, [-1.96, 0, 1.96])
    spread = f" ({low:.2f} to {high:.2f})" if high > low else ""
    whose = "that of wild boar" if options["default_growth"] else "as set"
    prior = f"stock.growth is {middle:.2f}{spread}, {whose}"
    counted = units.filter(pl.col("scale").str.contains(f"{_basis.SURVEYS}|{_basis.IPM}"))
    if counted.height:
        named = listing(f"{unit} ({scale})" for unit, scale in counted["unit", "scale"].rows())
        others = f" For the other units, these correct the prior of growth: {prior}."
        return (
            f"The scale rests on counts of animals in {named}, and any bias in them passes to the "
            f"numbers.{others if counted.height < units.height else ''}"
        )
    if assumptions.learn_growth:
        return (
            "The scale rests on how the catch rate or index fell after heavy hunts "
            f"(stock.learn_growth), and on the prior: {prior}. If effort follows the number of "
            "animals, as in ordinary hunting, the numbers are far too high."
        )
    return (
        f"No animal was counted, so the scale rests on the prior of growth: {prior}. With slower "
        "growth there are more animals. The steady bag depends on it much less than the numbers do."
    )


def checks(
    records: Records, draws: xr.Dataset, counts: pl.DataFrame, assumptions: Assumptions
) -> Iterator[Check]:
    """Any that fails makes the fit a warning."""
    if counts.height:
        worst = counts.sort(pl.col("departure").abs()).row(-1, named=True)
        what = "IPM" if worst["season"] is None else f"survey of season {worst['season']}"
        # Among many counts, one may be further off by chance.
        limit = _CONFLICT_SES + np.log10(counts.height) / 2
        yield Check(
            "counts_agree",
            bool(abs(worst["departure"]) <= limit),
            f"The fit is furthest from the {what} in unit {worst['unit']}: {worst['fitted']:,.0f} "
            f"animals against {worst['given']:,.0f}, or {abs(worst['departure']):.1f} standard "
            f"errors. Beyond {limit:.1f}, the count and the bags cannot both be right.",
        )
    if (informed := records.counted & ~records.thin).any() or assumptions.learn_growth:
        yield _growth_check(draws, informed if informed.any() else ~informed, assumptions)
    lower, upper = draws["region_abundance"].isel(season=-2).quantile([0.025, 0.975]).values
    yield Check(
        "scale_is_bounded",
        bool(upper <= _WIDEST * lower),
        f"The region held {lower:,.0f} to {upper:,.0f} animals before its last hunt. If the upper "
        f"limit is over {_WIDEST:g} times the lower, the records and stock.growth say too little "
        "about the numbers: a survey, or a closer prior of growth, would settle them.",
    )
    size = records.usual_bag[:, -1] + 1e-9
    share = float(size @ records.known[:, -2] / size.sum())
    yield Check(
        "last_bag_known",
        share >= 0.5,
        f"The bag of season {records.seasons[-2]} is known for units that usually take {share:.0%} "
        "of the region's. Under half, the last numbers are mostly carried forward from before.",
    )


def _growth_check(draws: xr.Dataset, units: np.ndarray, assumptions: Assumptions) -> Check:
    logs = np.log(_basis.samples(draws["mean_growth"])[:, units]).mean(axis=1)
    low, middle, high = np.log(np.maximum(_at_score(assumptions.growth, [-1, 0, 1]), 1e-3))
    own_sd = np.hypot(assumptions.between_units, 0.03) / np.sqrt(units.sum())
    score = (np.median(logs) - middle) / np.hypot((high - low) / 2, own_sd)
    return Check(
        "growth_as_expected",
        bool(abs(score) <= _PRIOR_SCORE),
        f"The records give a growth of {np.exp(np.median(logs)):.2f}, which is {abs(score):.1f} "
        f"standard deviations from the {np.exp(middle):.2f} of stock.growth. Beyond "
        f"{_PRIOR_SCORE:g}, either that prior does not suit the species, or kills are not "
        "recorded, or the counts are biased.",
    )
