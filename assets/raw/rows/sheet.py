"""A sheet while it is read: the rows taken so far, and what was done to the others."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from assets.raw.headers.glossary import Glossary
from assets.raw.headers.header import Header
from assets.raw.shared.cells import among
from assets.raw.shared.decisions import Decision, about_rows
from assets.raw.shared.grid import OPEN_QUOTE, Grid
from assets.raw.shared.manifest import Remark

IS_FILLED = pl.col("text").str.contains(r"\S")

_DONE = {
    "merged_cells": "empty cells take the value of the merged cell that covers them.",
    "merged_rows": "part of the record above, with whose cells it is merged.",
    "ditto_marks": "ditto marks take the value of the cell above.",
    "filled_down": "empty cells take the value above, as `fill_down` says.",
    "unused_rows": "left out as unused rows of a form, with no record in them.",
    "no_figures": "left out, having no figure in any column.",
    "guide_rows": "left out as descriptions of the columns.",
    "title_rows": "left out as headings, whose unit the rows below take.",
    "repeated_header": "left out as the header again.",
    "past_last_row": "not read, as `last_row` says.",
    "bag_of_others": "these count as hunts with a bag of 0, as `keep_effort` says.",
}


def cell_columns(batch: pl.DataFrame) -> list[str]:
    return [name for name in batch.columns if name.isdigit()]


def filled(batch: pl.DataFrame, columns: Sequence[str] | None = None) -> pl.Series:
    """Which rows have anything in these columns, or in any."""
    found = batch["width"] == OPEN_QUOTE
    for name in cell_columns(batch) if columns is None else columns:
        if found.all():
            break
        found |= among(batch[name], IS_FILLED)
    return found


@dataclass
class Sheet:
    """frames: the fields found, as categorical text, with source_row, `malformed`, and `elsewhere`,
    which says that a column not read has something in it.
    later: the tables further down that have a header of their own.
    people: the `likeness` of each name in a private column.
    """

    grid: Grid
    glossary: Glossary
    header: Header
    width: int
    recognised: int
    frames: list[pl.DataFrame] = field(default_factory=list)
    rows_filtered: int = 0
    rows_refused: int = 0
    remarks: list[Remark] = field(default_factory=list)
    decisions: list[Decision] = field(default_factory=list)
    later: list["Sheet"] = field(default_factory=list)
    has_more: bool = False
    people: set[str] = field(default_factory=set)
    _noted: dict[str, set[int]] = field(default_factory=dict)

    @cached_property
    def read(self) -> list[tuple[str, int]]:
        return self.header.found()

    @cached_property
    def consulted(self) -> list[int]:
        """The columns that choose or group the rows."""
        header = self.header
        side = [] if header.side is None else [header.side]
        return [*header.keep, *header.leave_out, *header.drive, *side]

    def warn(self, rule: str, message: str, row: int | None, column: str | None = None) -> None:
        self.remarks.append(
            Remark(rule=rule, message=message, sheet=self.grid.sheet, row=row, column=column)
        )

    def note(self, kind: str, rows: Sequence[int]) -> None:
        if rows:
            self._noted.setdefault(kind, set()).update(rows)

    def leave_out(self, batch: pl.DataFrame, rows: pl.Series, kind: str) -> pl.DataFrame:
        if not rows.any():
            return batch
        numbers = batch["row"].filter(rows & filled(batch)).to_list()
        self.note(kind, numbers)
        self.rows_filtered += len(numbers)
        return batch.filter(~rows)

    def record_notes(self) -> None:
        """One decision for each kind of note, once all the batches have been read."""
        for kind, rows in self._noted.items():
            self.decisions.append(about_rows(kind, sorted(rows), _DONE[kind], self.grid.sheet))
