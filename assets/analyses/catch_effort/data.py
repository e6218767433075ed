"""Daily effort and `[catch_effort]` as the catch-effort model takes them."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
import xarray as xr

from assets.analyses.catch_effort.removals import counted_days, day_arrays, removal_notes
from assets.analyses.shared.analysis import Inputs
from assets.analyses.shared.areas import with_areas
from assets.listing import some
from models.result import NotEnoughData
from schemas.settings import Settings

if TYPE_CHECKING:
    from models.catch_effort.inputs.assumptions import Assumptions
    from models.catch_effort.inputs.logbooks import Logbooks
    from models.engine.samplers.sampling import Posterior

LOGBOOK_TABLES = ("summary.effort", "summary.seasons", "records.units")
UNTYPED = "unspecified"


def logbook_arrays(
    inputs: Inputs, effort: pl.DataFrame, area_exponent: float | None = None
) -> tuple[xr.Dataset, list[str]]:
    """The data of `models.catch_effort.inputs.logbooks.Logbooks`, and a sentence on each omission.

    area_exponent: replaces the setting of that name.
    """
    if effort.is_empty():
        raise NotEnoughData("There are no logbooks of a finished season.")
    latest = effort.select(pl.max("season")).item()
    measured = with_areas(inputs, effort, through=latest).filter(pl.col("area_km2") > 0)
    unmeasured = set(effort["unit"]) - set(measured["unit"])
    days = counted_days(measured, inputs.settings.calendar.months)
    if unmeasured == set(effort["unit"]):
        raise NotEnoughData("No unit with logbooks has an area: give area_km2 in raw/units.")
    if not days["bag"].sum():
        raise NotEnoughData("The logbooks hold no day on which hunters shot an animal.")
    types = (
        inputs.table("records.units").select("unit", "territory_type").unique("unit", keep="first")
    )
    units = days.group_by("unit").agg(pl.last("area_km2")).join(types, "unit").sort("unit")

    notes = []
    if unmeasured:
        notes.append(f"Left out, having no area_km2 in raw/units: {some(sorted(unmeasured))}.")
    if untyped := units.filter(pl.col("territory_type").is_null())["unit"].to_list():
        notes.append(
            f"Units with no territory_type share the catchability '{UNTYPED}': {some(untyped)}."
        )
    notes += removal_notes(measured, days)
    short = inputs.table("summary.seasons").filter(evidence="logbooks", finished=False)
    if short.height:
        seasons = some(map(str, sorted(set(short["season"]))))
        notes.append(
            f"Logbooks stop early in {seasons} (see summary.seasons): the bag and the hunting "
            "pressure there cover only the days that were logged."
        )

    hunted = set(days["month"])
    months = [month for month in inputs.settings.calendar.months if month in hunted]
    data = xr.Dataset(
        {
            "unit_index": ("day", _positions(days["unit"], units["unit"].to_list())),
            **day_arrays(days),
            "month_index": ("day", _positions(days["month"], months)),
            "day_of_month": ("day", days["date"].dt.day().fill_null(0).to_numpy().astype(np.int64)),
            "area_km2": ("unit", units["area_km2"].to_numpy()),
            "territory_type": ("unit", units["territory_type"].fill_null(UNTYPED).to_list()),
        },
        {"unit": units["unit"].to_list(), "month": months},
    )
    # Both are absent where they change nothing, so that a stored fit keeps its id.
    if days.n_unique(["unit", "area_km2"]) > units.height:
        data["season_area_km2"] = "day", days["area_km2"].to_numpy()
    if area_exponent is None:
        area_exponent = inputs.settings.catch_effort.area_exponent
    if area_exponent:
        data["area_exponent"] = float(area_exponent)
    return data, notes


def _positions(values: pl.Series, levels: list[Any]) -> np.ndarray:
    return values.replace_strict(levels, range(len(levels)), return_dtype=pl.Int64).to_numpy()


def model_options(settings: Settings) -> dict[str, Any]:
    """The settings that decide the posterior."""
    own = settings.catch_effort

    def spec(prior: Any) -> list[Any]:
        family, numbers = prior.spec()
        return [family, [float(number) for number in numbers]]

    return {
        "d_max": own.d_max,
        "catchability": spec(own.catchability),
        "catchability_by_type": [
            [given.territory_type, given.month, spec(given.prior)]
            for given in own.catchability_by_type
        ],
        "dispersion": spec(own.dispersion),
        "sampler": settings.sampler.model_dump(),
    }


def assumptions_of(options: Mapping[str, Any]) -> "Assumptions":
    from models.catch_effort.inputs.assumptions import Assumptions
    from models.engine.priors import POSITIVE, Prior

    def prior(spec: list[Any]) -> Prior:
        return Prior(spec[0], tuple(spec[1]), POSITIVE)

    return Assumptions(
        options["d_max"],
        prior(options["catchability"]),
        prior(options["dispersion"]),
        {(kind, month): prior(spec) for kind, month, spec in options["catchability_by_type"]},
    )


def sample_region(books: "Logbooks", options: Mapping[str, Any]) -> "Posterior":
    from models.catch_effort.fit import fit
    from models.engine.samplers.sampling import Sampler

    return fit(books, assumptions_of(options), Sampler(**options["sampler"]))


def sample_again(
    books: "Logbooks", options: Mapping[str, Any], near: xr.Dataset, peeled: bool = False
) -> "Posterior":
    from models.catch_effort.fit import refit
    from models.engine.samplers.sampling import Sampler

    return refit(books, assumptions_of(options), Sampler(**options["sampler"]), near, peeled)


def relative_caveat(d_max: float) -> str:
    return (
        f"Densities are relative: they move with catch_effort.d_max ({d_max:g} per km²), and "
        "catchability and hunting pressure move against it. Compare them between units and "
        "seasons of one region; do not read them as numbers of animals."
    )
