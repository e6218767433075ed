"""A sheet's cells as text, before any header is known, and the limits on what is read."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import polars as pl

MAX_FILE_BYTES = 2**30
MAX_UNPACKED_BYTES = 2**30
MAX_COLUMNS = 1000
MAX_SHEET_CELLS = 30_000_000
HEADER_SEARCH_ROWS = 100

# Values of a batch's `width` for lines that cannot be split into cells.
OPEN_QUOTE = -1


class Refusal(Exception):
    """A file is not read. The message says why and what to do; it never quotes the file."""

    def __init__(self, rule: str, message: str) -> None:
        super().__init__(message)
        self.rule = rule


@dataclass(frozen=True)
class Grid:
    """batches: frames of text or categorical columns "0", "1", ..., with `row`, the spreadsheet's
        row number, and `width`, the cells on the line. The first holds the header. Read only once.
    typed: the format stores numbers as numbers, so a point in one is a decimal point.
    unterminated: the last line has no line end.
    assumed_encoding: the code page, if the file does not state it.
    merges: the first row and column, and the last, of each merged range. Columns count from 0.
    text_numbers: texts such as 2.000 that a typed sheet holds as text, not as numbers.
    rejoined: rows that a stray quote would have made into one cell; filled in as they are read.
    """

    batches: Iterable[pl.DataFrame]
    format: str
    sheet: str | None = None
    typed: bool = False
    separator: str | None = None
    unterminated: bool = False
    assumed_encoding: str | None = None
    hidden: bool = False
    date_system: int = 1900
    merges: tuple[tuple[int, int, int, int], ...] = ()
    text_numbers: tuple[str, ...] = ()
    rejoined: list[int] = field(default_factory=list)


def numbered(cells: pl.DataFrame, first_row: int, width: pl.Series | None = None) -> pl.DataFrame:
    """A batch made of a frame of text, whatever its columns are called."""
    named = pl.DataFrame([column.alias(str(index)) for index, column in enumerate(cells)])
    return named.with_columns(
        row=pl.int_range(first_row, first_row + cells.height, dtype=pl.Int32, eager=True),
        width=pl.lit(cells.width, pl.Int32) if width is None else width.cast(pl.Int32),
    )


def refuse_wide(columns: int, sheet: str | None = None) -> None:
    if columns > MAX_COLUMNS:
        what = "it" if sheet is None else f'its sheet "{sheet}"'
        otherwise = "" if sheet is None else ", or list the sheets to read in `sheets`"
        raise Refusal(
            "file_too_large",
            f"{what} has {columns:,} columns, and the limit is {MAX_COLUMNS:,}. "
            f"Save a copy without the columns that are not needed{otherwise}.",
        )
