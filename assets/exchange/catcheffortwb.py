"""The data list of the R package catcheffortwb, as logbooks and units."""

import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import polars as pl

from schemas.errors import RunError

_DAILY = ("cull", "nhunters", "mu", "month")
_PARTS = (*_DAILY, "idstart", "type", "area")
_HECTARES_PER_KM2 = 100


def read_catcheffortwb(
    path: Path, first_season: int, first_month: int, region: str | None
) -> dict[str, pl.DataFrame]:
    """The list has no dates: each unit's runs of days are numbered from `first_season`."""
    name, parts = _load(path)
    days, starts = len(parts["cull"]), parts["idstart"].astype(int) - 1
    units = len(parts["area"])
    sound = (
        all(len(parts[each]) == days for each in _DAILY)
        and len(parts["type"]) == units
        and starts[0] == 0
        and (np.diff(starts, append=days) > 0).all()
        and np.isin(parts["mu"], np.arange(1, units + 1)).all()
        and np.isin(parts["month"], np.arange(1, 13)).all()
    )
    if not sound:
        raise RunError(f"{path.name}: the parts of the list {name} do not fit together.")
    names = np.array([f"MU{number:02}" for number in range(1, units + 1)])
    run = np.searchsorted(starts, np.arange(days), side="right") - 1
    logbooks = pl.DataFrame(
        {
            "unit": names[parts["mu"].astype(int) - 1],
            "run": run,
            "month": (parts["month"].astype(int) + first_month - 2) % 12 + 1,
            "day_order": np.arange(days) - starts[run] + 1,
            "hunters": _whole_if_possible(parts["nhunters"]),
            "bag": _whole_if_possible(parts["cull"]),
        }
    )
    runs = logbooks.group_by("unit").agg(pl.col("run").n_unique())["run"]
    if runs.n_unique() > 1:
        raise RunError(
            f"{path.name}: its units have from {runs.min()!s} to {runs.max()!s} seasons, and the "
            "list does not say which are missing. Export the days from R with their seasons."
        )
    season = pl.col("run").rank("dense").over("unit").cast(pl.Int32) + first_season - 1
    return {
        "logbooks": logbooks.with_columns(run=season).rename({"run": "season"}),
        "units": pl.DataFrame(
            {
                "unit": names,
                "region": region or name.lower().removeprefix("bag") or "region",
                "area_km2": (parts["area"] / _HECTARES_PER_KM2).round(8),
                "territory_type": [f"type{kind:g}" for kind in parts["type"]],
            }
        ),
    }


def _whole_if_possible(values: np.ndarray) -> pl.Series:
    """A fraction or a gap is left for `sounder check` to report with its row."""
    series = pl.Series(values, nan_to_null=True)
    return series.cast(pl.Int64, strict=False) if (series % 1 == 0).all() else series


def _load(path: Path) -> tuple[str, dict[str, np.ndarray]]:
    import rdata

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            objects = rdata.read_rda(path)
    except Exception:  # the parser raises whatever its bytes lead it to
        raise RunError(f"{path.name} is not an R data file (.rda), or it is damaged.") from None
    for name, content in objects.items() if isinstance(objects, Mapping) else ():
        if isinstance(content, Mapping) and all(part in content for part in _PARTS):
            try:
                parts: dict[str, np.ndarray] = {
                    part: np.ma.filled(np.ma.array(content[part], dtype=float), np.nan).ravel()
                    for part in _PARTS
                }
            except (TypeError, ValueError):
                continue
            if len(parts["idstart"]) and np.isfinite(parts["idstart"]).all():
                return str(name), parts
    raise RunError(f"{path.name} holds no list with the numeric parts {', '.join(_PARTS)}.")
