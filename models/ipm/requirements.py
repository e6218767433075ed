"""Whether each rate has data or a prior to go on. Imports nothing heavy."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import xarray as xr

from models.result import NotEnoughData

HAZARDS = {
    "hunting_mortality": "hunting_hazard",
    "natural_mortality": "natural_hazard",
    "postnatal_survival": "postnatal_hazard",
}

FEWEST_RECOVERIES = 10
FEWEST_ASSESSED = 10
FEWEST_LITTERS = 3

_FROM_MARKS = ("hunting_mortality", "natural_mortality", "reporting_probability", "growth")


def given_key(priors: Mapping[str, Any], name: str, labels: Sequence[str]) -> str | None:
    """The most specific key that gives a prior to a parameter, or to its hazard."""
    for depth in range(len(labels), -1, -1):
        for quantity in name, HAZARDS.get(name, name):
            if (key := ".".join([quantity, *labels[:depth]])) in priors:
                return key
    return None


def without_data(data: xr.Dataset) -> dict[str, str]:
    """The rates that the records say next to nothing about, each with the reason."""
    recoveries = int(data["recovered"].sum() + data["recovered_unweighed"].sum())
    reasons = {}
    if recoveries < FEWEST_RECOVERIES:
        reasons = dict.fromkeys(_FROM_MARKS, f"{recoveries} marked females shot")
    if (assessed := int(data["assessed"].sum())) < FEWEST_ASSESSED:
        reasons["breeding_probability"] = f"{assessed} females assessed at necropsy"
    if (litters := int(data["litters"].sum())) < FEWEST_LITTERS:
        reasons["litter_size"] = f"{litters} litters counted"
    return reasons


def require_data_or_priors(data: xr.Dataset, priors: Mapping[str, Any]) -> None:
    classes = data["size_class"].values.tolist()
    cells: dict[str, list[Any]] = {
        "growth": list(combinations(classes, 2)),
        "breeding_probability": [(c, mast) for c in classes for mast in set(data["mast"].values)],
    }
    lacking = {
        name: reason
        for name, reason in without_data(data).items()
        if not all(given_key(priors, name, at) for at in cells.get(name, [(c,) for c in classes]))
    }
    if lacking:
        raise NotEnoughData(
            f"There are neither data ({', '.join(dict.fromkeys(lacking.values()))}) nor priors "
            f"for {', '.join(lacking)}. Add the records, or in study.toml set ipm.priors or "
            'ipm.preset = "gamelon2021".'
        )
