"""CSV and its kin, split into cells with the row numbers that a spreadsheet would show.

polars reads each chunk of a well-formed file. A chunk with irregular quoting goes through Python's
csv module instead, a line at a time, so that one bad line costs one row.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import numpy as np
import polars as pl

from assets.raw.decoding import decode
from assets.raw.grid import HEADER_SEARCH_ROWS, OPEN_QUOTE, Grid, numbered, refuse_wide

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
FIRST_CHUNK_BYTES = 2**22
CHUNK_BYTES = 2**25
MAX_LINES_IN_A_CELL = 200

Recogniser = Callable[[Sequence[str | None]], int]


def read_delimited(
    data: bytes, encoding: str | None, separator: str | None, recognised: Recogniser
) -> Grid:
    """`recognised` counts the known headers in a row; the separator that shows most is chosen."""
    text = decode(data, encoding)
    utf8 = text.utf8
    # Excel obeys this line and does not show it, so it has no row number.
    if hint := re.match(rb'"?sep=([\t -~])"?[,;]*\n', utf8):
        separator, utf8 = separator or hint[1].decode(), utf8[hint.end() :]
    separator = separator or _detect_separator(utf8, recognised)
    return Grid(
        _batches(utf8, separator),
        f"text, {text.encoding}, {SEPARATORS.get(separator, repr(separator))}",
        separator=separator,
        unterminated=not utf8.endswith(b"\n"),
        assumed_encoding=text.encoding if text.assumed else None,
    )


def _detect_separator(utf8: bytes, recognised: Recogniser) -> str:
    head = utf8[:100_000].decode("utf-8", "ignore")

    def merit(separator: str) -> tuple[int, int]:
        rows = [row for row in islice(_records(head, separator), HEADER_SEARCH_ROWS) if row]
        split = [row for row in rows if len(row) > 1]
        regular = max(Counter(map(len, split)).values(), default=0)
        return max(map(recognised, split), default=0), regular

    return max((each for each in SEPARATORS if each in head), key=merit, default=",")


def _batches(utf8: bytes, separator: str) -> Iterator[pl.DataFrame]:
    row = 1
    repetitive: set[str] = set()
    for chunk in _chunks(utf8):
        split = _split_regular(chunk, separator, repetitive)
        cells, widths = split or _split_irregular(chunk, separator)
        yield numbered(cells, row, widths)
        if row == 1 and len(chunk) < len(utf8):
            # The rest of a long file is read faster if such columns are never made into strings.
            repetitive = {each.name for each in cells if each.n_unique() * 4 < cells.height}
        row += cells.height


def _chunks(utf8: bytes) -> Iterator[bytes]:
    """Pieces that end with a line end, outside quotes."""
    start = 0
    while start < len(utf8):
        end = _line_end(utf8, start + (CHUNK_BYTES if start else FIRST_CHUNK_BYTES))
        if end < len(utf8) and utf8.find(b'"', start, end) >= 0:
            quotes, further = utf8.count(b'"', start, end), end
            for _ in range(MAX_LINES_IN_A_CELL):
                if quotes % 2 == 0:
                    end = further
                    break
                previous, further = further, _line_end(utf8, further)
                quotes += utf8.count(b'"', previous, further)
        chunk = utf8[start:end]
        yield chunk if chunk.endswith(b"\n") else chunk + b"\n"
        start = end


def _line_end(utf8: bytes, position: int) -> int:
    return utf8.find(b"\n", position) + 1 or len(utf8)


def _split_regular(
    chunk: bytes, separator: str, repetitive: set[str]
) -> tuple[pl.DataFrame, pl.Series] | None:
    widths = _widths(chunk, separator)
    if widths is None or widths.max() > 4 * widths.mean() + 20:
        return None
    refuse_wide(int(widths.max()))
    columns = [str(index) for index in range(widths.max())]
    # A full first line keeps polars from skipping leading blank lines or misjudging the width.
    if widths[0] < len(columns) or chunk.startswith(b"\n"):
        chunk, extra = separator.join(columns).encode() + b"\n" + chunk, 1
    else:
        extra = 0
    schema = {name: pl.Categorical if name in repetitive else pl.String for name in columns}
    try:
        cells = pl.read_csv(chunk, has_header=False, separator=separator, schema=schema)[extra:]
    except pl.exceptions.PolarsError:
        return None
    return (cells, pl.Series(widths)) if cells.height == len(widths) else None


def _widths(chunk: bytes, separator: str) -> np.ndarray | None:
    """The cells on each line, which polars does not tell; None if the quoting is irregular."""
    structure = set(f'{separator}"\n'.encode())
    skeleton = chunk.translate(None, bytes(set(range(256)) - structure))
    marks = np.frombuffer(skeleton, np.uint8)
    if b'"' in skeleton:
        text = np.frombuffer(chunk, np.uint8)
        quotes = np.flatnonzero(text == ord('"'))
        # Index -1 is the chunk's final line end, which is right for a quote at its very start.
        if len(quotes) % 2 or not np.isin(text[quotes[0::2] - 1], list(structure)).all():
            return None
        if not np.isin(text[quotes[1::2] + 1], list(structure)).all():
            return None
        is_quote = marks == ord('"')
        marks = marks[~(np.logical_xor.accumulate(is_quote) | is_quote)]
    return np.diff(np.flatnonzero(marks == ord("\n")), prepend=-1)


def _split_irregular(chunk: bytes, separator: str) -> tuple[pl.DataFrame, pl.Series]:
    rows = list(_records(chunk.decode(), separator))
    widths = [OPEN_QUOTE if row is None else len(row) for row in rows]
    refuse_wide(max(widths))
    lists = pl.Series([row or [] for row in rows], dtype=pl.List(pl.String))
    cells = pl.DataFrame(
        {str(index): lists.list.get(index, null_on_oob=True) for index in range(max(1, *widths))}
    )
    return cells, pl.Series(widths)


def _records(text: str, separator: str) -> Iterator[list[str] | None]:
    """Each record's cells, or None for a line whose quote is never closed."""
    lines = io.StringIO(text, newline="\n").readlines()
    position = 0
    while position < len(lines):
        line, taken = lines[position], 1
        cells: list[str] | None
        if '"' not in line:
            cells = line.rstrip("\n").split(separator)
        else:
            window = lines[position : position + MAX_LINES_IN_A_CELL]
            reader = csv.reader(window, delimiter=separator, skipinitialspace=True, strict=True)
            try:
                cells, taken = next(reader), reader.line_num
            except csv.Error:
                cells = _lenient(line, separator)
        yield cells
        position += taken


def _lenient(line: str, separator: str) -> list[str] | None:
    """A line with text after a closing quote is still one row."""
    if line.count('"') % 2:
        return None
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return None
