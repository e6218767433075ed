"""The `quality` tables and the steward's workbook, gathered from every source's validation."""

from datetime import date

import polars as pl

from assets.quality.deliveries import load_comparisons, open_delivery_findings, review_deliveries
from assets.quality.workbook import write_workbook
from assets.raw.shared.manifest import Remark
from assets.raw.shared.snapshot import snapshot
from assets.raw.strays import hidden_tables, stray_tables
from assets.records.corrections.file import readable_corrections
from assets.records.shared import findings
from assets.records.shared.correction import Correction
from assets.records.shared.decisions import as_rows
from assets.records.validation import validate_source
from assets.store.atomic import replacing
from assets.store.study import Study
from schemas.sources.catalogue import SOURCES
from schemas.tables.quality import TABLES, polars_schema


@snapshot()
def gather_quality(study: Study, today: date | None = None) -> dict[str, int]:
    """Write each of `schemas.tables.quality.TABLES`, and return their row counts."""
    reports = [validate_source(study, name, today) for name in SOURCES]
    review_deliveries(study, today)
    about_deliveries, accepting = open_delivery_findings(study)
    corrections = [line for report in reports for line in report.corrections]
    corrections += accepting
    corrections += [line for line in readable_corrections(study.corrections) if not line.source]
    corrections.sort(key=lambda line: line.correction_row)
    found = pl.concat(
        [
            _unapplied(study, corrections),
            *(
                findings.of_files(source, [(name, None, each)])
                for source, name, each in stray_tables(study)
            ),
            about_deliveries,
            *(pl.read_parquet(study.parquet("findings", name), glob=False) for name in SOURCES),
        ]
    ).sort(~pl.col("blocks"), "severity", maintain_order=True)
    rows = {
        "files": [
            {"source": report.source, **file.model_dump()}
            for report in reports
            for file in report.files
        ],
        "corrections": [line.model_dump() for line in corrections],
        "sources": [
            report.model_dump(exclude={"files", "sample", "corrections"})
            | {"files": len(report.files), "blocked": "\n".join(report.blocked) or None}
            for report in reports
        ],
    }
    tables = {
        name: pl.DataFrame(each, schema=polars_schema(TABLES[name])) for name, each in rows.items()
    }
    tables["findings"] = found
    for name in ("decisions", "losses"):
        tables[name] = pl.concat(
            pl.read_parquet(study.parquet(name, each), glob=False) for each in SOURCES
        )
    tables["decisions"] = pl.concat([as_rows(None, hidden_tables(study)), tables["decisions"]])
    tables["deliveries"] = load_comparisons(study).select(TABLES["deliveries"].column_names)
    for name, table in tables.items():
        with replacing(study.parquet("quality", name)) as partial:
            table.write_parquet(partial, compression="lz4")
    write_workbook(study, found)
    return {name: table.height for name, table in tables.items()}


def _unapplied(study: Study, corrections: list[Correction]) -> pl.DataFrame:
    refused = [line for line in corrections if line.problem_rule]
    remarks = (
        (
            study.corrections.name,
            line.old_value,
            Remark(
                rule=line.problem_rule or "",
                row=line.correction_row,
                message=f"not applied: {line.problem}. Update or delete the line.",
            ),
        )
        for line in refused
    )
    sources = pl.Series([line.source for line in refused], dtype=pl.String)
    return findings.of_files(None, remarks).with_columns(source=sources)
