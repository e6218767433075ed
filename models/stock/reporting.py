"""Samples of log numbers, turned into what is reported for each unit and for the region."""

import numpy as np
import xarray as xr

from models.stock.equations import growth_weights
from models.stock.noise import Noise
from models.stock.posterior import Samples
from models.stock.records import Flags, Reals, Records, shares

_LEAST_SHARE_RECORDED = 0.5


def region_seasons(records: Records) -> Flags:
    """From the first season in which units with half of the region's bag have begun."""
    begun = np.arange(len(records.seasons)) >= records.first[:, None]
    size = records.usual_bag[:, -1] + 1e-9
    return size @ begun >= _LEAST_SHARE_RECORDED * size.sum()


def steady_bag(next_numbers: Reals, log_growth: Reals) -> Reals:
    """What may be taken if the survivors are to grow back to the same numbers."""
    return next_numbers * np.maximum(-np.expm1(-log_growth), 0)


def region_growth(records: Records, samples: Samples) -> Reals:
    """The units' mean log growth, each weighted by its survivors."""
    weights = growth_weights(records)
    weights = np.where(weights.any(axis=1, keepdims=True), weights, shares(records.known[:, :-1]))
    survivors = (np.exp(samples.after[..., :-1]) * weights).sum(axis=-1)
    return np.log((survivors * np.exp(samples.growth)).sum(axis=-1) / survivors.sum(axis=-1))


def labelled(
    records: Records, samples: Samples, noise: Noise, generator: np.random.Generator
) -> xr.Dataset:
    """Each variable has a dimension `sample`. A region's variable names its `parameter`."""
    before, after = np.exp(samples.before), np.exp(samples.after)
    begun = np.where(np.arange(len(records.seasons)) >= records.first[:, None], 1, np.nan)
    whole = np.where(region_seasons(records), 1, np.nan)
    known = np.where(records.known, 1, np.nan)
    grown = np.roll(before * np.exp(-records.log_area), -1, axis=-1) * np.exp(records.log_area)
    steady = steady_bag(before[..., -1], _lasting_growth(records, samples, noise, generator))

    def where_known(part: Reals, total: Reals) -> Reals:
        some = np.where(records.known.any(axis=0), whole, np.nan)
        return (part * records.known).sum(-2) / (some * (total * records.known).sum(-2))

    by_season = {
        "abundance": (before * begun, before.sum(axis=1) * whole),
        "density": (before * begun / records.area, before.sum(1) * whole / records.area.sum(0)),
        "hunting_pressure": (records.bag * known / before, where_known(records.bag, before)),
        "growth": (grown * known / after, where_known(grown, after)),
    }
    lasting = {
        "mean_growth": (np.exp(samples.growth), np.exp(region_growth(records, samples))),
        "steady_bag": (steady, steady.sum(axis=1)),
    }
    variables = {}
    for pairs, more in ((by_season, ("season",)), (lasting, ())):
        for name, (of_units, of_region) in pairs.items():
            named = {"parameter": name.removeprefix("mean_")}
            variables[name] = (("sample", "unit", *more), of_units, named)
            variables[f"region_{name}"] = (("sample", *more), of_region, named)
    draws = xr.Dataset(variables, {"unit": records.units, "season": records.seasons})
    return draws.assign(_shared(records, samples, noise))


def _lasting_growth(
    records: Records, samples: Samples, noise: Noise, generator: np.random.Generator
) -> Reals:
    """The seasons of the records may have been better or worse than those to come."""
    count, units = samples.growth.shape
    own = noise["growth_yearly_unit"][:, None] * generator.normal(size=(count, units))
    shared = noise["growth_yearly_region"][:, None] * generator.normal(size=(count, 1))
    return samples.growth + (own + shared) * np.sqrt((growth_weights(records) ** 2).sum(axis=1))


def _shared(records: Records, samples: Samples, noise: Noise) -> dict[str, xr.DataArray]:
    names = ["growth_yearly_unit", "growth_yearly_region"]
    found = {"return_to_mean": xr.DataArray(noise["return_to_mean"], dims="sample")}
    if records.with_effort.any():
        names += [name for name in noise if name.startswith("catchability")]
        found["effort_exponent"] = xr.DataArray(noise["effort_exponent"], dims="sample")
        found["next_hazard"] = xr.DataArray(np.exp(samples.next_hazard), dims=("sample", "unit"))
    names += [name for name in noise if name.startswith("index:")]
    sds = np.stack([noise[name] for name in names], axis=1)
    return found | {"noise_sd": xr.DataArray(sds, {"category": names}, ("sample", "category"))}
