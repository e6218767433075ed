"""Noticing, without reading them as tables, that a study's files have changed."""

import contextlib
import os
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from assets._kept import Note, files_under, fingerprint, identities
from assets.digests import file_digest
from assets.study import Study

# No larger file is read.
_MOST_BYTES_HASHED = 2**30
_INTAKE_LAYERS = (
    "raw",
    "records",
    "findings",
    "tallies",
    "decisions",
    "losses",
    "quality",
    "summary",
)


def inputs_signature(study: Study) -> str:
    """Changes with any raw file, the corrections or the settings."""
    return identities([*files_under(study.root / "raw"), study.corrections, study.settings_file])


def intake_signature(study: Study) -> str:
    """All that decides the records and summaries: the inputs, Sounder's code and today's date.

    Some file systems and programs keep a file's dates when it changes, so its bytes count too.
    """
    inputs = sorted(_inputs(study))
    contents = []
    for path in inputs:
        with contextlib.suppress(OSError):
            if path.is_file() and path.stat().st_size <= _MOST_BYTES_HASHED:
                contents.append(file_digest(path))
    return fingerprint(inputs, identities(inputs), contents, date.today())


def intake_is_current(study: Study, signature: str) -> bool:
    return bool(_intake_note(study, signature).recall())


def note_intake(study: Study, signature: str) -> None:
    """`signature` was taken before the reading, so a file changed meanwhile is read again."""
    _intake_note(study, signature).keep(True)


def _inputs(study: Study) -> Iterator[Path]:
    """A table that is hidden, or in a source's folder beside raw/, is not read but is reported."""
    from schemas.sources import SOURCES

    yield from (study.corrections, study.settings_file)
    for name in ("raw", *SOURCES):
        yield from files_under(study.root / name, hidden=True)
        yield from _unlisted(study.root / name)


def _unlisted(folder: Path) -> list[Path]:
    """Folders that cannot be listed, which are reported as well."""
    errors: list[OSError] = []
    for _ in os.walk(folder, onerror=errors.append):
        pass
    return [Path(error.filename) for error in errors if isinstance(error, PermissionError)]


def _intake_note(study: Study, signature: str) -> Note:
    def outputs() -> Iterator[Path]:
        yield from (study.reports / name for name in ("findings.xlsx", "data_docs/index.html"))
        for layer in _INTAKE_LAYERS:
            yield from files_under(study.store / layer)

    return Note(study.store / "intake.txt", signature, outputs)
