"""What stands behind a fit: the files, corrections, settings and libraries of its day."""

from collections.abc import Iterable
from functools import cache, lru_cache
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import Any

import polars as pl

from assets.fits.planning.inputs import WHEREABOUTS, StudyInputs
from assets.store.digests import file_identity
from assets.summary.lineage import sources_behind
from schemas.settings import Settings

_LIBRARIES = ("sounder", "pymc", "pytensor", "nutpie", "arviz", "numba", "numpy", "scipy")

Rows = list[dict[str, Any]]


@cache
def versions() -> dict[str, str]:
    return {"python": python_version(), **{name: version(name) for name in _LIBRARIES}}


def settings_kept(settings: Settings) -> dict[str, Any]:
    """What study.toml set, without the sections that may hold addresses and secrets."""
    return settings.model_dump(
        mode="json", exclude_unset=True, exclude={"schedule", "cluster", "notify"}
    )


def snapshot(inputs: StudyInputs, tables: Iterable[str]) -> dict[str, pl.DataFrame]:
    """The scope's rows of each table, from which `sounder diff` says what changed."""
    return {name: inputs.table(name) for name in tables}


def trace(inputs: StudyInputs, tables: Iterable[str]) -> tuple[Rows, Rows]:
    """The raw files that gave the scope any rows, and the corrections applied to those rows."""
    study = inputs.study
    corrections = study.parquet("quality", "corrections")
    hashes = pl.read_parquet(study.parquet("quality", "files"), glob=False)
    files: Rows = []
    applied: Rows = []
    for source in sources_behind(tables):
        records = study.parquet("records", source)
        state = file_identity(records), file_identity(corrections)
        counts, corrected = _index(source, records, corrections, state)
        in_scope = (pl.col("unit").is_null() | pl.col("unit").is_in(list(inputs.units))) & (
            pl.col("season").is_null() | (pl.col("season") <= inputs.assessment)
        )
        used = (
            counts.filter(in_scope, pl.col("source_file").is_not_null())
            .group_by("source_file")
            .agg(pl.col("rows").sum())
            .join(hashes.filter(source=source), on="source_file", how="left")
            .select(pl.lit(source).alias("source"), "source_file", "sha256", "rows")
            .sort("source_file")
        )
        files += used.to_dicts()
        related = pl.col("unit").is_not_null() | pl.col("source_file").is_in(
            used["source_file"].to_list()
        )
        applied += corrected.filter(in_scope & related).drop("applied", "problem").to_dicts()
    return files, applied


@lru_cache(maxsize=16)
def _index(
    source: str, records: Path, corrections: Path, state: object
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Rows by file, unit and season; and the corrections, with their rows' unit and season."""
    rows = pl.scan_parquet(records, glob=False)
    for name, kind in (("unit", pl.String), ("season", pl.Int32)):
        if name not in rows.collect_schema():
            rows = rows.with_columns(pl.lit(None, kind).alias(name))
    counts = rows.group_by("source_file", "unit", "season").len("rows")
    placed = (
        pl.scan_parquet(corrections, glob=False)
        .filter(source=source, applied=True)
        .join(
            rows.select(*WHEREABOUTS, "unit", "season"),
            on=WHEREABOUTS,
            how="left",
            nulls_equal=True,
        )
        .with_columns(
            unit=pl.coalesce("unit_right", "unit"), season=pl.coalesce("season_right", "season")
        )
        .drop("unit_right", "season_right")
        .sort("correction_row")
    )
    return counts.collect(), placed.collect()
