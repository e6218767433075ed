"""A source's files read as text into `raw.<source>`, each row with its file and row number."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path, PurePosixPath

import polars as pl
from pydantic import ValidationError

from assets.atomic import replacing
from assets.raw import files, furniture
from assets.raw.cells import distinct, rewrite, tidy
from assets.raw.grid import Refusal
from assets.raw.headers import HeaderReader
from assets.raw.manifest import Manifest, Part, RawFile, Remark, fingerprint
from assets.raw.sheets import Sheet, read_sheet
from assets.study import Study
from schemas.settings.intake import SourceLayout
from schemas.sources import SOURCES, Source


def read_source(study: Study, name: str) -> Manifest:
    """Write `study.parquet("raw", name)`, unless no byte, setting or code behind it has changed."""
    settings: SourceLayout = getattr(study.settings.sources, name)
    paths = files.list_files(study.raw(name))
    stamp = _stamp(settings, paths)
    stored = _stored(study, name)
    with ThreadPoolExecutor(1) as pool:
        hashing = pool.submit(lambda: {file: files.digest(path) for file, path in paths.items()})

        def version() -> str:
            return fingerprint(name, settings.model_dump(), hashing.result())

        if stored and stored.fingerprint == version():
            if stored.stamp != stamp:
                stored.stamp = stamp
                _store(study, stored)
            return stored
        reading = _Reading(SOURCES[name], settings)
        for file, path in paths.items():
            reading.add(file, path)
        rows = reading.table()
    for each in reading.files.values():
        each.sha256 = hashing.result()[each.name]
    spellings = distinct(rows["unit"]).drop("code").rows() if "unit" in rows.columns else []
    manifest = Manifest(
        source=name,
        fingerprint=version(),
        stamp=stamp,
        files=list(reading.files.values()),
        parts=reading.parts,
        units=dict(sorted(spellings)),
    )
    # Without its manifest a table is read again, so a crash between the two leaves no mismatch.
    _manifest_path(study, name).unlink(missing_ok=True)
    with replacing(study.parquet("raw", name)) as partial:
        unused = [column.name for column in rows if rows.height and not column.count()]
        rows.drop(unused).write_parquet(partial, compression="lz4", statistics=False)
    _store(study, manifest)
    return manifest


def load_raw(study: Study, name: str) -> pl.DataFrame:
    """The raw table with every field, though empty ones are not stored."""
    rows = pl.read_parquet(study.parquet("raw", name), glob=False).rechunk()
    nothing = pl.Series(dtype=pl.Categorical).clear(rows.height)
    absent = [each for each in (*SOURCES[name].field_names, "source_sheet") if each not in rows]
    return rows.with_columns(nothing.alias(each) for each in absent)


def current_manifest(study: Study, name: str) -> Manifest:
    """As `read_source`, but trusting the files' sizes and times in place of hashing them again."""
    stored = _stored(study, name)
    stamp = _stamp(getattr(study.settings.sources, name), files.list_files(study.raw(name)))
    return stored if stored and stored.stamp == stamp else read_source(study, name)


def _stamp(settings: SourceLayout, paths: Mapping[str, Path]) -> str:
    states = {}
    for file, path in paths.items():
        try:
            state = path.stat()
            states[file] = (state.st_size, state.st_mtime_ns, state.st_ctime_ns)
        except OSError:
            states[file] = (0, 0, 0)
    return fingerprint(settings.model_dump(), states)


def _manifest_path(study: Study, name: str) -> Path:
    return study.parquet("raw", name).with_suffix(".json")


def _stored(study: Study, name: str) -> Manifest | None:
    try:
        pl.scan_parquet(study.parquet("raw", name), glob=False).collect_schema()
        return Manifest.model_validate_json(_manifest_path(study, name).read_bytes())
    except (OSError, ValidationError, pl.exceptions.PolarsError):
        return None


def _store(study: Study, manifest: Manifest) -> None:
    with replacing(_manifest_path(study, manifest.source)) as partial:
        partial.write_text(manifest.model_dump_json(), encoding="utf-8")


class _Reading:
    """The files of one source, gathered one by one."""

    def __init__(self, source: Source, settings: SourceLayout) -> None:
        self.source, self.settings = source, settings
        self.files: dict[str, RawFile] = {}
        self.parts: list[Part] = []
        self.frames: list[pl.DataFrame] = []
        self.readers: dict[tuple[str, ...], HeaderReader] = {}
        self.constants: dict[tuple[str, str], list[int]] = {}

    def add(self, name: str, path: Path) -> None:
        file = self.files[name] = RawFile(name=name)
        patterns = files.patterns_for(self.settings, name)
        if patterns not in self.readers:
            layout = files.layout_for(self.settings, name)
            self.readers[patterns] = HeaderReader(self.source, layout)
        reader = self.readers[patterns]
        try:
            sheets = _read_file(file, path, reader)
        except Refusal as refusal:
            file.remarks = [Remark(rule=refusal.rule, message=str(refusal))]
            return
        for sheet in sheets:
            file.remarks += sheet.remarks
            file.rows_filtered += sheet.rows_filtered
            file.rows_refused += sheet.rows_refused
            file.rows_read += sheet.rows_filtered + sheet.rows_refused
            if sheet.frames:
                self._add_part(name, sheet, reader)

    def _add_part(self, name: str, sheet: Sheet, reader: HeaderReader) -> None:
        grid, header, number = sheet.grid, sheet.header, len(self.parts)
        self.parts.append(
            Part(
                file=name,
                sheet=grid.sheet,
                typed=grid.typed,
                separator=grid.separator,
                date_in_parts=bool(header.date_parts),
                mass_unit=header.mass_unit,
                mass_kind=header.mass_kind,
            )
        )
        self.frames += [
            frame.with_columns(part=pl.lit(number, pl.UInt32)) for frame in sheet.frames
        ]
        for column, value in reader.layout.constants.items():
            if column not in header.positions and column in self.source.field_names:
                self.constants.setdefault((column, str(value)), []).append(number)

    def table(self) -> pl.DataFrame:
        source, names = self.source, self.source.field_names
        schema = dict.fromkeys(names, pl.Categorical()) | {
            "source_row": pl.Int32(),
            "malformed": pl.Boolean(),
            "elsewhere": pl.Boolean(),
            "part": pl.UInt32(),
        }
        frames = self.frames or [pl.DataFrame(schema=schema)]
        rows = pl.concat(frames, how="diagonal", rechunk=True)
        del frames
        nothing = pl.Series(dtype=pl.Categorical).clear(rows.height)
        rows = rows.with_columns(nothing.alias(name) for name in names if name not in rows)
        self.frames.clear()
        tidied = tidy(pl.col("text")).replace("", None)
        rows = rows.with_columns(rewrite(rows[name], tidied) for name in names)
        rows = rows.filter(~furniture.is_blank(source))
        if not rows.is_empty():
            rows = self._without_furniture(rows)
        for (column, value), parts in self.constants.items():
            given = pl.when(pl.col("part").is_in(parts)).then(pl.lit(value, pl.Categorical))
            rows = rows.with_columns(given.otherwise(column).alias(column))
        self._note_nothing_kept()
        file = pl.Series([part.file for part in self.parts], dtype=pl.Categorical)
        sheet = pl.Series([part.sheet for part in self.parts], dtype=pl.Categorical)
        return rows.select(
            *names,
            file.gather(rows["part"]).alias("source_file"),
            sheet.gather(rows["part"]).alias("source_sheet"),
            "source_row",
            "part",
            "malformed",
        )

    def _without_furniture(self, rows: pl.DataFrame) -> pl.DataFrame:
        readers = list(self.readers.values())
        words = furniture.words_by_field(rows, self.source)
        headers, reordered = furniture.find_headers(rows, words, readers)
        found = headers | furniture.is_total(rows, self.source, words)
        message = (
            "a second header, with the columns in another order, so the rows below it would be "
            "misread. Ask for the two tables as separate files or sheets."
        )
        self._remark_on(rows.filter(reordered), "ambiguous_column", message)
        sums, notes = furniture.find_foot(rows.with_columns(furniture=found), self.source)
        if sums or notes:
            found = found.scatter(sorted(sums + notes), True)
        message = "this looks like a remark below the table, and is left out. Check that it is."
        self._remark_on(rows[notes], "note_row", message)
        for number, count in rows["part"].value_counts().rows():
            self.files[self.parts[number].file].rows_read += count
        for number, row in rows.filter(found).select("part", "source_row").rows():
            file = self.files[self.parts[number].file]
            file.rows_filtered += 1
            # A short last line that is a total or a note was not cut off.
            file.remarks = [
                remark
                for remark in file.remarks
                if (remark.rule, remark.row) != ("truncated_file", row)
            ]
        return rows.filter(~found) if found.any() else rows

    def _remark_on(self, rows: pl.DataFrame, rule: str, message: str) -> None:
        for number, row in rows.select("part", "source_row").rows():
            part = self.parts[number]
            remark = Remark(rule=rule, message=message, sheet=part.sheet, row=row)
            self.files[part.file].remarks.append(remark)

    def _note_nothing_kept(self) -> None:
        for file in self.files.values():
            keep = self.readers[files.patterns_for(self.settings, file.name)].layout.keep
            if keep and 0 < file.rows_read == file.rows_filtered:
                message = (
                    f"`keep` matches none of its {file.rows_read:,} rows. Check the text under "
                    f"[sources.{self.source.name}] in study.toml."
                )
                file.remarks.append(Remark(rule="nothing_kept", message=message))


def _read_file(file: RawFile, path: Path, reader: HeaderReader) -> list[Sheet]:
    suffix = PurePosixPath(file.name).suffix.lower()
    not_a_table = Refusal(
        "ignored_file",
        "it does not look like a table, and is not read. Move it elsewhere or, "
        "if it is one, rename it .csv.",
    )
    if suffix in files.DOCUMENTS:
        raise not_a_table
    data = files.read_bytes(path)
    kind = files.kind_of(data)
    grids = list(files.read_grids(data, kind, reader.layout, reader.recognised))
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
    return _data_sheets(file, sheets, reader)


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
    return kept
