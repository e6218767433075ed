"""What differs between two fits: their files, settings, data and estimates."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from assets.fits.history.store import Fit
from models.estimates import DIMENSIONS

# Columns whose sum means something to a reader.
_TOTALS = ("bag", "hunters", "shot", "animals", "assessed", "pregnant", "fetuses", "marked")


def changed_files(old: Fit, new: Fit) -> dict[str, str]:
    before, after = ({f["source_file"]: f["sha256"] for f in x.record.files} for x in (old, new))
    return {
        name: "added" if name not in before else "gone" if name not in after else "changed"
        for name in sorted({*before, *after})
        if before.get(name) != after.get(name)
    }


def corrections_only_in(fit: Fit, other: Fit) -> list[dict[str, Any]]:
    def meaning(correction: dict[str, Any]) -> dict[str, Any]:
        return {**correction, "correction_row": None, "reason": None}

    known = [meaning(correction) for correction in other.record.corrections]
    return [correction for correction in fit.record.corrections if meaning(correction) not in known]


def changed_settings(old: Fit, new: Fit) -> dict[str, tuple[Any, Any]]:
    """The model's options, the fits that it builds on, and the versions of the code."""
    before, after = (
        dict(
            flatten(
                {
                    **fit.record.options,
                    "model version": fit.record.model_version,
                    "builds on": fit.record.upstream,
                    "version": fit.record.versions,
                }
            )
        )
        for fit in (old, new)
    )
    return {
        name: (before.get(name), after.get(name))
        for name in {**before, **after}
        if before.get(name) != after.get(name)
    }


def flatten(values: Mapping[str, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{above}{name}.")
        else:
            yield f"{above}{name}", value


def changed_data(old: Fit, new: Fit) -> list[dict[str, Any]]:
    """For each table, unit and season: rows gone and added (a changed row is both), and totals."""
    before, after = old.inputs(), new.inputs()
    changes = []
    for name in sorted(before.keys() & after.keys() - {"summary.seasons"}):
        shared = [column for column in after[name].columns if column in before[name].columns]
        stacked = pl.concat(
            [
                before[name].select(shared).with_columns(side=-1),
                after[name].select(shared).with_columns(side=1),
            ],
            how="vertical_relaxed",
        )
        net = stacked.group_by(shared).agg(net=pl.col("side").sum())
        season = next((column for column in ("release_season", "season") if column in shared), None)
        place = {
            "unit": pl.col("unit") if "unit" in shared else pl.lit(None, pl.String),
            "season": pl.col(season) if season else pl.lit(None, pl.Int32),
        }
        totals = [column for column in _TOTALS if column in shared]
        sums = (
            stacked.with_columns(**place)
            .group_by(*place)
            .agg(
                pl.col(column).filter(pl.col("side") == side).sum().alias(f"{column}{side}")
                for column in totals
                for side in (-1, 1)
            )
        )
        moved = (
            net.filter(pl.col("net") != 0)
            .with_columns(**place)
            .group_by(*place)
            .agg(gone=(-pl.col("net")).clip(0).sum(), added=pl.col("net").clip(0).sum())
            .join(sums, on=list(place), nulls_equal=True)
            .sort(*place)
        )
        for row in moved.iter_rows(named=True):
            pairs = {column: (row.pop(f"{column}-1"), row.pop(f"{column}1")) for column in totals}
            differing = {column: pair for column, pair in pairs.items() if pair[0] != pair[1]}
            changes.append({"table": name, **row, "totals": differing})
    return changes


def changed_estimates(old: Fit, new: Fit) -> pl.DataFrame:
    """Each estimate in either fit, the largest `shift` (in the old fit's SDs) first."""
    keys = ["parameter", *DIMENSIONS]
    if old.scope != new.scope and all(x.estimates["unit"].n_unique() == 1 for x in (old, new)):
        keys.remove("unit")
    before = old.estimates.select(*keys, old="mean", old_sd="sd", in_old=True)
    after = new.estimates.select(*keys, new="mean", in_new=True)
    difference = pl.col("new") - pl.col("old")
    return (
        before.join(after, on=keys, how="full", nulls_equal=True, coalesce=True)
        .with_columns(
            pl.col("in_old", "in_new").fill_null(False),
            shift=pl.when(pl.col("old_sd") > 0).then(difference / pl.col("old_sd")),
            change=pl.when(pl.col("old") != 0).then(difference / pl.col("old").abs()),
        )
        .sort(keys)
        .sort(
            pl.col("shift", "change").abs(), descending=True, nulls_last=True, maintain_order=True
        )
    )
