"""The sheets of one file that hold records, or the reason why the file is not read."""

import hashlib
from itertools import islice
from pathlib import Path, PurePosixPath

from assets.raw.formats import files, geojson
from assets.raw.headers.glossary import Glossary
from assets.raw.headers.header import Header
from assets.raw.headers.match import read_header
from assets.raw.headers.rows import find_heading
from assets.raw.rows.reading import read_sheet
from assets.raw.rows.sheet import Sheet
from assets.raw.shared.decisions import Decision, quoted, toml
from assets.raw.shared.grid import Refusal
from assets.raw.shared.manifest import RawFile, Remark
from schemas.sources.vocabulary import same_text

_NOT_A_TABLE = (
    "it does not look like a table, and is not read. Move it elsewhere or, if it is one, "
    "rename it .csv."
)


def read_sheets(
    file: RawFile, path: Path, glossary: Glossary, most_bytes: int | None
) -> list[Sheet]:
    """With `most_bytes`, a longer text file is read only that far."""
    suffix = PurePosixPath(file.name).suffix.lower()
    of_shapes = glossary.source.holds_shapes
    if suffix in files.DOCUMENTS or (of_shapes and suffix in geojson.COMPANIONS):
        file.sha256 = files.digest(path)
        raise Refusal("ignored_file", _NOT_A_TABLE)
    if of_shapes and suffix in geojson.OTHER_FORMATS:
        file.sha256 = files.digest(path)
        raise Refusal("unreadable_file", f"only GeoJSON is read. {geojson.SAVE_AS}")
    data = files.read_bytes(path)
    file.sha256 = hashlib.sha256(data).hexdigest()
    if of_shapes and geojson.is_json(data):
        grid, decisions = geojson.read_geojson(data, glossary.layout, glossary.fields_headed)
        file.format, file.decisions = grid.format, decisions
        return list(filter(None, [read_sheet(grid, glossary)]))
    if of_shapes and suffix in geojson.SUFFIXES and data.strip():
        raise Refusal("unreadable_file", f"it does not hold GeoJSON. {geojson.SAVE_AS}")
    kind = files.kind_of(data)
    sheets = _filled_sheets(file, _start(data, kind, most_bytes), kind, glossary)
    file.format = sheets[0].grid.format
    if suffix not in files.KINDS and _is_prose(sheets[0]):
        raise Refusal("ignored_file", _NOT_A_TABLE)
    if files.KINDS.get(suffix, kind) != kind:
        message = f"it is named {suffix} but holds {kind}, and was read as such. Rename it."
        file.remarks.append(Remark(rule="mislabelled_file", message=message))
    sheets = _data_sheets(file, sheets, glossary)
    _note_hidden(file, sheets, glossary)
    return sheets


def first_headers(path: Path, glossary: Glossary, most_bytes: int) -> list[Header]:
    """The first header of each sheet, without reading the rows below it."""
    try:
        data = files.read_bytes(path)
        kind = files.kind_of(data)
        data = _start(data, kind, most_bytes)
        grids = files.read_grids(data, kind, glossary.layout, glossary.recognised)
        firsts = [batch for grid in grids for batch in islice(grid.batches, 1)]
    except Refusal:
        return []
    headings = (find_heading(batch, glossary) for batch in firsts)
    return [read_header(glossary, each.columns) for each in headings if each]


def _filled_sheets(file: RawFile, data: bytes, kind: str, glossary: Glossary) -> list[Sheet]:
    passed_over: list[str] = []
    grids = list(files.read_grids(data, kind, glossary.layout, glossary.recognised, passed_over))
    if passed_over:
        message = f"`sheets` leaves out {quoted(passed_over)}."
        file.decisions.append(Decision(kind="unread_sheets", message=message))
    sheets = [sheet for grid in grids if (sheet := read_sheet(grid, glossary))]
    if not grids:
        raise Refusal(
            "unreadable_file",
            f"none of its sheets matches `sheets` under {glossary.table} in study.toml.",
        )
    if not sheets:
        raise Refusal("empty_file", "it is empty. Copy it again, or remove it.")
    return sheets


def _start(data: bytes, kind: str, most_bytes: int | None) -> bytes:
    """A text up to a line end, which in UTF-16 and UTF-32 is followed by zeros."""
    if kind != "text" or not most_bytes:
        return data
    end = data.find(b"\n", most_bytes) + 1 or len(data)
    while end % 4 and data[end : end + 1] == b"\0" and not (end % 2 == 0 and data[end - 2] == 0):
        end += 1
    return data[:end]


def _is_prose(sheet: Sheet) -> bool:
    return sheet.recognised < 2 and (sheet.width < 4 or sheet.rows_refused < 3)


def _data_sheets(file: RawFile, sheets: list[Sheet], glossary: Glossary) -> list[Sheet]:
    """Beside a good sheet, one that is nothing like it is taken for notes or a summary."""
    widths = {sheet.width for sheet in sheets if not sheet.header.missing}
    if not widths or glossary.layout.sheets:
        return sheets
    kept = []
    for sheet in sheets:
        alike = sheet.width in widths or sheet.recognised >= 3
        if not sheet.header.missing or (alike and sheet.rows_refused > 1):
            kept.append(sheet)
            continue
        message = (
            f"its {sheet.rows_refused:,} rows are not read, since it lacks "
            f"{', '.join(sheet.header.missing)}. If it holds records, map its headers in "
            f"`columns`; if not, list the sheets to read in `sheets`, under {glossary.table}."
        )
        file.remarks.append(Remark(rule="ignored_sheet", message=message, sheet=sheet.grid.sheet))
    if len(kept) < len(sheets) and not any(sheet.grid.hidden for sheet in kept):
        file.remedies.append(f"sheets = {toml([sheet.grid.sheet for sheet in kept])}")
    return kept


def _note_hidden(file: RawFile, sheets: list[Sheet], glossary: Glossary) -> None:
    """A hidden sheet may be an earlier season, or a draft that was put out of the way."""
    named = {same_text(name) for name in glossary.layout.sheets}
    shown = [sheet.grid.sheet for sheet in sheets if not sheet.grid.hidden]
    for sheet in sheets:
        if sheet.grid.hidden and same_text(sheet.grid.sheet or "") not in named:
            message = (
                "the sheet is hidden, and is read like the others. To confirm that, or to leave it "
                f"out, list the sheets to read by name in `sheets`, under {glossary.table}."
            )
            file.remarks.append(
                Remark(rule="hidden_sheet", message=message, sheet=sheet.grid.sheet)
            )
            if shown:
                file.remedies.append(f"sheets = {toml(shown)}   # without the hidden ones")
