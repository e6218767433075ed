"""Making a polars frame fit a declared table."""

import polars as pl

from schemas.quality import polars_schema
from schemas.tables import Table


def conform(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """The table's columns, in its order and types; one that the rows lack is NULL."""
    schema = polars_schema(table)
    if rows.is_empty():
        return pl.DataFrame(schema=schema)
    absent = (pl.lit(None).alias(name) for name in schema if name not in rows.columns)
    return rows.with_columns(absent).select(schema.names()).cast(schema)
