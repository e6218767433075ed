"""The integrated model beside fits to the marking and the reproduction data on their own."""

from dataclasses import replace

import numpy as np
import polars as pl
import xarray as xr

from models.engine.overlap import overlap
from models.engine.samplers.sampling import Sampler
from models.ipm.inputs.design import Design
from models.ipm.inputs.options import DENSITY, Options
from models.ipm.inputs.requirements import without_data
from models.ipm.posterior.draws import estimates, flat, reported
from models.ipm.posterior.sampling import sample_design
from models.result import Check, NotEnoughData, Result, Skip

CONFLICT = 0.025
_SOURCES = {
    "hunting_mortality": "marking",
    "natural_mortality": "marking",
    "growth": "marking",
    "recapture_probability": "marking",
    "reporting_probability": "marking",
    "breeding_probability": "reproduction",
    "litter_size": "reproduction",
}


def compare_separate(
    data: xr.Dataset, options: Options, integrated: xr.Dataset, sampler: Sampler, unit: str
) -> Result:
    """Without the bag the two sources share no parameter, so one run makes both separate fits."""
    data = data.drop_dims("series", errors="ignore")
    lacking = set(without_data(data))
    if "hunting_mortality" in lacking:
        lacking.add("recapture_probability")
    if not (compared := [name for name in _SOURCES if name not in lacking]):
        raise NotEnoughData(
            "There are no marking or reproduction data to fit on their own.", Skip.NO_RECORDS
        )
    effects = [effect for effect in options.effects if effect[1] != DENSITY]
    design = Design(data, replace(options, effects=effects), uses_harvest=False)
    posterior = sample_design(design, sampler)

    rows, together = [], reported(integrated)
    for name, apart in reported(posterior.draws).data_vars.items():
        parameter = apart.attrs["parameter"]
        unknown = apart.attrs["sex"] == "M" and parameter in without_data(data, "M")
        if parameter in compared and not unknown and "season" not in apart.dims:
            first, second = flat(together[name]), flat(apart)
            for cell in np.ndindex(apart.shape[2:]):
                labels = [design.classes[at] for at in cell] + [None, None]
                a, b = first[:, *cell], second[:, *cell]
                if np.ptp(b) > 0:
                    above = np.searchsorted(np.sort(b), a).mean() / len(b)
                    statistics = np.median(a), np.median(b), overlap(a, b), above
                    sex = apart.attrs["sex"] or None
                    rows.append((_SOURCES[parameter], parameter, sex, *labels[:2], *statistics))
    text = dict.fromkeys(["source", "parameter", "sex", "size_class", "category"], pl.String)
    numbers = ["integrated_median", "separate_median", "overlap", "probability_higher"]
    table = pl.DataFrame(rows, {**text, **dict.fromkeys(numbers, pl.Float64)}, orient="row")
    check = _agreement(table)
    return Result(
        estimates(posterior.draws, unit).filter(pl.col("parameter").is_in(compared)),
        convergence=posterior.convergence,
        tables={"source_overlap": table},
        checks=(check,),
        caveats=() if check.passed else (check.message,),
    )


def _agreement(table: pl.DataFrame) -> Check:
    apart = table.filter(~pl.col("probability_higher").is_between(CONFLICT, 1 - CONFLICT))
    if apart.is_empty():
        return Check("sources_agree", True, "The bag agrees with the other data on every rate.")
    names = ", ".join(
        " ".join(filter(None, (size_class, "male" * (sex == "M"), parameter.replace("_", " "))))
        for parameter, sex, size_class in apart.select("parameter", "sex", "size_class").iter_rows()
    )
    return Check("sources_agree", False, f"The bag pulls these away from their own data: {names}.")
