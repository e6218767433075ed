"""Surveys as counts of all the animals of a unit, whatever sexes their rows give."""

import math
from collections import defaultdict

import polars as pl
import xarray as xr

from assets.analyses.shared.analysis import Inputs, StoredFit
from assets.listing import some

_OCCASION = ["unit", "season", "timing"]
_Estimate = tuple[float, float | None]

_SUPERSEDED = "Surveys of one sex are not used where another row counts both sexes"
_SCALED = "Surveys of females alone are divided by catch_effort.female_share"
_FEMALES = "Surveys of females alone are not used, because catch_effort.female_share is not set"
_MALES = "Surveys of males alone are not used"


def whole_surveys(inputs: Inputs, *, coming: bool = False) -> tuple[pl.DataFrame, list[str]]:
    """Sorted rows (unit, season, timing, abundance, se) that count both sexes, and sentences on
    what was left out or scaled. `se` is NULL only for an abundance of 0 whose error is unknown.

    coming: also those made before the hunt that follows the assessment.
    """
    surveys, own = inputs.table("records.surveys"), inputs.settings.catch_effort
    if coming:
        ahead = inputs.coming_season("records.surveys").filter(timing="before_hunt")
        surveys = pl.concat([surveys, ahead])
    occasions: dict[tuple[str, int, str], dict[str | None, _Estimate]] = defaultdict(dict)
    for row in surveys.sort(_OCCASION).iter_rows(named=True):
        by_sex = occasions[row["unit"], row["season"], row["timing"]]
        by_sex[row["sex"]] = row["abundance"], row["se"]

    rows = []
    named: dict[str, list[str]] = defaultdict(list)
    for (unit, season, timing), by_sex in occasions.items():
        name = f"{unit} {season}" + (" after the hunt" if timing == "after_hunt" else "")
        if None in by_sex:
            whole = by_sex[None]
            if len(by_sex) > 1:
                named[_SUPERSEDED].append(name)
        elif len(by_sex) == 2:
            whole = _added(by_sex["F"], by_sex["M"])
        elif "F" in by_sex and own.female_share:
            whole = _scaled(by_sex["F"], own.female_share, own.female_share_cv)
            named[_SCALED].append(name)
        else:
            named[_FEMALES if "F" in by_sex else _MALES].append(name)
            continue
        rows.append((unit, season, timing, *whole))

    schema = surveys.select(*_OCCASION, pl.col("abundance", "se").cast(pl.Float64)).schema
    return (
        pl.DataFrame(rows, schema, orient="row"),
        [f"{sentence}: {some(names)}." for sentence, names in named.items()],
    )


def why_no_count(ipm_draws: xr.Dataset, surveyed: bool) -> str | None:
    """Why an IPM is no count of its unit. surveyed: whether the unit's surveys are used."""
    if "first_age" in ipm_draws:
        return "leaves out the youngest animals"
    if surveyed and "series_kind" in ipm_draws and (ipm_draws["series_kind"] == "survey").any():
        return "holds the same surveys"
    return None


def why_no_scale(ipm: StoredFit) -> str | None:
    """Why an IPM is too unsure of its own numbers to give them to another model."""
    if ipm.options.get("preset"):
        return "borrows another forest's rates"
    return "has the status `warning`" if ipm.status == "warning" else None


def _added(females: _Estimate, males: _Estimate) -> _Estimate:
    """One survey's two errors have the same causes, so they are taken as fully correlated."""
    errors = [se for _, se in (females, males) if se is not None]
    return females[0] + males[0], sum(errors) if errors else None


def _scaled(females: _Estimate, share: float, share_cv: float) -> _Estimate:
    """The error is that of a product of two independent estimates."""
    abundance, se = females
    if se is None:
        return abundance / share, None
    return abundance / share, math.hypot(se, abundance * share_cv, se * share_cv) / share
