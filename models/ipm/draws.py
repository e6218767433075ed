"""Points of the sampler as labelled rates and numbers of females, and those as estimates."""

from typing import Any

import numpy as np
import polars as pl
import xarray as xr

from models.engine.kernel import Matrix, Vector
from models.estimates import summarise
from models.ipm.design import Design, has_marks
from models.ipm.options import UNKNOWN_MAST
from models.ipm.rates import Rates, at_points, from_multipliers
from models.ipm.states import draw_states

BY_CLASS = {
    "hunting_mortality": "hunting",
    "natural_mortality": "natural",
    "breeding_probability": "breeding",
    "litter_size": "litter",
    "recapture_probability": "recapture",
}
NUMBERS = {
    "march_abundance": "march_total",
    "october_abundance": "october_total",
    "harvested": "harvested_total",
}

_ENOUGH_MAST = 0.75
_HYPERPARAMETERS = ("yearly_sd", "effect", "observation_error")


def expand(design: Design, points: Matrix, generator: np.random.Generator) -> xr.Dataset:
    sample = at_points(design, points)
    seasons = len(design.seasons) - 1
    yearly = _labelled(design, sample.rates[:, :seasons], ("sample", "season"))
    if has_marks(design.data):
        yearly["recapture_probability"] *= design.data["trapped"]
    typical = yearly.mean("season") if design.options.annual else _typical(design, sample.values)
    if design.options.annual and has_marks(design.data):
        trapped = yearly["recapture_probability"].where(design.data["trapped"])
        typical["recapture_probability"] = trapped.mean("season")
    draws = yearly.merge(typical.rename({name: f"typical_{name}" for name in typical.data_vars}))
    draws["parameter_value"] = ("sample", "parameter"), sample.values
    draws["next_breeding_probability"] = ("sample", "size_class"), sample.rates.breeding[:, -1]
    draws["next_litter_size"] = ("sample", "size_class"), sample.rates.litter[:, -1]
    if design.uses_harvest:
        states = draw_states(design, sample, generator)
        before = ((0, 0), (design.first, 0), (0, 0))
        numbers = states.march[:, :-1], states.october, states.harvested
        for (name, total), values in zip(NUMBERS.items(), numbers, strict=True):
            padded = np.pad(values, before, constant_values=np.nan)
            draws[name] = ("sample", "season", "size_class"), padded
            draws[total] = draws[name].sum("size_class", skipna=False)
        draws["next_march_abundance"] = ("sample", "size_class"), states.march[:, -1]
        draws["harvest_surprise"] = "sample", states.surprise
    return draws.assign_coords(parameter=[parameter.name for parameter in design.parameters])


def mast_shares(design: Design) -> dict[str, float]:
    """How often each kind of autumn came. A few unrecorded ones are taken to be like the rest;
    many stay a kind of their own, since the recorded ones may not be typical."""
    autumns = [level for level in design.mast if level != UNKNOWN_MAST]
    if len(autumns) < _ENOUGH_MAST * len(design.mast):
        autumns = design.mast
    return {level: autumns.count(level) / len(autumns) for level in sorted(set(autumns))}


def _typical(design: Design, values: Matrix) -> xr.Dataset:
    shares = mast_shares(design)
    like = np.array([design.mast.index(level) for level in shares])
    no_effects = np.zeros((len(values), len(design.series_sd), len(like)))
    rates = from_multipliers(design, values, no_effects, like)
    typical = _labelled(design, rates[:, 0], ("sample",))
    by_mast = xr.DataArray(rates.breeding, dims=("sample", "mast", "size_class"))
    typical["breeding_by_mast"] = by_mast.assign_coords(mast=list(shares))
    typical["breeding_probability"] = by_mast.dot(xr.DataArray(list(shares.values()), dims="mast"))
    return typical


def _labelled(design: Design, rates: Rates, leading: tuple[str, ...]) -> xr.Dataset:
    by_class = (*leading, "size_class")
    variables = {name: (by_class, getattr(rates, field)) for name, field in BY_CLASS.items()}
    if not has_marks(design.data):
        del variables["recapture_probability"]
    variables["postnatal_survival"] = leading, rates.postnatal
    variables["transition"] = (*by_class, "to_class"), rates.growth
    variables["reporting_probability"] = leading, rates.reporting[..., 0]
    if design.options.annual or design.options.reporting_by_class:
        variables["reporting_probability"] = by_class, rates.reporting
    if design.options.annual:
        variables["newborn_growth"] = leading, rates.newborn[..., 1]
    coordinates: dict[str, Any] = {"size_class": design.classes, "to_class": design.classes}
    if "season" in leading:
        coordinates["season"] = design.seasons[:-1]
    return xr.Dataset(variables, coordinates)


def flat(variable: xr.DataArray) -> Any:
    """The values, with chains and draws as one first axis."""
    return variable.values.reshape(-1, *variable.shape[2:]).astype(float)


def yearly_rates(draws: xr.Dataset, growth_first: bool) -> Rates:
    """Stored draws as rates (sample, season, ...) again."""
    hunting, growth = flat(draws["hunting_mortality"]), flat(draws["transition"])
    newborn = growth[..., 0, :]
    if "newborn_growth" in draws:
        grows, first, second = flat(draws["newborn_growth"])[..., None], *np.eye(len(newborn.T))[:2]
        newborn = (1 - grows) * first + grows * second
    reporting = flat(draws["reporting_probability"]).reshape(*hunting.shape[:2], -1)
    return Rates(
        **{
            field: flat(draws[name]) if name in draws else np.zeros_like(hunting)
            for name, field in BY_CLASS.items()
        },
        postnatal=flat(draws["postnatal_survival"]),
        reporting=np.broadcast_to(reporting, hunting.shape),
        growth=growth,
        newborn=newborn,
        growth_first=growth_first,
    )


def reported(draws: xr.Dataset) -> xr.Dataset:
    """What becomes an estimate, each variable with the name of its parameter."""
    names = {total: name for name, total in NUMBERS.items()} | {name: name for name in NUMBERS}
    for name in BY_CLASS:
        names |= {name: name, f"typical_{name}": name}
    for name in "postnatal_survival", "reporting_probability", "newborn_growth":
        names |= {name: f"yearly_{name}", f"typical_{name}": name}
    names |= {"transition": "yearly_growth", "typical_transition": "growth"}
    names["typical_breeding_by_mast"] = "breeding_by_mast"
    chosen = {}
    for name, parameter in names.items():
        if name in draws:
            variable = draws[name].assign_attrs(parameter=parameter)
            if "to_class" in variable.dims:
                classes = draws.sizes["size_class"]
                variable = variable.where(np.triu(np.ones((classes, classes), dtype=bool), 1))
            chosen[name] = variable
    return xr.Dataset(chosen)


def judged(draws: xr.Dataset) -> xr.Dataset:
    """Everything published, and where the forecast starts from."""
    names = [name for name in draws["parameter"].values if name.startswith(_HYPERPARAMETERS)]
    further = [name for name in draws.data_vars if str(name).startswith("next_")]
    return reported(draws).merge(draws[[*further, "parameter_value"]].sel(parameter=names))


def estimates(design: Design, draws: xr.Dataset, unit: str) -> pl.DataFrame:
    frames = []
    for name, variable in reported(draws).data_vars.items():
        categories = {key: "category" for key in ("mast", "to_class") if key in variable.dims}
        frames.append(
            summarise(xr.Dataset({name: variable.rename(categories)}), unit=unit, sex="F")
        )
    for index, parameter in enumerate(design.parameters):
        kind, *labels = parameter.key
        if kind in _HYPERPARAMETERS:
            values: Vector = draws["parameter_value"].values[..., index]
            dimension = "size_class" if kind == "observation_error" else "category"
            scalar = xr.Dataset({kind: (("chain", "draw"), values)})
            frames.append(summarise(scalar, unit=unit, sex="F", **{dimension: ".".join(labels)}))
    return pl.concat(frames)
