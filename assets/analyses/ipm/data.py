"""A unit's summaries as the labelled arrays that both integrated population models take."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
import xarray as xr

from assets.analyses.ipm.bags import bag_arrays, by_class, by_season
from assets.analyses.ipm.options import IpmOptions
from assets.analyses.marking.m_array import MARKING_TABLES, marking_arrays, partial_seasons
from assets.analyses.shared.analysis import Inputs, StoredFit, Task, Upstream
from assets.analyses.shared.lost_bag import lost_bag
from assets.analyses.shared.options import PriorSpec
from assets.analyses.shared.remarks import Remark
from models.ipm.inputs.sexes import WORDS, as_males, by_sex
from models.result import CannotFit, NotEnoughData, Result
from schemas.settings.ipm import Effect
from schemas.settings.sampling import Prior

if TYPE_CHECKING:
    from models.ipm.inputs.design import Design

IPM_TABLES = (*MARKING_TABLES, "summary.harvest", "summary.reproduction", "records.mast")

IPM_CHECKS = ("population_size", "predictive_fit", "whole_bag")

_FEWEST_SEASONS = 3
_MOST_QUARANTINED = 0.05


def ipm_arrays(inputs: Inputs, effects: Sequence[Effect] = (), males: bool = False) -> xr.Dataset:
    """`season` runs to the assessment. `march` has one more: an autumn's mast and a winter's
    necropsies belong to the breeding of the following March."""
    chosen = inputs.settings.ipm
    kept = pl.col("season") >= (chosen.first_season or 0)
    harvest = inputs.table("summary.harvest").filter(
        kept, ~pl.col("season").is_in(list(partial_seasons(inputs)))
    )
    sexes, classes = "FM" if males else "F", inputs.settings.classes
    for sex in sexes:
        classed = harvest.filter(pl.col("size_class").is_not_null(), pl.col("shot") > 0, sex=sex)
        if (count := classed["season"].n_unique()) < _FEWEST_SEASONS:
            by = f" by {'age' if classes.by_age else 'size class'}" * (len(classes.names) > 1)
            raise NotEnoughData(
                f"It needs a bag of {WORDS[sex]}{by} in {_FEWEST_SEASONS} seasons or more, "
                f"and has {count}."
                + " Kills with no sex do not count."
                * harvest["sex"].has_nulls()
            )
    counted = harvest.filter(pl.col("sex").ne_missing("M"))["season"].to_list()
    marked = inputs.table("summary.m_array").filter(pl.col("sex").is_in(list(sexes)))
    releases = marked.select(season="release_season")
    first = min(counted + releases.filter(kept)["season"].to_list())
    seasons = list(range(first, inputs.assessment + 1))
    autumns = [first - 1, *seasons]
    data = marking_arrays(inputs, "F", seasons)
    if males:
        data = data.merge(as_males(marking_arrays(inputs, "M", seasons)))
    if classes.by_age:
        data.update(
            {"by_age": True, "first_age": classes.first_age, "antlerless": classes.antlerless}
        )
    data["much_quarantined"] = "season", _much_quarantined(inputs, seasons)
    data.update(bag_arrays(harvest, seasons, classes, males))
    if males and data["male_counted"].sum() < _FEWEST_SEASONS:
        raise NotEnoughData(
            f"It needs the whole bag of males in {_FEWEST_SEASONS} seasons or more."
        )
    for own in by_sex(data).values():
        # Where a sex's bag is unknown, so are its tags.
        some = own["recovered"].values.any(axis=(0, 1, 3)) | own["recovered_unweighed"].values.any(
            axis=(0, 1)
        )
        own["tags_read"].values &= own["counted"].values | some
    reproduction = inputs.table("summary.reproduction")
    for column in "assessed", "reproductive", "litters", "fetuses":
        data[column] = (
            ("march", "size_class"),
            by_class(reproduction, column, autumns, classes.names),
        )
    mast = dict(inputs.table("records.mast").select("season", "mast").drop_nulls().iter_rows())
    data["mast"] = "march", [mast.get(autumn, "unknown") for autumn in autumns]
    data = data.assign_coords(
        march=[autumn + 1 for autumn in autumns], other_class=list(classes.names)
    )
    return data.merge(_covariates(inputs, effects, data["march"].values.tolist()))


def lost_from_bag(inputs: Inputs, data: xr.Dataset) -> list[Remark]:
    """A season whose bag is taken as unknown loses nothing."""
    return lost_bag(inputs, "carcasses", data["season"].values[data["counted"].values].tolist())


def fit(task: Task[IpmOptions], upstream: Upstream) -> Result:
    from models.ipm.fit import fit_ipm

    options = task.options
    return fit_ipm(task.data, options.for_model(), options.chains(), options.unit)


def design_of(fitted: StoredFit | Task) -> "Design":
    return IpmOptions.of(fitted).design(fitted.data)


def pymc_model(task: Task[IpmOptions], fitted: StoredFit | None) -> Any:
    """With the fit, the seasons that it found unusual have rates of their own, as there."""
    from models.ipm.plain.model import plain_model
    from models.ipm.stages import design_like, start_at_guesses

    design = design_like(task.data, task.options.for_model(), fitted.draws if fitted else None)
    return start_at_guesses(plain_model(design), design)


def estimated(draws: xr.Dataset) -> Iterable[tuple[str, xr.DataArray]]:
    from models.ipm.posterior.draws import as_estimated

    return as_estimated(draws)


def prior_specs(priors: Mapping[str, Prior]) -> dict[str, PriorSpec]:
    return {key: prior.spec() for key, prior in priors.items()}


def _much_quarantined(inputs: Inputs, seasons: list[int]) -> Any:
    tallies = inputs.table("tallies.necropsy")
    rows, quarantined = (by_season(tallies, name, seasons) for name in ("rows", "quarantined"))
    return quarantined > np.maximum(_MOST_QUARANTINED * rows, 1)


def _covariates(inputs: Inputs, effects: Sequence[Effect], marches: list[int]) -> xr.Dataset:
    """Each in SDs from its mean. A season without a value is taken as an average one."""
    columns, gaps = {}, {}
    for effect in effects:
        rows = inputs.table("records.covariates").filter(covariate=effect.covariate)
        known = dict(rows.select("season", "value").iter_rows())
        values = np.array([known.get(march - effect.lag) for march in marches], dtype=float)
        if len(np.unique(values[~np.isnan(values)])) < 2:
            raise CannotFit(
                f"ipm.covariates names {effect.covariate}, but raw/covariates has fewer than two "
                f"different values of it for {inputs.scope}. Add them, or remove the setting."
            )
        columns[effect.label] = np.nan_to_num((values - np.nanmean(values)) / np.nanstd(values))
        gaps[effect.label] = int(np.isnan(values[:-1]).sum())
    if not columns:
        return xr.Dataset()
    return xr.Dataset(
        {
            "covariates": (("covariate", "march"), list(columns.values())),
            "covariate_gaps": ("covariate", list(gaps.values())),
        },
        {"covariate": list(columns)},
    )
