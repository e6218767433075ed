"""One asset for the quality tables, with a check for each rule about deliveries."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from assets.quality.deliveries import CHECK_NAMES, review_deliveries
from assets.quality.tables import gather_quality
from assets.store.study import Study
from assets.wiring import key, materialized, table_spec
from schemas.sources.catalogue import SOURCES
from schemas.tables import quality

_RECORDS = [f"records.{name}" for name in SOURCES]
_DELIVERIES = key(quality.DELIVERIES.qualified_name)


@dg.multi_asset(
    name="quality",
    specs=[table_spec(table, _RECORDS, {"polars"}) for table in quality.TABLES.values()],
    check_specs=[dg.AssetCheckSpec(name, asset=_DELIVERIES) for name in CHECK_NAMES],
)
def quality_tables(study: dg.ResourceParam[Study]) -> Iterator[Any]:
    checks = review_deliveries(study)
    gather_quality(study)
    for table in quality.TABLES.values():
        yield materialized(key(table.qualified_name), study.parquet("quality", table.name))
    for check in checks:
        yield dg.AssetCheckResult(
            asset_key=_DELIVERIES,
            check_name=check.name,
            passed=check.passed,
            severity=dg.AssetCheckSeverity.WARN,
            description=check.message,
        )


ASSETS = [quality_tables]
