"""Whether a fit of the IPM can stand as a count of its unit's animals in another model."""

import xarray as xr

from assets.analyses.ipm.options import IpmOptions
from assets.analyses.shared.analysis import StoredFit


def why_no_count(ipm_draws: xr.Dataset, surveyed: bool) -> str | None:
    """Why an IPM is no count of its unit. surveyed: whether the unit's surveys are used."""
    if "first_age" in ipm_draws:
        return "leaves out the youngest animals"
    if surveyed and "series_kind" in ipm_draws and (ipm_draws["series_kind"] == "survey").any():
        return "holds the same surveys"
    return None


def why_no_scale(ipm: StoredFit) -> str | None:
    """Why an IPM is too unsure of its own numbers to give them to another model."""
    if IpmOptions.of(ipm).preset:
        return "borrows another forest's rates"
    return "has the status `warning`" if ipm.status == "warning" else None
