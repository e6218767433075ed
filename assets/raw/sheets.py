"""One sheet: find its header, and take the source's columns from the rows below."""

from dataclasses import dataclass, field
from itertools import chain

import polars as pl

from assets.raw.cells import is_missing, tidy
from assets.raw.grid import HEADER_SEARCH_ROWS, OPEN_QUOTE, Grid
from assets.raw.headers import Header, HeaderReader
from assets.raw.manifest import Remark
from assets.raw.privacy import withhold_names
from schemas.vocabulary import same_text


@dataclass
class Sheet:
    """frames: the fields as categorical text, with source_row, `malformed`, and `elsewhere`,
    which says that a column not read has something in it.
    """

    grid: Grid
    header: Header
    width: int
    recognised: int
    frames: list[pl.DataFrame] = field(default_factory=list)
    rows_filtered: int = 0
    rows_refused: int = 0
    remarks: list[Remark] = field(default_factory=list)


def read_sheet(grid: Grid, reader: HeaderReader) -> Sheet | None:
    """None if the sheet is blank."""
    batches = iter(grid.batches)
    first = next(batches, None)
    found = None if first is None else _find_header(first, reader)
    if first is None or found is None:
        return None
    row, width, cells = found
    header = reader.read(cells)
    sheet = Sheet(grid, header, sum(map(bool, cells)), reader.recognised(cells))
    sheet.remarks = [
        Remark(rule=rule, message=message, sheet=grid.sheet, column=column)
        for rule, column, message in header.errors or header.warnings
    ]
    # Without a header, the first row is a record like the others.
    body = first.filter(pl.col("row") > (row if sheet.recognised else 0))
    last, short_rows = body, 0
    for batch in chain([body], batches):
        if header.errors:
            sheet.rows_refused += batch.select(_filled(batch.columns[:-2]).sum()).item()
            continue
        last = batch
        short_rows += batch["width"].is_between(2, width - 1).sum()  # type: ignore
        _take(sheet, batch, reader, width)
    if sheet.frames and grid.unterminated and not last.is_empty():
        _note_truncation(sheet, last, width, short_rows)
    _note_encoding(sheet, cells, reader)
    return sheet


def _find_header(batch: pl.DataFrame, reader: HeaderReader) -> tuple[int, int, list[str]] | None:
    """The first of the rows that name the most fields: its number, width and cells."""
    if reader.layout.header_row:
        head = batch.filter(pl.col("row") == reader.layout.header_row)
    else:
        head = batch.head(HEADER_SEARCH_ROWS)
    best, most = None, (-1, 0)
    for *raw, row, width in head.iter_rows():
        cells = [(cell or "").strip() for cell in raw]
        recognised = reader.recognised(cells)
        merit = (recognised, 0 if recognised else sum(map(bool, cells)))
        if any(cells) and merit > most:
            best, most = (row, width, cells), merit
            if recognised >= len(reader.source.required_columns):
                break
    if best is None and batch.select(_filled(batch.columns[:-2]).any()).item():
        return 0, 0, []
    return best


def _filled(columns: list[str]) -> pl.Expr:
    text = [pl.col(name).str.contains(r"\S").fill_null(False) for name in columns]
    return pl.any_horizontal(pl.col("width") == OPEN_QUOTE, *text)


def _take(sheet: Sheet, batch: pl.DataFrame, reader: HeaderReader, width: int) -> None:
    header, source = sheet.header, reader.source
    batch = batch.with_columns(
        pl.lit(None, pl.String).alias(str(at)) for at in range(batch.width - 2, width)
    )
    columns = [name for name in batch.columns if name.isdigit()]
    batch = batch.with_columns(malformed=_malformed(batch, columns, width))
    for at, texts in header.keep.items():
        found = batch[str(at)].unique().to_frame("text").with_columns(tidy=tidy(pl.col("text")))
        wanted = {same_text(text) for text in texts}
        matching = [text for text, tidied in found.rows() if same_text(tidied or "") in wanted]
        cell = pl.col(str(at))
        kept = cell.is_in(pl.Series(matching, dtype=pl.String).implode(), nulls_equal=True)
        kept |= pl.col("malformed")
        sheet.rows_filtered += batch.select((~kept & _filled(columns)).sum()).item()
        batch = batch.filter(kept)
    read = {str(at) for at in (*header.positions.values(), *header.date_parts)}
    batch = batch.with_columns(elsewhere=_filled([name for name in columns if name not in read]))
    if batch["malformed"].any():
        # Such a line's cells are in the wrong columns, a person's name perhaps among them.
        batch = batch.with_columns(
            *(pl.when(~pl.col("malformed")).then(name).alias(name) for name in read),
            elsewhere=pl.col("elsewhere") | pl.col("malformed"),
        )
    for private in header.private:
        positions = header.positions | dict(zip(("date",), header.date_parts, strict=False))
        batch = withhold_names(batch, source, positions, private, width)
    cells = {name: pl.col(str(at)) for name, at in header.positions.items()}
    if header.date_parts:
        cells["date"] = _joined_date(header.date_parts)
    frame = batch.lazy().select(
        *(
            cells.get(name, pl.lit(None, pl.String)).cast(pl.Categorical).alias(name)
            for name in source.field_names
        ),
        source_row="row",
        malformed="malformed",
        elsewhere="elsewhere",
    )
    sheet.frames.append(frame.collect())


def _malformed(batch: pl.DataFrame, columns: list[str], width: int) -> pl.Expr:
    """Lines longer than the header, unless nearly all end in the same spare separators."""
    open_quote = pl.col("width") == OPEN_QUOTE
    if len(columns) <= width or batch.is_empty():
        return open_quote
    usual = max(width, batch["width"].mode().min())  # type: ignore[type-var]
    too_long = (pl.col("width") > usual) & _filled(columns)
    return open_quote | too_long | _filled(columns[width:])


def _joined_date(parts: tuple[int, ...]) -> pl.Expr:
    texts = [pl.col(str(at)).str.strip_chars().str.replace(r"[.,]0+$", "") for at in parts]
    joined = pl.concat_str([text.fill_null("") for text in texts], separator="-")
    return pl.when(~pl.all_horizontal(is_missing(text) for text in texts)).then(joined)


def _note_truncation(sheet: Sheet, last: pl.DataFrame, width: int, short_rows: int) -> None:
    """A last line that is short and unterminated, in a file whose other lines are whole."""
    cells, row = last["width"][-1], last["row"][-1]
    if cells == OPEN_QUOTE or (cells < width and short_rows == (cells > 1)):
        message = (
            "the file ends in the middle of this row, so it was probably cut short. Copy it "
            "again; if it is whole, drop the row in corrections.csv."
        )
        sheet.remarks.append(Remark(rule="truncated_file", message=message, row=row))


def _note_encoding(sheet: Sheet, cells: list[str], reader: HeaderReader) -> None:
    """The code page matters only if accents reach the records and no known header confirms it."""
    page = sheet.grid.assumed_encoding
    if not page or any(not cell.isascii() and reader.recognised([cell]) for cell in cells):
        return
    for each in reader.source.fields:
        for frame in sheet.frames if each.kind == "text" else ():
            texts = frame[each.name].unique().drop_nulls().cast(pl.String).sort()
            if len(accented := texts.filter(texts.str.contains(r"[^\x00-\x7f\u00a0]"))):
                message = (
                    f"the file does not state its code page. It was read as {page}, which gives "
                    f'"{accented[0][:60]}". To confirm or change that, set `encoding` under '
                    f"{reader.table} in study.toml."
                )
                remark = Remark(rule="assumed_encoding", message=message, column=each.name)
                sheet.remarks.append(remark)
                return
