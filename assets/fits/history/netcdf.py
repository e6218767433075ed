"""Labelled arrays to NetCDF and back, with text labels and attributes intact."""

import io
import json
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from assets.fits.history.identity import plain

_JSON_KEYS = "json_attributes"


def to_bytes(arrays: xr.Dataset, group: str | None = None) -> bytes:
    return groups_to_bytes({group: arrays})


def groups_to_bytes(groups: Mapping[str | None, xr.Dataset | None]) -> bytes:
    """Built in memory, because HDF5 can crash the process when a disk fills under it."""
    buffer = io.BytesIO()
    for group, arrays in groups.items():
        if arrays is None:
            continue
        arrays = arrays.drop_encoding()
        arrays.attrs = _encode(arrays.attrs)
        for variable in arrays.variables.values():
            variable.attrs = _encode(variable.attrs)
        mode: Any = "a" if buffer.getbuffer().nbytes else "w"
        _with_plain_text(arrays).to_netcdf(buffer, mode, group=group, engine="h5netcdf")
    return buffer.getvalue()


def read(path: Path, group: str | None = None) -> xr.Dataset:
    arrays = xr.load_dataset(
        io.BytesIO(path.read_bytes()), group=group, engine="h5netcdf", decode_timedelta=False
    )
    arrays = _with_plain_text(arrays).drop_encoding()
    arrays.attrs = _decode(arrays.attrs)
    for variable in arrays.variables.values():
        variable.attrs = _decode(variable.attrs)
    return arrays


def _with_plain_text(arrays: xr.Dataset) -> xr.Dataset:
    text = {
        name: (variable.dims, variable.values.astype(object).astype(str), variable.attrs)
        for name, variable in arrays.variables.items()
        if variable.dtype.kind in "OT"
    }
    labels = {name: text.pop(name) for name in arrays.coords if name in text}
    return arrays.assign_coords(labels).assign(text)


def _encode(attributes: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
    """NetCDF has no booleans, None or mappings, and turns a list of one into a scalar."""
    values = plain(dict(attributes))
    wrapped = [key for key, value in values.items() if type(value) not in (str, int, float)]
    values.update({key: json.dumps(values[key]) for key in wrapped})
    return {**values, _JSON_KEYS: json.dumps(wrapped)} if wrapped else values


def _decode(attributes: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
    values = plain(dict(attributes))
    wrapped = json.loads(values.pop(_JSON_KEYS, "[]"))
    return {**values, **{key: json.loads(values[key]) for key in wrapped}}
