"""A form's own rows: those that describe or number its columns, examples, and unused ones."""

import polars as pl

from assets.raw.headers.rows import Line, lines_of
from assets.raw.headers.units import note_title
from assets.raw.headers.words import is_hint
from assets.raw.rows.sheet import IS_FILLED, Sheet
from assets.raw.shared.cells import among
from schemas.sources.vocabulary import fold
from schemas.sources.words import ERROR_CELL, UNCALCULATED, known

_GUIDING_ROWS = 3
_SURELY_NUMBERING = 5
_FEWEST_PREFILLED = 3
_TEXT = pl.col("text")
# What a formula shows in a row that has not been used.
_IS_NOUGHT = _TEXT.str.contains(rf"^\s*(?:0(?:[.,]0+)?|{UNCALCULATED})?\s*$|{ERROR_CELL}")


def without_guides(sheet: Sheet, batch: pl.DataFrame) -> pl.DataFrame:
    lines = lines_of(batch.head(_GUIDING_ROWS))
    off = f"If it is a record, set find_totals = false under {sheet.glossary.table} in study.toml."
    for index, line in enumerate(lines):
        own = batch["row"] == line.row
        texts = [line[at] for _, at in sheet.read if line[at]]
        prose = sum(text.count(" ") >= 2 or is_hint(text) for text in texts)
        if _is_example(sheet, line):
            message = f"this row is marked as an example, and is left out. {off}"
            sheet.warn("example_row", message, line.row)
            sheet.rows_filtered += 1
            batch = batch.filter(~own)
        elif index == 0 and _numbers_columns(lines):
            if len(line.filled) < _SURELY_NUMBERING:
                message = f"this row seems only to number the columns, and is left out. {off}"
                sheet.warn("note_row", message, line.row)
            batch = sheet.leave_out(batch, own, "guide_rows")
        elif index < 2 and prose >= 3 and not any(text[0].isdigit() for text in texts):
            note_title(sheet.glossary, sheet.header, " ".join(texts))
            batch = sheet.leave_out(batch, own, "guide_rows")
    return batch


def _is_example(sheet: Sheet, line: Line) -> bool:
    """Under a header of its own, EG can be someone's initials, and Muster a surname."""
    names = sheet.header.names
    read = {at for _, at in sheet.read}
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


def without_unused(sheet: Sheet, batch: pl.DataFrame, unread: list[str]) -> pl.DataFrame:
    """Rows with only a running number, a formula's 0, or words that a form repeats."""
    kinds = {each.name: each.kind for each in sheet.glossary.source.fields}
    figures = [
        at
        for name, at in sheet.read
        if kinds[name] in ("count", "number", "mass") and name != "day_order"
    ]
    labels = [str(at) for _, at in sheet.read if at not in figures]
    idle = ~batch["malformed"]
    for name in labels:
        if idle.any():
            idle &= ~among(batch[name], IS_FILLED & (_TEXT != UNCALCULATED))
    for at in figures if idle.any() else ():
        idle &= ~among(batch[str(at)], ~_IS_NOUGHT if labels else IS_FILLED)
    if not idle.any():
        return batch
    rest = batch.filter(idle).select("row", pl.col(unread).cast(pl.String).fill_null(""))
    nothing = pl.lit("")
    words = pl.concat_str(
        [
            nothing,
            *(
                pl.col(name)
                .str.replace(ERROR_CELL, "")
                .str.replace_all(rf"{UNCALCULATED}|[^\p{{L}}]", "")
                for name in unread
            ),
        ]
    )
    numbers = pl.sum_horizontal(
        [pl.lit(0), *(pl.col(name).str.contains("[1-9]") for name in unread)]
    )
    rest = rest.with_columns(words=words, numbers=numbers)
    alike = pl.len().over("words") >= _FEWEST_PREFILLED
    unused = rest.filter((pl.col("words") == "") | alike, pl.col("numbers") <= 1 + alike)
    return sheet.leave_out(batch, batch["row"].is_in(unused["row"].implode()), "unused_rows")
