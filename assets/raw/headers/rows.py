"""Which rows of a sheet are its header: one, or several that are read together."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from assets.raw.headers.glossary import Glossary
from assets.raw.headers.header import Header
from assets.raw.headers.match import read_header
from assets.raw.headers.words import is_hint
from assets.raw.shared.grid import HEADER_SEARCH_ROWS
from schemas.sources.source import Source

_MOST_ROWS = 3


@dataclass(frozen=True)
class Line:
    row: int
    width: int
    cells: tuple[str, ...]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    def __getitem__(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""


@dataclass(frozen=True)
class Heading:
    lines: tuple[Line, ...]

    @property
    def first(self) -> int:
        return self.lines[0].row if self.lines else 0

    @property
    def last(self) -> int:
        return self.lines[-1].row if self.lines else 0

    @property
    def width(self) -> int:
        return max((line.width for line in self.lines), default=0)

    @property
    def columns(self) -> list[tuple[str, ...]]:
        """Each column's texts, from the top. A text spans the empty cells to its right for as
        long as there is something below them, as a merged cell does."""
        columns: list[list[str]] = []
        for at in range(self.width):
            own = [line[at] for line in self.lines]
            for level in range(len(own) - 1 if columns else 0):
                if own[level]:
                    break
                if any(own[level:]) and any(columns[-1][level + 1 :]):
                    own[level] = columns[-1][level]
            columns.append(own)
        return [tuple(dict.fromkeys(filter(None, column))) for column in columns]


def lines_of(batch: pl.DataFrame) -> list[Line]:
    lines = []
    cells = [name for name in batch.columns if name.isdigit()]
    for *raw, row, width in batch.select(*cells, "row", "width").iter_rows():
        texts = [" ".join((cell or "").split()) for cell in raw]
        while texts and not texts[-1]:
            texts.pop()
        lines.append(Line(row, width, tuple(texts)))
    return lines


def find_heading(batch: pl.DataFrame, glossary: Glossary) -> Heading | None:
    """Around the first of the rows that name the most fields. None if those rows are blank."""
    given, count = glossary.layout.header_row, glossary.layout.header_rows
    lines = lines_of(batch.head((given or HEADER_SEARCH_ROWS) + _MOST_ROWS))
    if given:
        lines = lines[given - 1 :]
        if not lines or not lines[0].filled:
            return None
        return Heading(tuple(lines[:count])) if count else heading_around(lines, 0, glossary)
    best, most, whole = None, (-1, 0), False
    for at, line in enumerate(lines[:HEADER_SEARCH_ROWS]):
        if best and whole and line.row > best.last:
            break
        recognised = glossary.recognised(line.cells)
        merit = (recognised, 0 if recognised else len(line.filled))
        if line.filled and merit > most:
            alone = count == 1 or not recognised
            best, most = Heading((line,)) if alone else heading_around(lines, at, glossary), merit
            header = read_header(glossary, best.columns) if recognised else None
            whole = bool(header and not header.missing and len(header.fields) >= 2)
    return best


def heading_around(lines: Sequence[Line], at: int, glossary: Glossary) -> Heading:
    """The line at `at` with those below that continue it, and those above that it needs."""
    heading = Heading((lines[at],))
    for line in lines[at + 1 : at + _MOST_ROWS]:
        if not _continues(heading, line, glossary):
            break
        heading = Heading((*heading.lines, line))
    for line in reversed(lines[max(at - _MOST_ROWS + len(heading.lines), 0) : at]):
        taller = Heading((line, *heading.lines))
        is_title = len(line.cells) < 2 and bool(heading.lines[0][0])
        if is_title or not line.filled or not _reads_better(taller, heading, glossary):
            break
        heading = taller
    return heading


def _continues(heading: Heading, line: Line, glossary: Glossary) -> bool:
    """A row of units, or of sub-headers such as the sexes under "Bag"."""
    if not line.filled:
        return False
    top, header = heading.lines[-1], read_header(glossary, heading.columns)
    placing = [header.positions[name] for name in ("unit", "date") if name in header.positions]
    figures = any(cell[0].isdigit() for cell in line.filled)
    if all(is_hint(cell) for cell in line.filled) and not figures:
        return len(line.filled) > 1 or not any(line[at] for at in placing)
    own = {at for at, cell in enumerate(line.cells) if cell and cell != top[at]}
    if own.intersection((*placing, *header.date_parts)):
        return False
    divides = _divides(top, line)
    if not figures:
        return divides or _reads_better(Heading((*heading.lines, line)), heading, glossary)
    return divides and not _may_be_record(header, own, glossary.source)


def _divides(top: Line, line: Line) -> bool:
    """Whether two cells of the line stand under one text of the line above."""
    return any(
        line[at] and line[at - 1] and top[at] in ("", top[at - 1]) and any(top.cells[:at])
        for at in range(1, len(line.cells))
    )


def _may_be_record(header: Header, filled: set[int], source: Source) -> bool:
    """Years and ages are numbers too, but a record has something in each column that places it."""
    named = {at for name, at in header.positions.items() if name != source.measure}
    return "date" in source.field_names or (bool(named) and named <= filled)


def _reads_better(taller: Heading, heading: Heading, glossary: Glossary) -> bool:
    new, old = (read_header(glossary, each.columns) for each in (taller, heading))
    if len(new.errors) != len(old.errors):
        return len(new.errors) < len(old.errors)
    said = [(each.mass_unit, each.mass_kind, each.scales, each.across) for each in (new, old)]
    return said[0] != said[1] and len(new.warnings) <= len(old.warnings) and not new.errors
