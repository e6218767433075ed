"""One sheet: find its header, and take the source's columns from the rows below."""

from dataclasses import dataclass, field
from itertools import chain

import polars as pl

from assets.raw.cells import among, distinct, is_missing, one_of, tidy
from assets.raw.grid import HEADER_SEARCH_ROWS, OPEN_QUOTE, Grid
from assets.raw.headers import Header, HeaderReader
from assets.raw.manifest import Remark
from assets.raw.privacy import withhold_names
from schemas.vocabulary import same_text


@dataclass
class Sheet:
    """frames: the fields found, as categorical text, with source_row, `malformed`, and `elsewhere`,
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
    if not header.errors and not reader.layout.header_row:
        _note_rows_above(sheet, first.filter(pl.col("row") < row))
    # Without a header, the first row is a record like the others.
    body = first.filter(pl.col("row") > (row if sheet.recognised else 0))
    last, short_rows = body, 0
    for batch in chain([body], batches):
        if header.errors:
            sheet.rows_refused += int(_filled(batch).sum())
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
            if recognised >= 2 and not reader.read(cells).missing:
                break
    if best is None and _filled(batch).any():
        return 0, 0, []
    return best


def _filled(batch: pl.DataFrame, columns: list[str] | None = None) -> pl.Series:
    """Which rows have anything in these columns, or in any."""
    filled = batch["width"] == OPEN_QUOTE
    for name in _cell_columns(batch) if columns is None else columns:
        if filled.all():
            break
        filled |= among(batch[name], pl.col("text").str.contains(r"\S"))
    return filled


def _cell_columns(batch: pl.DataFrame) -> list[str]:
    return [name for name in batch.columns if name.isdigit()]


def _take(sheet: Sheet, batch: pl.DataFrame, reader: HeaderReader, width: int) -> None:
    header, source = sheet.header, reader.source
    absent = range(len(_cell_columns(batch)), width)
    batch = batch.with_columns(pl.lit(None, pl.String).alias(str(at)) for at in absent)
    batch = batch.with_columns(malformed=_malformed(batch, width))
    for at, texts in header.keep.items():
        kept = _holds(batch[str(at)].cast(pl.Categorical), texts) | batch["malformed"]
        sheet.rows_filtered += int(_filled(batch.filter(~kept)).sum())
        batch = batch.filter(kept)
    read = [*header.positions.items(), *(("date", at) for at in header.date_parts)]
    columns = {str(at) for _, at in read}
    unread = [name for name in _cell_columns(batch) if name not in columns]
    batch = batch.with_columns(
        *(batch[name].cast(pl.Categorical) for name in {*columns, *map(str, header.private)}),
        elsewhere=_filled(batch, unread) | batch["malformed"],
    )
    if batch["malformed"].any():
        # Such a line's cells are in the wrong columns, a person's name perhaps among them.
        batch = batch.with_columns(
            pl.when(~pl.col("malformed")).then(pl.col(sorted(columns))).name.keep()
        )
    for private in header.private:
        batch = withhold_names(batch, source, read, private, width)
    cells = {name: pl.col(str(at)) for name, at in header.positions.items()}
    if header.date_parts:
        cells["date"] = _joined_date(header.date_parts)
    frame = batch.select(
        **cells,
        source_row="row",
        malformed="malformed",
        elsewhere="elsewhere",
    )
    sheet.frames.append(frame)


def _holds(cells: pl.Series, texts: tuple[str, ...]) -> pl.Series:
    wanted = {same_text(text) for text in texts}
    found = distinct(cells).with_columns(tidy(pl.col("text")))
    matching = pl.Series([same_text(text) in wanted for text in found["text"]], dtype=pl.Boolean)
    return one_of(cells, found["code"].filter(matching)) | (cells.is_null() & ("" in wanted))


def _malformed(batch: pl.DataFrame, width: int) -> pl.Series:
    """Lines longer than the header, unless nearly all end in the same spare separators."""
    spare = _cell_columns(batch)[width:]
    if not spare or batch.is_empty():
        return batch["width"] == OPEN_QUOTE
    usual = max(width, batch["width"].mode().min())  # type: ignore[type-var]
    return _filled(batch, spare) | ((batch["width"] > usual) & _filled(batch))


def _joined_date(parts: tuple[int, ...]) -> pl.Expr:
    cells = [pl.col(str(at)).cast(pl.String).str.strip_chars() for at in parts]
    texts = [cell.str.replace(r"[.,]0+$", "") for cell in cells]
    joined = pl.concat_str([text.fill_null("") for text in texts], separator="-")
    undated = pl.all_horizontal(is_missing(text) for text in texts)
    return pl.when(~undated).then(joined).cast(pl.Categorical)


def _note_rows_above(sheet: Sheet, above: pl.DataFrame) -> None:
    """A title has a cell or two. Sorting a sheet can leave its header below some records."""
    for *cells, row, _ in above.iter_rows():
        texts = [cell.strip() for cell in cells if cell and cell.strip()]
        if len(texts) >= 3 and sum(text[0].isdigit() for text in texts) >= 2:
            message = (
                "this row is above the header, and looks like a record. Ask for the sheet with its "
                "header on top; if the row is a title, set header_row in study.toml."
            )
            remark = Remark(
                rule="row_above_header", message=message, sheet=sheet.grid.sheet, row=row
            )
            sheet.remarks.append(remark)
            sheet.rows_refused += 1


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
        for frame in (
            sheet.frames if each.kind == "text" and each.name in sheet.header.positions else ()
        ):
            texts = distinct(frame[each.name])["text"].sort()
            if len(accented := texts.filter(texts.str.contains(r"[^\x00-\x7f\u00a0]"))):
                message = (
                    f"the file does not state its code page. It was read as {page}, which gives "
                    f'"{accented[0][:60]}". To confirm or change that, set `encoding` under '
                    f"{reader.table} in study.toml."
                )
                remark = Remark(rule="assumed_encoding", message=message, column=each.name)
                sheet.remarks.append(remark)
                return
