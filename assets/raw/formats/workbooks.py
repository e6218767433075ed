"""xlsx, xls and ods workbooks, and Parquet files, as grids of text."""

import io
import zipfile
import zlib
from collections.abc import Callable, Iterator

import fastexcel
import polars as pl

from assets.raw.formats.formatting import Place, Workbook, open_workbook
from assets.raw.shared import grid
from assets.raw.shared.grid import Grid, Refusal, numbered, refuse_wide
from schemas.sources.words import ERROR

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
        details = open_workbook(data, kind)
        for name in details.loaded_at_once:
            _refuse_extent(*details.extent(name), name)
        workbook = fastexcel.read_excel(data)
        for name in filter(wanted, workbook.sheet_names):
            rows, columns = details.extent(name)
            refuse_wide(columns, name)
            _refuse_extent(rows, columns, name)
            sheet = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            refuse_wide(sheet.width, name)
            formatting = details.formatting(name)
            cells = _cells(sheet, formatting.shown) if sheet.width else pl.DataFrame()
            yield Grid(
                [numbered(cells, 1)] if sheet.width else [],
                kind,
                name,
                typed=True,
                hidden=sheet.visible != "visible",
                date_system=details.date_system,
                merges=tuple(formatting.merges),
                text_numbers=_text_numbers(cells, details, name),
            )
    except (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise Refusal("unreadable_file", _DAMAGED) from None
    except BaseException as error:
        if type(error).__name__ == _PANIC:
            raise Refusal("unreadable_file", _DAMAGED) from None
        raise


def _cells(sheet: fastexcel.ExcelSheet, shown: dict[Place, str]) -> pl.DataFrame:
    """Every cell from A1 on. One such as #DIV/0! arrives empty, and would pass for a value that
    was not taken."""
    batch, faults = sheet.to_arrow_with_errors()
    columns = pl.DataFrame(batch).cast(pl.String).get_columns()
    left = sheet.selected_columns[0].absolute_index
    for fault in faults.errors if faults else ():
        if "Error(" in fault.detail and "Error(NA)" not in fault.detail:
            row, column = fault.offset_position
            shown[row + 1, column + left] = ERROR
    height = max([len(columns[0]), *(row for row, _ in shown)])
    width = max([left + len(columns), *(column + 1 for _, column in shown)])
    empty = pl.Series(dtype=pl.String).clear(height)
    columns = [each.extend_constant(None, height - len(each)) for each in columns]
    columns = [*[empty] * left, *columns, *[empty] * (width - left - len(columns))]
    by_column: dict[int, dict[int, str]] = {}
    for (row, column), text in sorted(shown.items()):
        by_column.setdefault(column, {})[row - 1] = text
    for column, texts in by_column.items():
        columns[column] = columns[column].clone().scatter(list(texts), list(texts.values()))
    return pl.DataFrame({str(at): each for at, each in enumerate(columns)})


def _text_numbers(cells: pl.DataFrame, details: Workbook, sheet: str) -> tuple[str, ...]:
    """In a number's cell the point of 2.125 is decimal. In a cell of text it may not be."""
    doubtful = {
        (row + 1, at): column[row].strip()
        for at, column in enumerate(cells)
        for row in column.str.contains(r"^\s*[1-9]\d{0,2}\.\d{3}\s*$").arg_true()
    }
    texts = details.text_cells(sheet) if doubtful else set()
    # No number is ever written with a final zero, whatever the format.
    return tuple(sorted({text for at, text in doubtful.items() if at in texts or text[-1] == "0"}))


def zipped_kind(data: bytes) -> str:
    try:
        names = zipfile.ZipFile(io.BytesIO(data)).namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise Refusal("unreadable_file", _DAMAGED) from None
    if any(name.startswith(("xl/", "xl\\")) for name in names):
        return "xlsx"
    if "content.xml" in names:
        return "ods"
    raise Refusal("unreadable_file", "it is an archive, not a table. Unpack it into the folder.")


def _refuse_oversized(data: bytes) -> None:
    archive = zipfile.ZipFile(io.BytesIO(data))
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > grid.MAX_UNPACKED_BYTES:
        raise Refusal(
            "file_too_large",
            f"it unpacks to {unpacked / 2**20:,.0f} MB, and the limit is "
            f"{grid.MAX_UNPACKED_BYTES / 2**20:,.0f} MB. Split it, or save it as CSV.",
        )


def _refuse_extent(rows: int, columns: int, sheet: str) -> None:
    """The reader allocates a sheet's whole rectangle, so one far cell can exhaust the memory."""
    if rows * columns > grid.MAX_SHEET_CELLS:
        raise Refusal(
            "file_too_large",
            f'its sheet "{sheet}" spans {rows:,} rows and {columns:,} columns, and the limit is '
            f"{grid.MAX_SHEET_CELLS:,} cells. Delete any stray cell far from the table, or save "
            "it as CSV.",
        )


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
