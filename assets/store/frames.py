"""Making a polars frame fit a declared table, and telling whether a stored one is whole."""

from functools import lru_cache
from pathlib import Path

import polars as pl

from assets.store.digests import file_identity
from schemas.table import Table
from schemas.tables.quality import polars_schema


def conform(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """The table's columns, in its order and types; one that the rows lack is NULL."""
    schema = polars_schema(table)
    if rows.is_empty():
        return pl.DataFrame(schema=schema)
    absent = (pl.lit(None).alias(name) for name in schema if name not in rows.columns)
    return rows.with_columns(absent).select(schema.names()).cast(schema)


def require_parquet(path: Path) -> None:
    """Raises what polars would, if the file is absent or cut short."""
    _read_footer(path, file_identity(path))


@lru_cache(maxsize=512)
def _read_footer(path: Path, identity: object) -> None:
    pl.scan_parquet(path, glob=False).collect_schema()
