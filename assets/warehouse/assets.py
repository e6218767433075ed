"""The warehouse asset. Whatever reads the published file depends on `WAREHOUSE`."""

import dagster as dg
import polars as pl

from assets.analyses.catalogue import Catalogue
from assets.fits.planning.planner import Planner
from assets.store.study import Study
from assets.warehouse.building import PARQUET_TABLES, publish
from assets.wiring import as_table, key

WAREHOUSE = dg.AssetKey("warehouse")


def warehouse_asset(catalogue: Catalogue) -> dg.AssetsDefinition:
    @dg.asset(
        key=WAREHOUSE,
        deps=[
            *(key(table.qualified_name) for table in PARQUET_TABLES),
            *(key(f"fits.{name}") for name in catalogue),
        ],
        description="warehouse.duckdb: built anew from the store, then renamed into place.",
        group_name="warehouse",
        kinds={"duckdb"},
    )
    def warehouse(study: dg.ResourceParam[Study]) -> dg.MaterializeResult:
        counts = publish(Planner(study, catalogue))
        tables = pl.DataFrame({"table": list(counts), "rows": list(counts.values())})
        return dg.MaterializeResult(
            metadata={
                "dagster/row_count": sum(counts.values()),
                "path": dg.MetadataValue.path(study.warehouse),
                "tables": as_table(tables),
            }
        )

    return warehouse
