"""The tables of the `quality` schema: what was read, what is wrong, and what was corrected."""

from dataclasses import replace

import polars as pl

from schemas.sources.source import SOURCE_FILE, SOURCE_ROW, SOURCE_SHEET
from schemas.table import Column, SqlType, Table

POLARS_TYPES: dict[SqlType, pl.DataType] = {
    "VARCHAR": pl.String(),
    "INTEGER": pl.Int32(),
    "BIGINT": pl.Int64(),
    "DOUBLE": pl.Float64(),
    "BOOLEAN": pl.Boolean(),
    "DATE": pl.Date(),
    "TIMESTAMP": pl.Datetime("us"),
}

SOURCE = Column("source", "VARCHAR", "The source, such as necropsy.")
COLUMN_NAME = Column("column_name", "VARCHAR", "The column concerned; NULL if there is none.")
RULE = Column("rule", "VARCHAR", "The rule's stable name.")
SOURCE_COLUMN = Column(
    "source_column", "VARCHAR", "The spreadsheet's column, such as D, for a cell of a wide table."
)
UNIT = Column("unit", "VARCHAR", "Management unit concerned, where known.")
SEASON = Column("season", "INTEGER", "Season concerned, where known.")

FINDINGS = Table(
    "quality",
    "findings",
    "Open findings: a row for each rule that a cell, row, file or delivery breaks. "
    "Warnings accepted in corrections.csv are left out.",
    (
        SOURCE,
        replace(SOURCE_FILE, description="The file, as a path under raw/, or corrections.csv."),
        SOURCE_SHEET,
        replace(SOURCE_ROW, description="The spreadsheet's row; NULL for a file or a delivery."),
        COLUMN_NAME,
        Column("value", "VARCHAR", "The cell's text, or the figure that was judged."),
        RULE,
        Column("severity", "VARCHAR", "error (the row or file is quarantined) or warning."),
        Column("message", "VARCHAR", "Where, what, and what to do about it."),
        UNIT,
        SEASON,
        Column("blocks", "BOOLEAN", "Whether this finding alone stops the source's models."),
        SOURCE_COLUMN,
    ),
)
FILES = Table(
    "quality",
    "files",
    "A row for each raw file. Rows read = accepted + quarantined + filtered.",
    (
        SOURCE,
        SOURCE_FILE,
        Column("sha256", "VARCHAR", "SHA-256 of the file's bytes; NULL if they were not read."),
        Column(
            "rows_read",
            "BIGINT",
            "Rows below the header that are not blank. In a wide table, each figure is a row.",
        ),
        Column("rows_accepted", "BIGINT", "Rows that are in the records."),
        Column("rows_quarantined", "BIGINT", "Rows held back by an error."),
        Column(
            "rows_filtered",
            "BIGINT",
            "Rows left out on purpose: by `keep`, as totals or copies, or by a correction.",
        ),
        Column("format", "VARCHAR", "How the file was read, such as its encoding and separator."),
    ),
)
CORRECTIONS = Table(
    "quality",
    "corrections",
    "A row for each line of corrections.csv, with what became of it.",
    (
        Column("correction_row", "INTEGER", "The row in corrections.csv."),
        SOURCE,
        SOURCE_FILE,
        SOURCE_SHEET,
        SOURCE_ROW,
        Column("action", "VARCHAR", "set, drop or accept."),
        COLUMN_NAME,
        Column("old_value", "VARCHAR", "What the cell must hold for the correction to apply."),
        Column("new_value", "VARCHAR", "What `set` puts in its place; NULL empties the cell."),
        replace(RULE, description="The rule whose finding the correction answers."),
        UNIT,
        SEASON,
        Column("reason", "VARCHAR", "The steward's reason."),
        Column("applied", "BOOLEAN", "Whether the correction took effect."),
        Column("problem", "VARCHAR", "Why it did not; NULL if it did."),
        SOURCE_COLUMN,
    ),
)
SOURCE_TOTALS = Table(
    "quality",
    "sources",
    "A row for each source: its totals, and whether it blocks the models that read it.",
    (
        SOURCE,
        Column("files", "BIGINT", "Files found."),
        *(column for column in FILES.columns if column.name.startswith("rows_")),
        Column("errors", "BIGINT", "Open errors about its files and rows."),
        Column("warnings", "BIGINT", "Open warnings about its files and rows."),
        Column("blocked", "VARCHAR", "Why the source is blocked, a reason a line; NULL if not."),
    ),
)
DELIVERIES = Table(
    "quality",
    "deliveries",
    "A row for each figure of a season's delivery that was set against the study's history.",
    (
        SOURCE,
        replace(UNIT, description="Management unit; NULL for all units together."),
        replace(SEASON, description="The season judged."),
        RULE,
        Column("observed", "DOUBLE", "The season's figure."),
        Column("usual", "DOUBLE", "What it was compared with."),
        Column("departure", "DOUBLE", "Distance between the two; beyond 1 or -1 is a finding."),
    ),
)

DECISIONS = Table(
    "quality",
    "decisions",
    "What Sounder changed or left out while reading: a row for each file, sheet and decision.",
    (
        SOURCE,
        SOURCE_FILE,
        SOURCE_SHEET,
        replace(SOURCE_ROW, description="The first row concerned; NULL for a whole sheet."),
        COLUMN_NAME,
        Column("decision", "VARCHAR", "The stable name of this kind of decision."),
        Column("rows", "BIGINT", "How many rows it concerns, where that is known."),
        Column("message", "VARCHAR", "What was done, in words."),
    ),
)
LOSSES = Table(
    "quality",
    "losses",
    "Kills that are held in quarantine, for each unit and season of a source that has any.",
    (
        SOURCE,
        replace(UNIT, description="Management unit."),
        replace(SEASON, description="Season, named by the year in which it starts."),
        Column("counted", "DOUBLE", "Kills in the accepted records."),
        Column(
            "lost",
            "DOUBLE",
            "Kills in quarantined rows. Those of an unknown unit or season are shared out like "
            "the other kills of their file, and an unreadable bag is taken as an average one.",
        ),
    ),
)

TABLES = {
    table.name: table
    for table in (FINDINGS, FILES, CORRECTIONS, SOURCE_TOTALS, DELIVERIES, DECISIONS, LOSSES)
}


def polars_schema(table: Table) -> pl.Schema:
    return pl.Schema({column.name: POLARS_TYPES[column.type] for column in table.columns})
