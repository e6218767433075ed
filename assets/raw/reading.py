"""A source's files read as text into `raw.<source>`, each row with its file and row number."""

from collections.abc import Mapping
from pathlib import Path

import polars as pl
from pydantic import ValidationError

from assets.raw import file_cache
from assets.raw.formats import files
from assets.raw.gathering import EXTRA_COLUMNS, SourceReader, source_in
from assets.raw.shared.manifest import Manifest
from assets.store.atomic import replacing
from assets.store.cache import fingerprint
from assets.store.frames import require_parquet
from assets.store.study import Study
from schemas.settings.intake import SourceLayout
from schemas.sources.catalogue import SOURCES


def read_source(study: Study, name: str) -> Manifest:
    """Write `study.parquet("raw", name)`, unless no byte, setting or code behind it has changed."""
    paths = files.list_files(study.raw(name))
    stamp, stored = _stamp(study, name, paths), _stored(study, name)
    digests = {file: files.digest(path) for file, path in paths.items()}
    version = fingerprint(name, _bearing(study, name), digests)
    if stored and stored.fingerprint == version:
        if stored.stamp != stamp:
            stored.stamp = stamp
            _store(study, stored)
        return stored
    reader = _gather(study, name, paths, digests)
    rows = reader.table()
    manifest = reader.manifest(rows, version, stamp)
    # Without its manifest a table is read again, so a crash between the two leaves no mismatch.
    _manifest_path(study, name).unlink(missing_ok=True)
    with replacing(study.parquet("raw", name)) as partial:
        unused = [column.name for column in rows if rows.height and not column.count()]
        rows.drop(unused).write_parquet(partial, compression="lz4", statistics=False)
    _store(study, manifest)
    return manifest


def _gather(
    study: Study, name: str, paths: Mapping[str, Path], digests: Mapping[str, str | None]
) -> SourceReader:
    """Only the files that are new or changed are read. Nothing is kept of one that has gone."""
    settings: SourceLayout = getattr(study.settings.sources, name)
    reader = SourceReader(source_in(study, name), settings, study.settings.classes)
    folder, bearing = study.store / "files", _bearing(study, name)
    outdated = set(folder.glob(f"{name}-*.parquet"))
    for file, path in paths.items():
        kept = folder / f"{name}-{fingerprint(bearing, file, digests[file])}.parquet"
        outdated.discard(kept)
        if (found := file_cache.recall(kept)) is None:
            found = reader.take(file, path)
            found.file.sha256 = digests[file]
            # A file that was saved again meanwhile must not be kept under its earlier hash.
            if files.digest(path) == digests[file]:
                file_cache.keep(found, kept)
        reader.join(found)
    for kept in outdated:
        kept.unlink()
    return reader


def load_raw(study: Study, name: str) -> pl.DataFrame:
    """The raw table with every field, though empty ones are not stored."""
    rows = pl.read_parquet(study.parquet("raw", name), glob=False).rechunk()
    nothing = pl.Series(dtype=pl.Categorical).clear(rows.height)
    absent = [
        each
        for each in (*SOURCES[name].field_names, "source_sheet", *EXTRA_COLUMNS)
        if each not in rows
    ]
    return rows.with_columns(nothing.alias(each) for each in absent)


def current_manifest(study: Study, name: str) -> Manifest:
    """As `read_source`, but trusting the files' sizes and times in place of hashing them again."""
    stored = _stored(study, name)
    stamp = _stamp(study, name, files.list_files(study.raw(name)))
    return stored if stored and stored.stamp == stamp else read_source(study, name)


def _bearing(study: Study, name: str) -> object:
    """The settings that bear on the reading. A wide table's headers may be classes."""
    classes, layout = study.settings.classes, getattr(study.settings.sources, name)
    return layout.model_dump(), classes.names, classes.by, source_in(study, name).optional


def _stamp(study: Study, name: str, paths: Mapping[str, Path]) -> str:
    states = {}
    for file, path in paths.items():
        try:
            state = path.stat()
            states[file] = (state.st_size, state.st_mtime_ns, state.st_ctime_ns)
        except OSError:
            states[file] = (0, 0, 0)
    return fingerprint(_bearing(study, name), states)


def _manifest_path(study: Study, name: str) -> Path:
    return study.parquet("raw", name).with_suffix(".json")


def _stored(study: Study, name: str) -> Manifest | None:
    try:
        require_parquet(study.parquet("raw", name))
        return Manifest.model_validate_json(_manifest_path(study, name).read_bytes())
    except (OSError, ValidationError, pl.exceptions.PolarsError):
        return None


def _store(study: Study, manifest: Manifest) -> None:
    with replacing(_manifest_path(study, manifest.source)) as partial:
        partial.write_text(manifest.model_dump_json(), encoding="utf-8")
