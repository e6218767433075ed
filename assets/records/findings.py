"""Findings as rows of `quality.findings`."""

from collections.abc import Iterable, Sequence

import polars as pl

from assets.raw.manifest import Remark
from schemas.quality import FINDINGS, polars_schema
from schemas.rules.catalogue import RULES
from schemas.rules.conditions import Condition, place, say, text_of

SCHEMA = polars_schema(FINDINGS)
LONGEST_VALUE = 500


def _located(complaint: pl.Expr) -> pl.Expr:
    return say(place(), pl.lit(", ") + pl.col("column_name"), ": ", complaint)


def of_rows(source: str, rows: pl.DataFrame, condition: Condition) -> pl.DataFrame:
    rule, column = RULES[condition.rule], condition.column
    value = pl.col(text_of(column)).cast(pl.String) if column else pl.lit(None, pl.String)
    return (
        rows.lazy()
        .with_columns(
            *(pl.lit(None).alias(name) for name in ("unit", "season") if name not in rows.columns),
            source=pl.lit(source),
            column_name=pl.lit(column, pl.String),
        )
        .with_columns(message=_located(condition.message))
        .with_columns(
            value=value.str.slice(0, LONGEST_VALUE),
            rule=pl.lit(rule.name),
            severity=pl.lit(rule.severity),
            blocks=pl.lit(rule.effect == "blocks"),
        )
        .select(pl.col(name).cast(dtype) for name, dtype in SCHEMA.items())
        .collect()
    )


def of_files(source: str | None, remarks: Iterable[tuple[str, str | None, Remark]]) -> pl.DataFrame:
    """From (file, value, remark)."""
    rows = [
        {
            "source": source,
            "source_file": file,
            "source_sheet": remark.sheet,
            "source_row": remark.row,
            "column_name": remark.column,
            "value": value,
            "rule": remark.rule,
            "severity": RULES[remark.rule].severity,
            "message": remark.message,
            "blocks": RULES[remark.rule].effect == "blocks",
        }
        for file, value, remark in remarks
    ]
    return pl.DataFrame(rows, schema=SCHEMA).with_columns(message=_located(pl.col("message")))


def together(frames: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """What blocks comes first, then errors, then warnings; each in the order of the files."""
    return pl.concat([pl.DataFrame(schema=SCHEMA), *frames]).sort(
        ~pl.col("blocks"),
        "severity",
        "source_file",
        "source_sheet",
        "source_row",
        "rule",
        "column_name",
        "unit",
        "season",
    )
