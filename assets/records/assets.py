"""An asset for each source's accepted records, with its checks."""

from typing import Any

import dagster as dg
import polars as pl

from assets.records.report import SourceReport
from assets.records.validation import validate_source
from assets.store.study import Study
from assets.wiring import as_table, materialized, table_spec
from schemas.sources.catalogue import SOURCES
from schemas.sources.source import Source
from schemas.tables import quality
from schemas.tables.quality import polars_schema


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


ASSETS = [records_asset(source) for source in SOURCES.values()]
