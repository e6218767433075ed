"""An asset for each source's accepted records, and one for the quality tables, with checks."""

from collections.abc import Iterator
from typing import Any

import dagster as dg
import polars as pl

from assets.records.deliveries import CHECK_NAMES, review_deliveries
from assets.records.quality import gather_quality
from assets.records.validation import SourceReport, validate_source
from assets.study import Study
from assets.wiring import as_table, key, materialized, table_spec
from schemas import quality
from schemas.quality import polars_schema
from schemas.sources import SOURCES, Source


def records_asset(source: Source) -> dg.AssetsDefinition:
    reads = [
        *(f"raw.{name}" for name in (source.name, *source.consults)),
        *(f"records.{name}" for name in source.needs),
    ]
    spec = table_spec(source.table, reads, {"pandera"})
    # Dagster's own blocking lasts for one run, and would also hold back the findings. The fits
    # look up their sources' reports instead.
    usable = dg.AssetCheckSpec(
        "usable",
        asset=spec.key,
        description="Fails if a column or a file is lost, or too many rows are quarantined. "
        "While it fails, no model downstream is fitted.",
    )
    valid = dg.AssetCheckSpec(
        "rows_valid", asset=spec.key, description="Warns of quarantined rows."
    )

    @dg.multi_asset(name=f"records__{source.name}", specs=[spec], check_specs=[usable, valid])
    def validate(study: dg.ResourceParam[Study]) -> dg.MaterializeResult:
        report = validate_source(study, source.name)
        findings = pl.DataFrame(report.sample, polars_schema(quality.FINDINGS))
        counts = report.model_dump(include={"rows_read", "rows_quarantined", "rows_filtered"})
        errors = _shown(findings.filter(severity="error"))
        checks = [
            dg.AssetCheckResult(
                check_name=usable.name,
                passed=not report.blocked,
                description="\n".join(report.blocked) or None,
                metadata=errors if report.blocked else {},
            ),
            dg.AssetCheckResult(
                check_name=valid.name,
                passed=not report.errors,
                severity=dg.AssetCheckSeverity.WARN,
                description=_count_errors(report),
                metadata=errors,
            ),
        ]
        path = study.parquet("records", source.name)
        return materialized(spec.key, path, checks, **counts, warnings=report.warnings)

    return validate


def _count_errors(report: SourceReport) -> str | None:
    if not report.errors:
        return None
    return (
        f"{report.rows_quarantined:,} of {report.rows_read:,} rows are quarantined. The first "
        "errors are shown here; quality.findings has them all."
    )


def _shown(findings: pl.DataFrame) -> dict[str, Any]:
    rows = findings.select("source_file", "source_row", "column_name", "value", "rule", "message")
    return {"rows": as_table(rows)} if rows.height else {}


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


ASSETS = [*map(records_asset, SOURCES.values()), quality_tables]
