"""xlsx, xls and ods workbooks, and Parquet files, as grids of text."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator

import fastexcel
import polars as pl

from assets.raw import grid
from assets.raw.grid import Grid, Refusal, numbered, refuse_wide

_DAMAGED = (
    "it is cut short, damaged, or locked with a password. Copy it again, or open it and save it "
    "without a password."
)
_PARQUET_BATCH_ROWS = 500_000
# A fault in the Rust readers arrives as a panic, which is no Exception.
_PANIC = "PanicException"


def read_workbook(data: bytes, kind: str, wanted: Callable[[str], bool]) -> Iterator[Grid]:
    try:
        if kind != "xls":
            _refuse_oversized(data)
        workbook = fastexcel.read_excel(data)
        for name in filter(wanted, workbook.sheet_names):
            sheet = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            refuse_wide(sheet.width)
            batches = [numbered(_cells(sheet), 1)] if sheet.width else []
            yield Grid(batches, kind, name, typed=True)
    except (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise Refusal("unreadable_file", _DAMAGED) from None
    except BaseException as error:
        if type(error).__name__ == _PANIC:
            raise Refusal("unreadable_file", _DAMAGED) from None
        raise


def _cells(sheet: fastexcel.ExcelSheet) -> pl.DataFrame:
    """A cell such as #DIV/0! arrives empty, and would pass for a value that was not taken."""
    batch, faults = sheet.to_arrow_with_errors()
    columns = pl.DataFrame(batch).get_columns()
    rows: dict[int, list[int]] = {}
    for fault in faults.errors if faults else ():
        if "Error(" in fault.detail and "Error(NA)" not in fault.detail:
            row, column = fault.offset_position
            rows.setdefault(column, []).append(row)
    for column, faulty in rows.items():
        columns[column] = columns[column].scatter(faulty, "#ERROR")
    return pl.DataFrame(columns)


def zipped_kind(data: bytes) -> str:
    try:
        names = zipfile.ZipFile(io.BytesIO(data)).namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise Refusal("unreadable_file", _DAMAGED) from None
    if any(name.startswith("xl/") for name in names):
        return "xlsx"
    if "content.xml" in names:
        return "ods"
    raise Refusal("unreadable_file", "it is an archive, not a table. Unpack it into the folder.")


def _refuse_oversized(data: bytes) -> None:
    """The reader allocates a sheet's whole rectangle, so one far cell can exhaust the memory."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > grid.MAX_UNPACKED_BYTES:
        raise Refusal(
            "file_too_large",
            f"it unpacks to {unpacked / 2**20:,.0f} MB, and the limit is "
            f"{grid.MAX_UNPACKED_BYTES / 2**20:,.0f} MB. Split it, or save it as CSV.",
        )
    for member in archive.infolist():
        if member.filename.startswith("xl/worksheets/") and member.filename.endswith(".xml"):
            _refuse_extent(*_xlsx_extent(archive.read(member)))
        elif member.filename == "content.xml":
            for table in archive.read(member).split(b"<table:table ")[1:]:
                _refuse_extent(*_ods_extent(table))


def _refuse_extent(rows: int, columns: int) -> None:
    refuse_wide(columns)
    if rows * columns > grid.MAX_SHEET_CELLS:
        raise Refusal(
            "file_too_large",
            f"a sheet spans {rows:,} rows and {columns:,} columns, and the limit is "
            f"{grid.MAX_SHEET_CELLS:,} cells. Delete any stray cell far from the table, or save "
            "it as CSV.",
        )


def _xlsx_extent(xml: bytes) -> tuple[int, int]:
    rows, letters = 0, set()
    for cell in re.finditer(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>', xml):
        letters.add(cell[1])
        rows = max(rows, int(cell[2]))
    columns = (
        sum((letter - 64) * 26**place for place, letter in enumerate(reversed(name)))
        for name in letters
    )
    return rows, max(columns, default=0)


def _ods_extent(xml: bytes) -> tuple[int, int]:
    rows = columns = row = column = 0
    for tag in re.finditer(rb"<table:(?:covered-)?table-(row|cell)(?=[\s/>])([^>]*)>", xml):
        repeats = re.search(rb'-repeated="(\d{1,18})"', tag[2])
        step = int(repeats[1]) if repeats else 1
        if tag[1] == b"row":
            row, column = row + step, 0
            continue
        column += step
        if b"value-type" in tag[2]:
            rows, columns = row, max(columns, column)
    return rows, columns


def read_parquet(data: bytes) -> Grid:
    """The column names are row 1, as they would be in a spreadsheet."""
    return Grid(_parquet_batches(data), "parquet", typed=True)


def _parquet_batches(data: bytes) -> Iterator[pl.DataFrame]:
    try:
        table = pl.scan_parquet(io.BytesIO(data))
        schema = table.collect_schema()
        refuse_wide(len(schema))
        rows = table.select(pl.len()).collect().item()
        if rows * len(schema) > grid.MAX_UNPACKED_BYTES // 2:
            raise Refusal(
                "file_too_large",
                f"it holds {rows * len(schema):,} cells, and the limit is "
                f"{grid.MAX_UNPACKED_BYTES // 2:,}. Split it.",
            )
        text = table.select(_as_text(index, kind) for index, kind in enumerate(schema.dtypes()))
        header = pl.DataFrame({str(index): [name] for index, name in enumerate(schema)})
        yield numbered(pl.concat([header, text.head(_PARQUET_BATCH_ROWS).collect()]), 1)
        for start in range(_PARQUET_BATCH_ROWS, rows, _PARQUET_BATCH_ROWS):
            yield numbered(text.slice(start, _PARQUET_BATCH_ROWS).collect(), start + 2)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise Refusal("unreadable_file", _DAMAGED) from None


def _as_text(index: int, kind: pl.DataType) -> pl.Expr:
    cells = pl.nth(index)
    text: pl.Expr
    if kind.is_nested() or kind == pl.Duration:
        text = pl.when(cells.is_not_null()).then(pl.lit(f"({kind.base_type()})"))
    elif kind.is_float() or kind.is_decimal():
        text = cells.cast(pl.String).str.replace(r"\.0+$", "")
    else:
        text = cells.cast(pl.String)
    return text.alias(str(index))
