"""Constant rates of each sex from its marked animals, by maximum likelihood."""

import numpy as np
import polars as pl
import xarray as xr

from assets.fits.analyses._marking import MARKING_TABLES, marking_arrays
from assets.fits.analysis import Analysis, Inputs, Task, Upstream
from models.result import NotEnoughData, Result
from schemas.marking import GOODNESS_OF_FIT, MODELS, RATES


def prepare(inputs: Inputs) -> Task:
    released = inputs.table("summary.m_array")["release_season"].to_list()
    if not released:
        raise NotEnoughData("No animal was marked, sexed and weighed.")
    seasons = range(min(released), inputs.assessment + 1)
    by_sex = [marking_arrays(inputs, sex, seasons).expand_dims(sex=[sex]) for sex in "FM"]
    data = xr.concat(by_sex, "sex").assign(_histories(inputs, seasons))
    settings = inputs.settings
    return Task(data, {**settings.multistate.model_dump(), "seed": settings.sampler.seed})


def _histories(inputs: Inputs, seasons: range) -> xr.Dataset:
    """Classes count from 1, and an unweighed carcass is in one more. As in the m-array, an
    unweighed capture is no capture."""
    ranks = {name: rank for rank, name in enumerate(inputs.settings.classes.names, 1)}

    def rank(column: str, otherwise: int) -> pl.Expr:
        return pl.col(column).replace_strict(ranks, default=otherwise, return_dtype=pl.Int8)

    seen = inputs.table("summary.histories")
    # An earlier release's table, which the next check replaces, has no such column.
    held = ~pl.col("released") if "released" in seen else pl.lit(False)
    rows = (
        seen.filter(pl.col("captured_class").is_not_null().any().over("tag"))
        .filter(pl.col("season") >= seasons.start)
        .select(
            "sex",
            animal=pl.col("tag").rank("dense") - 1,
            occasion=pl.col("season") - seasons.start,
            removed=pl.col("captured_class").is_not_null() & held,
            live=rank("captured_class", 0),
            dead=pl.when("shot").then(rank("shot_class", len(ranks) + 1)).otherwise(0),
        )
    )
    sexes = rows.unique("animal").sort("animal")["sex"].to_list()
    histories = xr.Dataset({"animal_sex": ("animal", sexes)})
    if removed := rows.filter("removed")["animal"].to_list():
        histories["removed"] = "animal", np.isin(np.arange(len(sexes)), removed)
    for name in "live", "dead":
        states = np.zeros((len(sexes), len(seasons)), dtype=np.int8)
        states[rows["animal"].to_numpy(), rows["occasion"].to_numpy()] = rows[name].to_numpy()
        histories[name] = ("animal", "season"), states
    return histories


def fit(task: Task, upstream: Upstream) -> Result:
    from models.multistate.fitting import Options, fit_multistate

    return fit_multistate(task.data, Options(**task.options))


ANALYSIS = Analysis(
    name="multistate",
    description="Growth, natural and hunting mortality by sex and size, from marked animals alone.",
    version=1,
    scope="unit",
    evidence="carcasses",
    reads=(*MARKING_TABLES, "summary.histories"),
    prepare=prepare,
    fit=fit,
    tables=(MODELS, RATES, GOODNESS_OF_FIT),
    checks=("goodness_of_fit",),
)
