"""A fit's name: the hash of everything that decides its result.

Stored studies rest on these hashes, so a change here refits every one of them.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from pydantic import BaseModel

from assets.analyses.shared.remarks import Remark
from assets.store.digests import digest


@dataclass(frozen=True, order=True)
class Target:
    """One place in the results: a model, for a scope, as of a season."""

    model: str
    scope: str
    assessment: int

    def __str__(self) -> str:
        return f"{self.model} for {self.scope}, {self.assessment}"


def fit_id(
    target: Target,
    version: int,
    data_hash: str,
    options: object,
    upstream: Mapping[str, list[str]],
    remarks: Sequence[Remark] = (),
) -> str:
    parents = {name: ids for name, ids in upstream.items() if ids}
    place = [target.model, version, target.scope, target.assessment]
    return digest([place, data_hash, plain(options), parents, *facts_of(remarks)])[:16]


def facts_of(remarks: Sequence[Remark]) -> list[str]:
    """What the remarks say, in whatever words and order."""
    return sorted(digest(plain([each.kind, each.facts, each.doubt])) for each in remarks)


def hash_data(data: xr.Dataset) -> str:
    """Follows values, labels and attributes, but not memory layout or the width of a type."""
    variables = {
        str(name): [variable.dims, variable.shape, _hash(variable.values), plain(variable.attrs)]
        for name, variable in data.variables.items()
    }
    return digest([variables, plain(data.attrs)])


def plain(value: Any) -> Any:
    """The value as it comes back from JSON: tuples and arrays as lists, keys as text."""
    return json.loads(json.dumps(value, default=_unwrap))


def _unwrap(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"{type(value).__name__} is not a plain JSON value")


def _hash(values: np.ndarray) -> str:
    if values.dtype.kind == "f":
        # NaN has many bit patterns, and zero has two.
        values = np.where(np.isnan(values), np.nan, values + 0.0).astype("<f8")
    elif values.dtype.kind in "biu":
        values = values.astype("<i8")
    elif values.dtype.kind == "M":
        values = values.astype("datetime64[us]").astype("<i8")
    else:
        return digest(plain(values.ravel()))
    return values.dtype.kind + hashlib.sha256(values.tobytes()).hexdigest()
