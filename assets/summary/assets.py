"""An asset for each summary table."""

import dagster as dg

from assets.store.study import Study
from assets.summary.building import READS, build_summary
from assets.wiring import materialized, table_spec
from schemas.table import Table
from schemas.tables.summary import TABLES


def summary_asset(table: Table) -> dg.AssetsDefinition:
    spec = table_spec(table, READS[table.name], {"duckdb"})

    @dg.multi_asset(name=f"summary__{table.name}", specs=[spec])
    def aggregate(study: dg.ResourceParam[Study]) -> dg.MaterializeResult:
        build_summary(study, table.name)
        return materialized(spec.key, study.parquet("summary", table.name))

    return aggregate


ASSETS = [summary_asset(table) for table in TABLES.values()]
