"""The bags and surveys that a population model was fitted to, as points for its charts.

A sex of None is both together.
"""

from collections.abc import Iterator

import xarray as xr

from assets.reports.figures.charts import Series
from models.ipm.inputs.sexes import by_sex

# What is counted after a hunt is the number at the start of the next season.
_TIMINGS = {
    "before_hunt": (0, "Survey before the hunt", 3),
    "after_hunt": (1, "Survey after the last hunt", 4),
}


def bags(data: xr.Dataset, sex: str | None, size_class: str | None) -> dict[int, float]:
    """By season. That of both sexes is known only where each one's is."""
    parts = [
        own["harvest"].where(own["counted"])
        for each, own in by_sex(data).items()
        if sex in (None, each)
    ]
    bag = xr.concat(parts, "sex").sum("sex", skipna=False)
    return _known(
        bag.sel(size_class=size_class) if size_class else bag.sum("size_class", skipna=False)
    )


def surveys(data: xr.Dataset, sex: str | None) -> Iterator[Series]:
    for timing, (later, label, style) in _TIMINGS.items():
        counts = _counts(data, timing, sex or "")
        if sex is None:
            females, males = (_counts(data, timing, each) for each in "FM")
            counts |= {season: females[season] + males[season] for season in females.keys() & males}
        if seasons := sorted(counts):
            at, values = [s + later for s in seasons], [counts[s] for s in seasons]
            yield Series("points", at, values, label=label, style=style)


def _counts(data: xr.Dataset, timing: str, sex: str) -> dict[int, float]:
    if "series" not in data.dims:
        return {}
    own = (data["series_kind"] == "survey") & (data["series_timing"] == timing)
    chosen = data["count_value"].isel(series=(own & (data["series_sex"] == sex)).values)
    return _known(chosen.sum("series", min_count=1))


def _known(values: xr.DataArray) -> dict[int, float]:
    known = values.dropna("season")
    return dict(zip(known["season"].values.tolist(), known.values.tolist(), strict=True))
