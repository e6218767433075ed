"""Bringing up to date a store that lacks tables or columns, as an earlier release left it."""

from collections.abc import Iterable

import polars as pl

from assets.quality.tables import gather_quality
from assets.store.study import Study
from assets.summary.building import READS, build_summary
from schemas.table import Table


def renew_if_incomplete(study: Study, tables: Iterable[Table]) -> None:
    """Read the files again. An empty table in place of a missing one could hide records."""
    if all(_is_stored(study, table) for table in tables):
        return
    gather_quality(study)
    for name in READS:
        build_summary(study, name)


def _is_stored(study: Study, table: Table) -> bool:
    path = study.parquet(table.schema, table.name)
    if not path.exists():
        return False
    return set(table.column_names) <= set(pl.scan_parquet(path, glob=False).collect_schema())
