"""The files of one source, gathered one by one into a table of text. Nothing is written."""

from dataclasses import replace
from itertools import islice
from pathlib import Path, PurePosixPath

import polars as pl

from assets.raw.file_cache import Taken
from assets.raw.formats import files, geojson
from assets.raw.headers.match import Header, HeaderReader
from assets.raw.headers.rows import find_heading
from assets.raw.rows.sheets import Sheet, read_sheet
from assets.raw.shared.cells import distinct, rewrite, tidy
from assets.raw.shared.decisions import Decision, quoted, toml
from assets.raw.shared.grid import Refusal
from assets.raw.shared.manifest import Manifest, Part, RawFile, Remark
from assets.raw.totals import blanks_and_notes
from assets.raw.totals.non_records import without_furniture
from assets.store.study import Study
from schemas.settings.intake import Layout, SourceLayout
from schemas.settings.population import Classes
from schemas.sources.catalogue import SOURCES
from schemas.sources.source import Source
from schemas.sources.vocabulary import same_text
from schemas.sources.words import ALL

# The letter of a wide table's column, and what tells the drives of a day apart.
EXTRA_COLUMNS = ("source_column", "drive")
_PLACING = ("source_file", "source_sheet", "source_row", "part", "malformed")


class Gathering:
    """layouts: of each part. headers: every header that was met, with its sheet's name."""

    def __init__(self, source: Source, settings: SourceLayout, classes: Classes) -> None:
        self.source, self.settings, self.classes = source, settings, classes
        self.files: dict[str, RawFile] = {}
        self.parts: list[Part] = []
        self.layouts: list[Layout] = []
        self.headers: list[tuple[str | None, Header]] = []
        self.readers: dict[tuple[str, ...], HeaderReader] = {}
        self._frames: list[pl.DataFrame] = []
        self._constants: dict[tuple[str, str], list[int]] = {}

    def add(self, name: str, path: Path, most_bytes: int | None = None) -> None:
        """With `most_bytes`, a longer text file is read only that far."""
        self.join(self.take(name, path, most_bytes))

    def take(self, name: str, path: Path, most_bytes: int | None = None) -> Taken:
        """One file by itself. What it gives depends on no other file."""
        file, reader = RawFile(name=name), self._reader(name)
        taken = Taken(file=file)
        try:
            sheets = _read_file(file, path, reader, most_bytes)
        except Refusal as refusal:
            file.remarks = [Remark(rule=refusal.rule, message=str(refusal))]
            return taken
        tables = [table for sheet in sheets for table in (sheet, *sheet.later)]
        for table in tables:
            self.headers.append((table.grid.sheet, table.header))
            file.remarks += table.remarks
            file.decisions += table.decisions
            file.remedies += table.header.remedies
            file.rows_filtered += table.rows_filtered
            file.rows_refused += table.rows_refused
            file.rows_read += table.rows_filtered + table.rows_refused
            if table.frames:
                self._add_part(taken, table, reader.layout)
        unknown = [cell for table in tables for cell in table.header.to_ignore]
        ignored = list(dict.fromkeys([*reader.layout.ignore, *unknown]))
        if unknown:
            # While a column is missing, one of these may be that column.
            unsure = any(table.header.missing for table in tables)
            line = f"ignore = {toml(ignored)}"
            file.remedies.append(f"# {line}   # unless it is a missing column" if unsure else line)
        if doubtful := [cell for table in tables for cell in table.header.doubtful]:
            ignored = list(dict.fromkeys([*ignored, *doubtful]))
            file.remedies.append(
                f"# ignore = {toml(ignored)}   # only if no figure depends on them"
            )
        return taken

    def join(self, taken: Taken) -> None:
        first = len(self.parts)
        self.files[taken.file.name] = taken.file
        self.parts += taken.parts
        self.layouts += [self._reader(taken.file.name).layout] * len(taken.parts)
        self._frames += [frame.with_columns(pl.col("part") + first) for frame in taken.frames]
        for column, value, number in taken.constants:
            self._constants.setdefault((column, value), []).append(first + number)

    def headers_of(self, name: str, path: Path, most_bytes: int) -> list[Header]:
        """The first header of each sheet, without reading the rows below it."""
        reader = self._reader(name)
        try:
            data = files.read_bytes(path)
            kind = files.kind_of(data)
            data = _start(data, most_bytes) if kind == "text" else data
            grids = files.read_grids(data, kind, reader.layout, reader.recognised)
            firsts = [batch for grid in grids for batch in islice(grid.batches, 1)]
        except Refusal:
            return []
        headings = (find_heading(batch, reader) for batch in firsts)
        return [reader.read_levels(each.columns) for each in headings if each]

    def _reader(self, name: str) -> HeaderReader:
        patterns = files.patterns_for(self.settings, name)
        if patterns not in self.readers:
            layout = files.layout_for(self.settings, name)
            self.readers[patterns] = HeaderReader(self.source, layout, self.classes)
        return self.readers[patterns]

    def _add_part(self, taken: Taken, sheet: Sheet, layout: Layout) -> None:
        file, grid, header, number = taken.file, sheet.grid, sheet.header, len(taken.parts)
        measured = header.positions.get(self.source.measure or "")
        taken.parts.append(
            Part(
                file=file.name,
                sheet=grid.sheet,
                typed=grid.typed,
                separator=grid.separator,
                date_in_parts=bool(header.date_parts),
                mass_unit=header.mass_unit,
                mass_kind=header.mass_kind,
                kind_is_foreign=header.kind_is_foreign,
                columns=header.fields,
                scales=header.scales,
                summed=[
                    *header.sums,
                    *(name for name in header.down if isinstance(layout.columns.get(name), tuple)),
                ],
                text_numbers=list(grid.text_numbers),
                date_system=grid.date_system,
                split_by=None if header.split_by is None else header.names[header.split_by],
                has_more=sheet.has_more,
                measure_header=None if measured is None else header.names[measured],
            )
        )
        taken.frames += [
            frame.with_columns(part=pl.lit(number, pl.UInt32)) for frame in sheet.frames
        ]
        for column, value in layout.constants.items():
            if column not in header.fields and column in self.source.field_names:
                taken.constants.append((column, str(value), number))
                message = f"Every row is given {toml(value)}, as `constants` says."
                file.decisions.append(
                    Decision(kind="constant", message=message, sheet=grid.sheet, column=column)
                )
        for column in ("sex", "size_class") if self.source.holds_counts else ():
            if column not in (*header.fields, *layout.constants):
                taken.constants.append((column, ALL, number))

    def table(self) -> pl.DataFrame:
        source, names = self.source, [*self.source.field_names, *EXTRA_COLUMNS]
        schema = dict.fromkeys(names, pl.Categorical()) | {
            "source_row": pl.Int32(),
            "malformed": pl.Boolean(),
            "elsewhere": pl.Boolean(),
            "borrowed": pl.Boolean(),
            "marked": pl.Boolean(),
            "part": pl.UInt32(),
        }
        if not self.files:
            places = dict.fromkeys(("source_file", "source_sheet"), pl.Categorical())
            return pl.DataFrame(schema=schema | places).select(*names, *_PLACING)
        frames = self._frames or [pl.DataFrame(schema=schema)]
        rows = pl.concat(frames, how="diagonal", rechunk=True)
        del frames
        nothing = pl.Series(dtype=pl.Categorical).clear(rows.height)
        rows = rows.with_columns(nothing.alias(name) for name in names if name not in rows)
        self._frames.clear()
        tidied = tidy(pl.col("text")).replace("", None)
        rows = rows.with_columns(rewrite(rows[name], tidied) for name in source.field_names)
        rows = rows.filter(~blanks_and_notes.is_blank(source))
        for number, count in rows["part"].value_counts().rows():
            self.files[self.parts[number].file].rows_read += count
        if not rows.is_empty() and not source.holds_shapes:
            rows = without_furniture(self, rows)
        for (column, value), parts in self._constants.items():
            given = pl.when(pl.col("part").is_in(parts)).then(pl.lit(value, pl.Categorical))
            rows = rows.with_columns(given.otherwise(column).alias(column))
        self._note_nothing_kept()
        file = pl.Series([part.file for part in self.parts], dtype=pl.Categorical)
        sheet = pl.Series([part.sheet for part in self.parts], dtype=pl.Categorical)
        return rows.with_columns(
            source_file=file.gather(rows["part"]), source_sheet=sheet.gather(rows["part"])
        ).select(*names, *_PLACING)

    def manifest(self, rows: pl.DataFrame, fingerprint: str = "", stamp: str = "") -> Manifest:
        spellings = distinct(rows["unit"]).drop("code").rows() if "unit" in rows.columns else []
        return Manifest(
            source=self.source.name,
            fingerprint=fingerprint,
            stamp=stamp,
            files=list(self.files.values()),
            parts=self.parts,
            units=dict(sorted(spellings)),
        )

    def _note_nothing_kept(self) -> None:
        for file in self.files.values():
            keep = self._reader(file.name).layout.keep
            if keep and 0 < file.rows_read == file.rows_filtered:
                message = (
                    f"`keep` matches none of its {file.rows_read:,} rows. Check the text under "
                    f"[sources.{self.source.name}] in study.toml."
                )
                file.remarks.append(Remark(rule="nothing_kept", message=message))


def source_in(study: Study, name: str) -> Source:
    """In a study with boundaries, the units files need no column of areas."""
    source = SOURCES[name]
    if source.lists_units and files.list_files(study.raw("boundaries")):
        return replace(source, optional=(*source.optional, "area_km2"))
    return source


def gather(study: Study, name: str) -> Gathering:
    """Every file of a source."""
    settings = study.settings
    gathering = Gathering(source_in(study, name), getattr(settings.sources, name), settings.classes)
    for file, path in files.list_files(study.raw(name)).items():
        gathering.add(file, path)
    return gathering


def _read_file(
    file: RawFile, path: Path, reader: HeaderReader, most_bytes: int | None
) -> list[Sheet]:
    suffix = PurePosixPath(file.name).suffix.lower()
    not_a_table = Refusal(
        "ignored_file",
        "it does not look like a table, and is not read. Move it elsewhere or, "
        "if it is one, rename it .csv.",
    )
    of_shapes = reader.source.holds_shapes
    if suffix in files.DOCUMENTS or (of_shapes and suffix in geojson.COMPANIONS):
        raise not_a_table
    if of_shapes and suffix in geojson.OTHER_FORMATS:
        raise Refusal("unreadable_file", f"only GeoJSON is read. {geojson.SAVE_AS}")
    data = files.read_bytes(path)
    if of_shapes and geojson.is_json(data):
        grid, decisions = geojson.read_geojson(data, reader)
        file.format, file.decisions = grid.format, decisions
        return list(filter(None, [read_sheet(grid, reader)]))
    if of_shapes and suffix in geojson.SUFFIXES and data.strip():
        raise Refusal("unreadable_file", f"it does not hold GeoJSON. {geojson.SAVE_AS}")
    kind = files.kind_of(data)
    if most_bytes and kind == "text":
        data = _start(data, most_bytes)
    passed_over: list[str] = []
    grids = list(files.read_grids(data, kind, reader.layout, reader.recognised, passed_over))
    if passed_over:
        message = f"`sheets` leaves out {quoted(passed_over)}."
        file.decisions.append(Decision(kind="unread_sheets", message=message))
    sheets = [sheet for grid in grids if (sheet := read_sheet(grid, reader))]
    if not grids:
        raise Refusal(
            "unreadable_file",
            f"none of its sheets matches `sheets` under {reader.table} in study.toml.",
        )
    if not sheets:
        raise Refusal("empty_file", "it is empty. Copy it again, or remove it.")
    file.format = sheets[0].grid.format
    if suffix not in files.KINDS and sheets[0].recognised < 2 and _is_prose(sheets[0]):
        raise not_a_table
    if files.KINDS.get(suffix, kind) != kind:
        message = f"it is named {suffix} but holds {kind}, and was read as such. Rename it."
        file.remarks.append(Remark(rule="mislabelled_file", message=message))
    sheets = _data_sheets(file, sheets, reader)
    _note_hidden(file, sheets, reader)
    return sheets


def _start(data: bytes, most_bytes: int) -> bytes:
    """Up to a line end, which in UTF-16 and UTF-32 is followed by zeros."""
    end = data.find(b"\n", most_bytes) + 1 or len(data)
    while end % 4 and data[end : end + 1] == b"\0" and not (end % 2 == 0 and data[end - 2] == 0):
        end += 1
    return data[:end]


def _is_prose(sheet: Sheet) -> bool:
    return sheet.width < 4 or sheet.rows_refused < 3


def _data_sheets(file: RawFile, sheets: list[Sheet], reader: HeaderReader) -> list[Sheet]:
    """Beside a good sheet, one that is nothing like it is taken for notes or a summary."""
    widths = {sheet.width for sheet in sheets if not sheet.header.missing}
    if not widths or reader.layout.sheets:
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
            f"`columns`; if not, list the sheets to read in `sheets`, under {reader.table}."
        )
        file.remarks.append(Remark(rule="ignored_sheet", message=message, sheet=sheet.grid.sheet))
    if len(kept) < len(sheets) and not any(sheet.grid.hidden for sheet in kept):
        file.remedies.append(f"sheets = {toml([sheet.grid.sheet for sheet in kept])}")
    return kept


def _note_hidden(file: RawFile, sheets: list[Sheet], reader: HeaderReader) -> None:
    """A hidden sheet may be an earlier season, or a draft that was put out of the way."""
    named = {same_text(name) for name in reader.layout.sheets}
    shown = [sheet.grid.sheet for sheet in sheets if not sheet.grid.hidden]
    for sheet in sheets:
        if sheet.grid.hidden and same_text(sheet.grid.sheet or "") not in named:
            message = (
                "the sheet is hidden, and is read like the others. To confirm that, or to leave it "
                f"out, list the sheets to read by name in `sheets`, under {reader.table}."
            )
            file.remarks.append(
                Remark(rule="hidden_sheet", message=message, sheet=sheet.grid.sheet)
            )
            if shown:
                file.remedies.append(f"sheets = {toml(shown)}   # without the hidden ones")
