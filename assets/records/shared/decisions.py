"""Decisions as rows of `quality.decisions`."""

from collections.abc import Iterable

import polars as pl

from assets.raw.shared.decisions import Decision
from assets.records.shared.ledger import Ledger
from schemas.rules.decisions import KINDS
from schemas.tables.quality import DECISIONS, polars_schema


def decisions_of(ledger: Ledger) -> pl.DataFrame:
    of_reading = [(file.name, each) for file in ledger.manifest.files for each in file.decisions]
    made = [
        pair for pair in (*of_reading, *ledger.decisions) if pair[0] not in ledger.dropped_files
    ]
    return as_rows(ledger.source.name, made)


def as_rows(source: str | None, decisions: Iterable[tuple[str, Decision]]) -> pl.DataFrame:
    """From (file, decision). A kind that the manual does not list is a fault."""
    order = {kind: place for place, kind in enumerate(KINDS)}
    rows = [
        (source, file, each.sheet, each.row, each.column, each.kind, each.rows, each.message)
        for file, each in sorted(
            decisions,
            key=lambda pair: (
                pair[0],
                pair[1].sheet or "",
                order[pair[1].kind],
                pair[1].row or 0,
                pair[1].message,
            ),
        )
    ]
    return pl.DataFrame(rows, polars_schema(DECISIONS), orient="row")
