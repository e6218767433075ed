"""The latest fits' posterior draws, thinned, as one list for each estimate.

They are kept inside the warehouse, since a view over files would break when the study is moved.
As lists they cost a row for each estimate, so publishing stays quick.
"""

import io
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl
import xarray as xr

from assets.analyses.catalogue import Catalogue
from assets.analyses.shared.analysis import Analysis
from assets.fits.history.store import Fit
from assets.store.atomic import replacing
from assets.store.cache import fingerprint
from assets.store.study import Study
from models.estimates import DIMENSIONS
from schemas.tables.quality import polars_schema
from schemas.tables.results import (
    DRAW_LISTS,
    ESTIMATES,
    FEWEST_DRAWS,
    FIT_KEY,
    MOST_DRAWS,
    MOST_VALUES,
)

_LABELS = pl.Schema({"parameter": pl.String(), **DIMENSIONS})
_SCHEMA = {
    **{name: polars_schema(ESTIMATES)[name] for name in DRAW_LISTS.column_names[:-1]},
    "draws": pl.List(pl.Float32),
}


def draw_lists(study: Study, latest: list[Fit], catalogue: Catalogue) -> pl.DataFrame:
    """Rows of `DRAW_LISTS`. Each fit's NetCDF file is read once, when it is first published."""
    folder = study.store / "draws"
    sampled = [fit for fit in latest if fit.record.convergence and fit.draws_file.exists()]
    paths = [folder / f"{fingerprint(fit.fit_id, fit.record.fitted_at)}.parquet" for fit in sampled]
    for fit, path in zip(sampled, paths, strict=True):
        if not path.exists():
            with replacing(path) as partial:
                lists = _as_lists(fit, catalogue.get(fit.record.model))
                lists.write_parquet(partial, compression="uncompressed")
    for path in set(folder.glob("*.parquet")) - set(paths):
        path.unlink()
    count = sum(pl.scan_parquet(p, glob=False).select(pl.len()).collect().item() for p in paths)
    step = max(min(-(-count * MOST_DRAWS // MOST_VALUES), MOST_DRAWS // FEWEST_DRAWS), 1)
    # Each is thinned as it is read: all the draws of a country would take gigabytes.
    frames = [pl.DataFrame(schema=_SCHEMA)]
    for fit, path in zip(sampled, paths, strict=True):
        key = {column.name: pl.lit(getattr(fit.record, column.name)) for column in FIT_KEY}
        rows = pl.read_parquet(io.BytesIO(path.read_bytes()))
        rows = rows.with_columns(pl.col("draws").list.gather_every(step), **key)
        frames.append(rows.select(DRAW_LISTS.column_names).cast(pl.Schema(_SCHEMA)))
    return pl.concat(frames)


def _as_lists(fit: Fit, analysis: Analysis | None) -> pl.DataFrame:
    frames = [pl.DataFrame(schema={**_LABELS, "draws": _SCHEMA["draws"]})]
    for parameter, variable in _as_estimated(fit, analysis):
        variable = variable.transpose("chain", "draw", ...)
        values = variable.values.reshape(variable.shape[0] * variable.shape[1], -1)
        exists = ~np.isnan(values).any(axis=0)
        kept = np.linspace(0, len(values) - 1, min(len(values), MOST_DRAWS)).round().astype(int)
        cells = np.meshgrid(*(variable[name].values for name in variable.dims[2:]), indexing="ij")
        labels = {name: [None] * int(exists.sum()) for name in _LABELS}
        for name, cell in zip(variable.dims[2:], cells, strict=True):
            labels[str(name)] = cell.ravel()[exists].tolist()
        draws = np.ascontiguousarray(values[kept][:, exists].T, dtype=np.float32)
        frames.append(
            pl.DataFrame(labels, schema=_LABELS).with_columns(
                parameter=pl.lit(parameter), draws=pl.Series(draws).cast(_SCHEMA["draws"])
            )
        )
    # A label that the whole fit shares, such as its unit, is in the estimates and not in the draws.
    shared = {
        name: pl.lit(fit.estimates[name].first(), dtype)
        for name, dtype in DIMENSIONS.items()
        if fit.estimates[name].n_unique() == 1
    }
    return pl.concat(frames).with_columns(**shared)


def _as_estimated(fit: Fit, analysis: Analysis | None) -> Iterator[tuple[str, xr.DataArray]]:
    """The variables that became estimates, each with its name and dimensions there."""
    estimated = set(fit.estimates["parameter"])
    variables = analysis.estimated if analysis and analysis.estimated else _named
    # Through a copy, since a fit holds on to its draws once it has read them.
    for parameter, variable in variables(replace(fit).draws):
        if parameter in estimated and set(variable.dims) <= {"chain", "draw", *DIMENSIONS}:
            yield parameter, variable


def _named(draws: xr.Dataset) -> Iterator[tuple[str, xr.DataArray]]:
    for name, variable in draws.data_vars.items():
        yield variable.attrs.get("parameter", name), variable
