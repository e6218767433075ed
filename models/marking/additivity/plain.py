"""The model of a marked animal's yearly hunting and natural mortality, in plain PyMC.

The two are bivariate normal as log odds of dying each way against surviving. Both are shares of the
animals alive at the start of the season.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from models.engine.backend import pm, pt
from models.engine.priors import POSITIVE, REAL, UNIT, Prior
from models.marking.plain import m_array_log_likelihood

DOMAINS = {
    "hunting_mean": REAL,
    "natural_mean": REAL,
    "hunting_sd": POSITIVE,
    "natural_sd": POSITIVE,
    "logit_correlation": (-1.0, 1.0),
    "reporting_probability": UNIT,
    "recapture_probability": UNIT,
}


def declared(specs: Mapping[str, Sequence[Any]]) -> dict[str, Prior]:
    return {name: Prior(specs[name][0], specs[name][1], domain) for name, domain in DOMAINS.items()}


def without_classes(marking: xr.Dataset) -> xr.Dataset:
    """One class, for any sexes pooled. An unweighed recovery is then like any other."""
    pooled = marking[["recaptured", "recovered", "recovered_unweighed", "never"]]
    pooled = pooled.sum([name for name in ("sex", "release_class", "size_class") if name in pooled])
    pooled["recovered"] += pooled["recovered_unweighed"]
    pooled["recovered_unweighed"] *= 0
    dimensions = ("release_season", "release_class", "season", "size_class")
    for name in "recaptured", "recovered":
        pooled[name] = pooled[name].expand_dims(size_class=["all"])
    pooled = pooled.map(lambda counts: counts.expand_dims(release_class=["all"]))
    for name in "trapped", "tags_read":
        pooled[name] = marking[name].any("sex") if "sex" in marking[name].dims else marking[name]
    return pooled.transpose(*dimensions)


def listed_priors(marking: xr.Dataset, priors: Mapping[str, Prior]) -> list[Prior]:
    """The six single ones in the order of DOMAINS, then each season's recapture probability."""
    *single, recapture = (priors[name] for name in DOMAINS)
    possible = marking["trapped"].values & (np.arange(marking.sizes["season"]) > 0)
    return single + [recapture if trapped else Prior("fixed", (0.0,)) for trapped in possible]


def plain_model(marking: xr.Dataset, priors: Mapping[str, Prior]) -> Any:
    """The model in PyMC. `kernel.py` is the same mathematics, and is what runs."""
    seasons = marking.sizes["season"]
    names = [*list(DOMAINS)[:-1], *(f"recapture_{season}" for season in range(seasons))]
    with pm.Model() as model:
        listed = zip(names, listed_priors(marking, priors), strict=True)
        values = [prior.in_pymc(name) for name, prior in listed]
        hunting_mean, natural_mean, hunting_sd, natural_sd, correlation, reporting = values[:6]
        shared = pm.Normal("hunting_effect", shape=seasons)
        own = pm.Normal("natural_effect", shape=seasons)
        natural_effect = correlation * shared + pt.sqrt(1 - correlation**2) * own
        hunting_odds = pt.exp(hunting_mean + hunting_sd * shared)
        natural_odds = pt.exp(natural_mean + natural_sd * natural_effect)
        survival = 1 / (1 + hunting_odds + natural_odds)
        recovery = hunting_odds * survival * reporting * marking["tags_read"].values
        recapture = pt.stack(values[6:])
        pm.Potential(
            "marks",
            m_array_log_likelihood(
                marking, survival[:, None, None], recovery[:, None, None], recapture[:, None]
            ),
        )
    return model
