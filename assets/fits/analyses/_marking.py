"""The m-array table as the labelled arrays that the models of marked animals take."""

from collections.abc import Sequence

import numpy as np
import polars as pl
import xarray as xr

from assets.fits.analysis import Inputs

MARKING_TABLES = ("summary.m_array", "summary.seasons", "records.necropsy")


def marking_arrays(inputs: Inputs, sex: str, seasons: Sequence[int] | None = None) -> xr.Dataset:
    """One sex's m-array, by default from its first release to the assessment.

    `trapped` is false for a season without trapping, and `tags_read` for one without carcass rows:
    no animal could be recaptured or recovered then, whatever the rates.
    """
    cells = inputs.table("summary.m_array").filter(pl.col("sex") == sex)
    if seasons is None:
        first = min(cells["release_season"].to_list(), default=inputs.assessment)
        seasons = range(first, inputs.assessment + 1)
    classes = list(inputs.settings.classes.names)
    when = {season: index for index, season in enumerate(seasons)}
    cohort = (len(seasons), len(classes))
    recaptured, recovered = np.zeros((2, *cohort, *cohort), dtype=np.int64)
    unweighed = np.zeros((*cohort, len(seasons)), dtype=np.int64)
    never = np.zeros(cohort, dtype=np.int64)
    for cell in cells.filter(pl.col("release_season").is_in(list(when))).iter_rows(named=True):
        release = when[cell["release_season"]], classes.index(cell["release_class"])
        if cell["event"] == "never":
            never[release] += cell["animals"]
        elif cell["size_class"] is None:
            unweighed[*release, when[cell["season"]]] += cell["animals"]
        else:
            counts = recaptured if cell["event"] == "recaptured" else recovered
            where = when[cell["season"]], classes.index(cell["size_class"])
            counts[*release, *where] += cell["animals"]

    trapping = inputs.table("summary.seasons").filter(pl.col("evidence") == "trapping")
    carcasses = inputs.table("records.necropsy").filter(pl.col("cause") == "shot")
    trapped = np.isin(seasons, trapping["season"]) | recaptured.any(axis=(0, 1, 3))
    tags_read = np.isin(seasons, carcasses["season"]) | recovered.any(axis=(0, 1, 3))
    dimensions = ("release_season", "release_class", "season", "size_class")
    return xr.Dataset(
        {
            "recaptured": (dimensions, recaptured),
            "recovered": (dimensions, recovered),
            "recovered_unweighed": (dimensions[:3], unweighed),
            "never": (dimensions[:2], never),
            "trapped": ("season", trapped),
            "tags_read": ("season", tags_read | unweighed.any(axis=(0, 1))),
        },
        dict(zip(dimensions, [list(seasons), classes] * 2, strict=True)),
    )
