"""What every layer's Dagster assets share: keys, column schemas, row counts and previews."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import dagster as dg
import polars as pl

from assets.store.digests import file_digest
from schemas.table import Table

PREVIEW_ROWS = 10


def key(qualified_name: str) -> dg.AssetKey:
    """`records.necropsy` is the asset records/necropsy."""
    return dg.AssetKey(qualified_name.split("."))


def table_spec(table: Table, reads: Iterable[str], kinds: set[str]) -> dg.AssetSpec:
    return dg.AssetSpec(
        key(table.qualified_name),
        deps=[key(name) for name in reads],
        description=table.description,
        group_name=table.schema,
        kinds=kinds,
        metadata={"dagster/column_schema": column_schema(table)},
    )


def column_schema(table: Table) -> dg.TableSchema:
    return dg.TableSchema(
        [dg.TableColumn(column.name, column.type, column.description) for column in table.columns]
    )


def materialized(
    asset: dg.AssetKey, path: Path, checks: Iterable[dg.AssetCheckResult] = (), **metadata: Any
) -> dg.MaterializeResult:
    """A Parquet file's row count and first rows. Its hash is the asset's data version."""
    rows = pl.scan_parquet(path, glob=False)
    return dg.MaterializeResult(
        asset_key=asset,
        data_version=dg.DataVersion(file_digest(path)[:16]),
        check_results=list(checks),
        metadata={
            "dagster/row_count": rows.select(pl.len()).collect().item(),
            **metadata,
            "preview": as_table(rows.head(PREVIEW_ROWS).collect()),
        },
    )


def as_table(rows: pl.DataFrame) -> dg.TableMetadataValue:
    """Shown by the UI as plain text, so a cell cannot turn into markup."""
    text = rows.with_columns(pl.selectors.float().round_sig_figs(5)).cast(pl.String).fill_null("")
    return dg.MetadataValue.table(
        [dg.TableRecord(row) for row in text.iter_rows(named=True)],
        dg.TableSchema([dg.TableColumn(name) for name in rows.columns]),
    )
