"""Findings as rows of `quality.findings`."""

from collections.abc import Iterable, Sequence

import polars as pl

from assets.raw.shared.manifest import Remark
from schemas.rules.catalogue import RULES
from schemas.rules.conditions import Condition, place, say, text_of
from schemas.sources.catalogue import SOURCES
from schemas.tables.quality import FINDINGS, polars_schema

SCHEMA = polars_schema(FINDINGS)
LONGEST_VALUE = 500
_SPARED = " Meanwhile the row counts, without this value."


def _located(complaint: pl.Expr) -> pl.Expr:
    return say(place(), pl.lit(", ") + pl.col("column_name"), ": ", complaint)


def of_rows(
    source: str, rows: pl.DataFrame, condition: Condition, *, spared: bool = False
) -> pl.DataFrame:
    """`spared` rows are kept without the cell, so their finding is a warning."""
    if rows.is_empty():
        return pl.DataFrame(schema=SCHEMA)
    rule, column = RULES[condition.rule], condition.column
    complaint = say(condition.message, _SPARED) if spared else condition.message
    if (
        "source_column" in rows
        and rows["source_column"].count()
        and column != SOURCES[source].measure
    ):
        rows = _once_a_row(rows, complaint)
    value = pl.col(text_of(column)).cast(pl.String) if column else pl.lit(None, pl.String)
    return (
        rows.lazy()
        .with_columns(
            *(
                pl.lit(None).alias(name)
                for name in ("unit", "season", "source_column")
                if name not in rows.columns
            ),
            source=pl.lit(source),
            column_name=pl.lit(column, pl.String),
        )
        .with_columns(message=_located(complaint))
        .with_columns(
            value=value.str.slice(0, LONGEST_VALUE),
            rule=pl.lit(rule.name),
            severity=pl.lit("warning" if spared else rule.severity),
            blocks=pl.lit(rule.effect == "blocks" and not spared),
        )
        .select(pl.col(name).cast(dtype) for name, dtype in SCHEMA.items())
        .collect()
    )


def _once_a_row(rows: pl.DataFrame, complaint: pl.Expr) -> pl.DataFrame:
    """The figures of a wide table's row share its other cells, and a fault in those is one."""
    same = ("part", "source_row", "complaint")
    alone = pl.when(pl.len().over(same) == 1).then("source_column")
    rows = rows.with_columns(complaint=complaint).with_columns(source_column=alone)
    return rows.unique(same, keep="first", maintain_order=True)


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
        "source_column",
        "rule",
        "column_name",
        "unit",
        "season",
    )
