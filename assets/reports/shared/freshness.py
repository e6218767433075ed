"""Which of the warehouse's latest fits still answer for the study as it is today."""

from typing import Any

import polars as pl

from assets.fits.planning.planner import Planner


def with_freshness(planner: Planner, fits: pl.DataFrame) -> pl.DataFrame:
    """results.fits, with `on_request` and with `outdated`, which gives the reason.

    A fit that no run would renew stops being `latest`, or it would raise the alarm for ever: a
    mid-season fit once its season is over, or the fit of a unit that has since been renamed.
    """
    skips = fits.filter(status="skipped").drop_nulls(["scope", "assessment"])
    last_skips = skips.group_by("model", "scope").agg(pl.max("assessment"))
    skipped = {(model, scope): season for model, scope, season in last_skips.iter_rows()}

    def judge(row: dict[str, Any]) -> tuple[bool, str | None, bool]:
        analysis = planner.catalogue.get(row["model"])
        if analysis is None or not row["latest"]:
            return False, None, False
        newest = planner.scopes.assessment(analysis, row["scope"], None)
        declined = skipped.get((row["model"], row["scope"]), 0) >= row["assessment"]
        reason = row["stale_reason"]
        if reason is None and newest is not None and newest > row["assessment"]:
            reason = f"It ends with season {row['assessment']}, and the records now reach {newest}."
        if reason and (newest is None or declined) and not planner.blocked(row["model"]):
            return False, None, False
        return True, reason, analysis.on_request

    schema = {"latest": pl.Boolean, "outdated": pl.String, "on_request": pl.Boolean}
    judged = [judge(row) for row in fits.iter_rows(named=True)]
    return fits.with_columns(pl.DataFrame(judged, schema, orient="row").get_columns())
