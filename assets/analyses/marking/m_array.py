"""The m-array table as the labelled arrays that the models of marked animals take."""

from collections.abc import Sequence

import numpy as np
import polars as pl
import xarray as xr

from assets.analyses.shared.analysis import Inputs

MARKING_TABLES = ("summary.m_array", "summary.seasons", "records.necropsy")

# With this many recoveries expected, the chance of none is under 0.001.
TOO_MANY_TO_MISS = 7


def partial_seasons(inputs: Inputs) -> set[int]:
    """Seasons whose carcass records are only a part, by the user's word or by their look."""
    unfinished = inputs.table("summary.seasons").filter(evidence="carcasses", finished=False)
    return {*inputs.settings.ipm.incomplete_seasons, *unfinished["season"]}


def marking_arrays(inputs: Inputs, sex: str, seasons: Sequence[int] | None = None) -> xr.Dataset:
    """One sex's m-array, by default from its first release to the assessment.

    `trapped` is false for a season without trapping, and `tags_read` for one whose carcass rows are
    absent, partial or without tags: no animal could be seen that way then, whatever the rates.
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
    partial = partial_seasons(inputs)
    for cell in cells.filter(pl.col("release_season").is_in(list(when))).iter_rows(named=True):
        release = when[cell["release_season"]], classes.index(cell["release_class"])
        if cell["event"] == "never" or (cell["event"] == "recovered" and cell["season"] in partial):
            never[release] += cell["animals"]
        elif cell["size_class"] is None:
            unweighed[*release, when[cell["season"]]] += cell["animals"]
        else:
            counts = recaptured if cell["event"] == "recaptured" else recovered
            where = when[cell["season"]], classes.index(cell["size_class"])
            counts[*release, *where] += cell["animals"]

    trapping = inputs.table("summary.seasons").filter(pl.col("evidence") == "trapping")
    trapped = np.isin(seasons, trapping["season"]) | recaptured.any(axis=(0, 1, 3))
    tags_read = np.isin(seasons, list(_seasons_with_tags(inputs) - partial)) | recovered.any(
        axis=(0, 1, 3)
    )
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


def _seasons_with_tags(inputs: Inputs) -> set[int]:
    """A season in which no carcass has a tag counts only if chance can explain that. Otherwise
    its sheets left the tags out, and reading them as no recoveries would inflate the numbers."""
    carcasses = inputs.table("records.necropsy").filter(cause="shot")
    tagged = set(carcasses.drop_nulls("tag")["season"])
    cells = inputs.table("summary.m_array")
    released = dict(cells.group_by("release_season").agg(pl.sum("animals")).iter_rows())
    if not (usual := sum(released.get(season, 0) for season in tagged)):
        return tagged
    per_release = cells.filter(event="recovered")["animals"].sum() / usual
    return tagged | {
        season
        for season in set(carcasses["season"])
        if per_release * released.get(season, 0) < TOO_MANY_TO_MISS
    }
