"""A template's first rows, which may describe or number the columns, or give an example."""

from typing import TYPE_CHECKING

import polars as pl

from assets.raw.headers.advice import note_title
from assets.raw.headers.rows import Line, lines_of
from assets.raw.headers.words import is_hint
from schemas.sources.vocabulary import fold
from schemas.sources.words import known

if TYPE_CHECKING:
    from assets.raw.rows.extract import Taking

_GUIDING_ROWS = 3
_SURELY_NUMBERING = 5


def without_guides(taking: "Taking", batch: pl.DataFrame) -> pl.DataFrame:
    lines = lines_of(batch.head(_GUIDING_ROWS))
    off = f"If it is a record, set find_totals = false under {taking.reader.table} in study.toml."
    for index, line in enumerate(lines):
        own = batch["row"] == line.row
        texts = [line[at] for _, at in taking.read if line[at]]
        prose = sum(text.count(" ") >= 2 or is_hint(text) for text in texts)
        if _is_example(taking, line):
            message = f"this row is marked as an example, and is left out. {off}"
            taking.warn("example_row", message, line.row)
            taking.sheet.rows_filtered += 1
            batch = batch.filter(~own)
        elif index == 0 and _numbers_columns(lines):
            if len(line.filled) < _SURELY_NUMBERING:
                message = f"this row seems only to number the columns, and is left out. {off}"
                taking.warn("note_row", message, line.row)
            batch = taking.leave_out(batch, own, "guide_rows")
        elif index < 2 and prose >= 3 and not any(text[0].isdigit() for text in texts):
            note_title(taking.reader, taking.sheet.header, " ".join(texts))
            batch = taking.leave_out(batch, own, "guide_rows")
    return batch


def _is_example(taking: "Taking", line: Line) -> bool:
    """Under a header of its own, EG can be someone's initials, and Muster a surname."""
    names = taking.sheet.header.names
    read = {at for _, at in taking.read}
    for at, cell in enumerate(line.cells):
        if fold(cell) in known("example"):
            name = fold(names[at]) if at < len(names) else ""
            margin = at not in read and (at == 0 or not name or name in known("remarks"))
            if margin or fold(cell) not in ("eg", "zb", "muster", "vzor"):
                return True
    return False


def _numbers_columns(lines: list[Line]) -> bool:
    cells = lines[0].filled
    counting = len(cells) >= 3 and cells == [str(at + 1) for at in range(len(cells))]
    return counting and not any(
        line.filled[:1] in (["1"], ["2"]) for line in lines[1:2] if len(cells) < _SURELY_NUMBERING
    )
