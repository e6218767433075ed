"""Noticing, without reading them, that a study's files have changed."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path

import assets
import schemas
from assets.atomic import replacing
from assets.digests import digest, file_identity
from assets.study import Study


def inputs_signature(study: Study) -> str:
    """Changes with any raw file, the corrections or the settings."""
    return _signature([*_files(study.root / "raw"), study.corrections, study.settings_file])


def intake_signature(study: Study) -> str:
    """All that decides the records and summaries: the inputs, Sounder's code and today's date."""
    code = (path for package in (assets, schemas) for path in _files(Path(package.__path__[0])))
    return digest([inputs_signature(study), _signature(code), date.today().isoformat()])


def intake_is_current(study: Study, signature: str) -> bool:
    path = study.store / "intake.txt"
    return path.exists() and path.read_bytes() == _stamp(study, signature)


def note_intake(study: Study, signature: str) -> None:
    """`signature` was taken before the reading, so a file changed meanwhile is read again."""
    with replacing(study.store / "intake.txt") as path:
        path.write_bytes(_stamp(study, signature))


def _stamp(study: Study, signature: str) -> bytes:
    layers = ("raw", "records", "quality", "summary")
    outputs = (path for layer in layers for path in _files(study.store / layer))
    return digest([signature, _signature(outputs), study.reports.exists()]).encode()


def _signature(paths: Iterable[Path]) -> str:
    identities = {}
    for path in paths:
        with contextlib.suppress(OSError):
            identities[str(path)] = file_identity(path)
    return digest(identities)


def _files(folder: Path) -> Iterator[Path]:
    """Hidden files and the lock files of office programs come and go, and are never read."""
    for parent, folders, names in os.walk(folder, followlinks=True):
        folders[:] = [name for name in folders if not name.startswith((".", "__pycache__"))]
        yield from (Path(parent, name) for name in names if not name.startswith((".", "~$")))
