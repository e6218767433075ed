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

from assets.raw.formats.decoding import decode
from assets.raw.shared import grid
from assets.raw.shared.grid import HEADER_SEARCH_ROWS, OPEN_QUOTE, Grid, numbered, refuse_wide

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
    rejoined: list[int] = []
    return Grid(
        _batches(utf8, separator, rejoined),
        f"text, {text.encoding}, {SEPARATORS.get(separator, repr(separator))}",
        separator=separator,
        unterminated=not utf8.endswith(b"\n"),
        assumed_encoding=text.encoding if text.assumed else None,
        rejoined=rejoined,
    )


def _detect_separator(utf8: bytes, recognised: Recogniser) -> str:
    head = utf8[:100_000].decode("utf-8", "ignore")

    def merit(separator: str) -> tuple[int, int]:
        rows = [row for row in islice(_records(head, separator), HEADER_SEARCH_ROWS) if row]
        split = [row for row in rows if len(row) > 1]
        regular = max(Counter(map(len, split)).values(), default=0)
        return max(map(recognised, split), default=0), regular

    return max((each for each in SEPARATORS if each in head), key=merit, default=",")


def _batches(utf8: bytes, separator: str, rejoined: list[int]) -> Iterator[pl.DataFrame]:
    row = 1
    repetitive: set[str] = set()
    for chunk in _chunks(utf8):
        split = _split_regular(chunk, separator, repetitive)
        freed: list[int] = []
        cells, widths = split or _split_irregular(chunk, separator, freed)
        rejoined += [row + index for index in freed]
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
    if widths is None or widths.max() > min(4 * widths.mean() + 20, grid.MAX_COLUMNS):
        return None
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
        quoted = np.logical_xor.accumulate(is_quote)
        if _may_be_stray(text, quotes, marks, quoted, separator):
            return None
        marks = marks[~(quoted | is_quote)]
    return np.diff(np.flatnonzero(marks == ord("\n")), prepend=-1)


def _may_be_stray(
    text: np.ndarray, quotes: np.ndarray, marks: np.ndarray, quoted: np.ndarray, separator: str
) -> bool:
    """Whether a quote is a whole cell, or quotes hold both a line end and a separator."""
    ends = [ord(separator), ord("\n")]
    opening = quotes[0::2]
    if (np.isin(text[opening + 1], ends) & np.isin(text[opening - 1], ends)).any():
        return True
    span = np.cumsum(marks == ord('"'))
    return bool(len(np.intersect1d(*(span[quoted & (marks == end)] for end in ends))))


def _split_irregular(
    chunk: bytes, separator: str, freed: list[int]
) -> tuple[pl.DataFrame, pl.Series]:
    rows, widths = [], []
    for row in _records(chunk.decode(), separator, freed):
        widths.append(OPEN_QUOTE if row is None else min(len(row), grid.MAX_COLUMNS))
        # A spreadsheet saves every column that was ever formatted, and there can be thousands.
        while row and not row[-1]:
            del row[-1 if any(row[-64:]) else -64 :]
        refuse_wide(len(row or ()))
        rows.append(row or [])
    lists = pl.Series(rows, dtype=pl.List(pl.String))
    columns = range(max(1, *map(len, rows)))
    cells = pl.DataFrame({str(at): lists.list.get(at, null_on_oob=True) for at in columns})
    return cells, pl.Series(widths)


def _records(
    text: str, separator: str, freed: list[int] | None = None
) -> Iterator[list[str] | None]:
    """Each record's cells, or None for a line whose quote is never closed.

    A quote that is a ditto mark, or a slip, would make one cell of whole records. Lines that have
    the usual number of cells when such a quote is taken as text are read so; `freed` gets the
    places of those that would have been swallowed.
    """
    lines = io.StringIO(text, newline="\n").readlines()
    plain = Counter(line.count(separator) + 1 for line in lines[:1000] if '"' not in line)
    usual = max(plain, key=lambda width: (width > 1, plain[width], width), default=0)
    position = count = 0
    while position < len(lines):
        line, taken = lines[position], 1
        found: list[list[str] | None]
        if '"' not in line:
            found = [line.rstrip("\n").split(separator)]
        else:
            window = lines[position : position + MAX_LINES_IN_A_CELL]
            reader = csv.reader(window, delimiter=separator, skipinitialspace=True, strict=True)
            try:
                found, taken = [next(reader)], reader.line_num
            except csv.Error:
                found = [_lenient(line, separator)]
            if taken > 1 or len(found[0] or ()) != usual:
                literal = [_literally(each, separator) for each in window[:taken]]
                fits = {len(cells) for cells in literal if any(cells)} == {usual} and usual > 2
                dittos = any(cell.strip() == '"' for cell in literal[0])
                if fits and (dittos or taken > 1):
                    found = list(literal)
                    if freed is not None:
                        freed += range(count + 1, count + taken)
        yield from found
        position, count = position + taken, count + len(found)


def _literally(line: str, separator: str) -> list[str]:
    """A line's cells, where only quotes that open and close on it are taken as quotes."""
    mark = re.escape(separator)
    cell = rf'(?:^|(?<={mark}))(?:"(?! *{mark})((?:[^"]|"")*)"|([^{mark}]*))(?={mark}|$)'
    return [inner.replace('""', '"') or bare for inner, bare in re.findall(cell, line.rstrip("\n"))]


def _lenient(line: str, separator: str) -> list[str] | None:
    """A line with text after a closing quote is still one row."""
    if line.count('"') % 2:
        return None
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return None
