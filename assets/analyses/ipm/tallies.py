"""A unit's totals by season, from which the IPM tells whether reporting has drifted."""

from typing import Any

import numpy as np
import polars as pl
import xarray as xr

from assets.analyses.ipm.bags import by_season
from assets.analyses.shared.analysis import Inputs

TALLY_TABLES = ("summary.captures", "summary.histories")

_EVENTS = ("recovered", "marked", "recaptured")
_LONGEST_CARRY_OVER = 0.9


def with_tallies(inputs: Inputs, data: xr.Dataset) -> xr.Dataset:
    """The males count too, even where they are not modelled, if their bag is always recorded."""
    if inputs.settings.ipm.trust_reporting:
        return data
    seasons, counted = data["season"].values.tolist(), data["counted"].values
    harvest, events = inputs.table("summary.harvest"), inputs.table("summary.captures")
    bag = everything = by_season(harvest, "shot", seasons)
    males = by_season(harvest.filter(sex="M"), "shot", seasons)
    tags_of_males = by_season(events.filter(sex="M"), "recovered", seasons)
    if not (males[counted].all() and 0 < 2 * tags_of_males.sum() < males.sum()):
        bag, events = data["harvest"].values.sum(axis=1), events.filter(sex="F")
    if events.height:
        read = counted & data["tags_read"].values
        columns = [np.where(read, bag, np.nan), *(by_season(events, e, seasons) for e in _EVENTS)]
        data = data.assign_coords(tally=["bag", *_EVENTS]).assign(
            tallies=(("season", "tally"), np.column_stack(columns)), carry_over=_carry_over(inputs)
        )
    if inputs.settings.ipm.uses("logbooks") and (logged := _logged(inputs, seasons)).any():
        data = data.assign(logged_share=("season", everything / np.where(logged, logged, np.inf)))
    return data


def _carry_over(inputs: Inputs) -> float:
    """The share of the tags that come back after the season in which they were put on."""
    marked_in = pl.col("season").filter("captured").min().over("tag")
    later = inputs.table("summary.histories").with_columns(later=pl.col("season") > marked_in)
    shot = later.filter("shot")["later"]
    return min(float(shot.sum()) / (shot.len() + 1), _LONGEST_CARRY_OVER)


def _logged(inputs: Inputs, seasons: list[int]) -> Any:
    finished = inputs.table("summary.seasons").filter(pl.col("finished"), evidence="logbooks")
    return by_season(
        inputs.table("summary.effort").join(finished, "season", "semi"), "bag", seasons
    )
