"""Which of the warehouse's latest fits still answer for the study as it is today."""

from typing import Any

import polars as pl

from assets.fits.planning.planner import Planner


def with_freshness(planner: Planner, fits: pl.DataFrame) -> pl.DataFrame:
    """results.fits, with `on_request` and with `outdated`, which gives the reason."""

    def judge(row: dict[str, Any]) -> tuple[str | None, bool]:
        if not row["latest"]:
            return None, False
        analysis = planner.catalogue[row["model"]]
        newest = planner.scopes.assessment(analysis, row["scope"], None)
        reason = row["stale_reason"]
        if reason is None and newest is not None and newest > row["assessment"]:
            reason = f"It ends with season {row['assessment']}, and the records now reach {newest}."
        return reason, analysis.on_request

    schema = {"outdated": pl.String, "on_request": pl.Boolean}
    judged = [judge(row) for row in fits.iter_rows(named=True)]
    return fits.with_columns(pl.DataFrame(judged, schema, orient="row").get_columns())
