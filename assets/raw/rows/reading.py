"""One sheet: find its header, and take the source's columns from the rows below."""

from collections.abc import Iterator
from itertools import chain

import polars as pl

from assets.raw.headers.glossary import Glossary
from assets.raw.headers.match import read_header
from assets.raw.headers.rows import Heading, Line, find_heading, heading_around, lines_of
from assets.raw.headers.units import note_lost_unit, note_title
from assets.raw.rows.extract import RowExtractor
from assets.raw.rows.sheet import Sheet, filled
from assets.raw.shared.cells import among, distinct
from assets.raw.shared.decisions import about_rows, name_rows
from assets.raw.shared.grid import OPEN_QUOTE, Grid
from assets.raw.shared.manifest import Remark

_NEVER_WORDS = ("date", "season", "count", "number", "mass")


def read_sheet(grid: Grid, glossary: Glossary) -> Sheet | None:
    """None if the sheet is blank."""
    batches = iter(grid.batches)
    first = next(batches, None)
    if first is None:
        return None
    heading = find_heading(first, glossary)
    if heading is None and not filled(first).any():
        return None
    table = _Table(grid, heading or Heading(()), glossary)
    sheet, tables = table.sheet, [table]
    if not sheet.header.errors:
        _note_rows_above(sheet, first, table.heading.first)
    # Without a header, the first row is a record like the others.
    body = first.filter(pl.col("row") > (table.heading.last if sheet.recognised else 0))
    last = body
    for batch in chain([body], batches):
        rest: pl.DataFrame | None = batch
        if glossary.layout.last_row:
            rest = tables[-1].sheet.leave_out(
                batch, batch["row"] > glossary.layout.last_row, "past_last_row"
            )
        last = batch if rest is batch else batch.clear()
        while rest is not None:
            heading, rest = tables[-1].take(rest)
            if heading:
                tables.append(_Table(grid, heading, glossary, later=True))
                note_lost_unit(glossary, tables[-1].sheet.header, sheet.header)
    if grid.unterminated and tables[-1].sheet.frames and not last.is_empty():
        tables[-1].note_truncation(last)
    for each in tables:
        each.close()
    sheet.later = [each.sheet for each in tables[1:]]
    _note_quotes(sheet)
    return sheet


class _Table:
    """The rows under one header."""

    def __init__(
        self, grid: Grid, heading: Heading, glossary: Glossary, later: bool = False
    ) -> None:
        header = read_header(glossary, heading.columns, later=later)
        recognised = max([0, *(glossary.recognised(line.cells) for line in heading.lines)])
        self.sheet = Sheet(grid, glossary, header, sum(map(bool, header.names)), recognised)
        self.heading, self.glossary, self.later = heading, glossary, later
        self.extractor = RowExtractor(self.sheet, heading.width)
        self.short_rows = 0
        rows = [line.row for line in heading.lines]
        if later:
            self.sheet.rows_filtered += len(rows)
            text = "another header. The rows below are read by it."
            self.sheet.decisions.append(about_rows("new_header", rows, text, grid.sheet))
        if len(rows) > 1:
            text = "read together as one header."
            self.sheet.decisions.append(about_rows("header_rows", rows, text, grid.sheet))

    def take(self, batch: pl.DataFrame) -> tuple[Heading | None, pl.DataFrame | None]:
        """Take the rows up to another header. Gives that header and the rows below it, if any."""
        sheet, found, rest = self.sheet, None, None
        if sheet.header.errors and not self.later:
            sheet.rows_refused += int(filled(batch).sum())
            return None, None
        batch, repeats = self.extractor.with_categories(batch), []
        for heading in self._headings(batch):
            if heading.columns != self.heading.columns:
                found, rest = heading, batch.filter(pl.col("row") > heading.last)
                batch = batch.filter(pl.col("row") < heading.first)
                break
            repeats += [line.row for line in heading.lines]
        batch = sheet.leave_out(batch, batch["row"].is_in(repeats), "repeated_header")
        if sheet.header.errors:
            sheet.rows_refused += int(filled(batch).sum())
        else:
            batch = self._without_titles(batch, [*repeats, *([found.first] if found else [])])
            self.short_rows += int(batch["width"].is_between(2, self.heading.width - 1).sum())
            self.extractor.take(batch)
        return found, rest

    def _headings(self, batch: pl.DataFrame) -> Iterator[Heading]:
        """Only rows with no figure where the dates and numbers belong are looked at closely."""
        kinds = {each.name: each.kind for each in self.glossary.source.fields}
        wordy = batch
        for name, at in self.sheet.header.positions.items():
            if kinds[name] in _NEVER_WORDS and wordy.height:
                wordy = wordy.filter(~among(wordy[str(at)], pl.col("text").str.contains(r"^\s*\d")))
        done = 0
        for line in lines_of(wordy):
            if line.row <= done or len(line.filled) < 2 or self.glossary.recognised(line.cells) < 2:
                continue
            if len(self.heading.lines) == 1 and line.cells == self.heading.lines[0].cells:
                heading = Heading((line,))
            else:
                near = batch.filter(
                    pl.col("row").is_between(max(line.row - 2, done + 1), line.row + 2)
                )
                heading = heading_around(
                    lines_of(near), near["row"].index_of(line.row) or 0, self.glossary
                )
            if len(heading.lines) == 1 and line.cells in [
                each.cells for each in self.heading.lines
            ]:
                heading = Heading(
                    tuple(Line(line.row, each.width, each.cells) for each in self.heading.lines)
                )
            done = heading.last
            yield heading

    def _without_titles(self, batch: pl.DataFrame, headers: list[int]) -> pl.DataFrame:
        """A lone cell just above a later header is that table's title, or a page's."""
        if not headers:
            return batch
        near = {row - step for row in headers for step in (1, 2)}
        lines = {line.row: line for line in lines_of(batch.filter(pl.col("row").is_in(near)))}
        titles = [
            row
            for row, line in lines.items()
            if len(line.filled) == 1 and (row + 1 not in lines or len(lines[row + 1].filled) < 2)
        ]
        for row in titles:
            message = (
                "this looks like the title of the table below, and is left out. Check that it is."
            )
            self.sheet.warn("note_row", message, row)
        self.sheet.rows_filtered += len(titles)
        return batch.filter(~pl.col("row").is_in(titles))

    def note_truncation(self, last: pl.DataFrame) -> None:
        """A last line that is short and unterminated, in a file whose other lines are whole."""
        cells, row = last["width"][-1], last["row"][-1]
        taken = self.sheet.frames[-1]["source_row"]
        if self.sheet.header.across and (taken.is_empty() or taken[-1] != row):
            return
        if cells == OPEN_QUOTE or (cells < self.heading.width and self.short_rows == (cells > 1)):
            message = (
                "the file ends in the middle of this row, so it was probably cut short. Copy it "
                "again; if it is whole, drop the row in corrections.csv."
            )
            self.sheet.warn("truncated_file", message, row)

    def close(self) -> None:
        sheet, header, name = self.sheet, self.sheet.header, self.sheet.grid.sheet
        self.extractor.close()
        row = self.heading.first if self.later else None
        ending = f" If the records end above this header, set last_row = {(row or 0) - 1}."
        sheet.remarks[:0] = [
            Remark(
                rule=rule,
                message=message + ending * bool(row and header.errors),
                sheet=name,
                column=column,
                row=row,
            )
            for rule, column, message in header.errors or header.warnings
        ]
        if not header.errors:
            sheet.decisions[:0] = [
                each.model_copy(update={"sheet": name, "row": row}) for each in header.decisions
            ]
        _note_encoding(sheet, self.glossary)


def _note_rows_above(sheet: Sheet, first: pl.DataFrame, header_row: int) -> None:
    """A title has a cell or two. Sorting a sheet can leave its header below some records."""
    glossary, titles = sheet.glossary, []
    for line in lines_of(first.filter(pl.col("row") < header_row)):
        texts = line.filled
        if (
            len(texts) < 3
            or any(text.endswith((":", "：")) for text in texts)
            or sum(text[0].isdigit() for text in texts) < 2
            or glossary.layout.header_row
        ):
            titles += [line] if texts else []
            continue
        message = (
            "this row is above the header, and looks like a record. Ask for the sheet with its "
            "header on top; if the row is a title, set header_row in study.toml."
        )
        sheet.warn("row_above_header", message, line.row)
        sheet.rows_refused += 1
        sheet.header.remedies.append(f"# header_row = {header_row}   # if only titles are above")
    if titles:
        rows, text = [line.row for line in titles], "above the header, and not read."
        sheet.decisions.append(about_rows("title_rows", rows, text, sheet.grid.sheet))
        note_title(
            glossary, sheet.header, " ".join(text for line in titles for text in line.filled)
        )


def _note_quotes(sheet: Sheet) -> None:
    if rows := sheet.grid.rejoined:
        message = (
            f"a lone quote would make one cell of whole records ({name_rows(rows)}). They are read "
            "as records, and the rows from here on are numbered as in a text editor. Check them, "
            "and accept the warning in corrections.csv."
        )
        sheet.warn("stray_quote", message, rows[0] - 1)


def _note_encoding(sheet: Sheet, glossary: Glossary) -> None:
    """The code page matters only if accents reach the records."""
    if not (page := sheet.grid.assumed_encoding):
        return
    for each in glossary.source.fields:
        for frame in (
            sheet.frames if each.kind == "text" and each.name in sheet.header.positions else ()
        ):
            texts = distinct(frame[each.name])["text"].sort()
            if len(accented := texts.filter(texts.str.contains(r"[^\x00-\x7f\u00a0]"))):
                sample = "accents" if glossary.source.private else f'"{accented[0][:60]}"'
                message = (
                    f"the file does not state its code page. It was read as {page}, which gives "
                    f"{sample}. To confirm or change that, set `encoding` under "
                    f"{glossary.table} in study.toml."
                )
                sheet.warn("assumed_encoding", message, None, each.name)
                sheet.header.remedies.append(f'encoding = "{page}"   # if the names look right')
                return
