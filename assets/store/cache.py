"""Keeping a step's work until something that it rests on changes, Sounder's own code included.

Every step that can be skipped names its work by `fingerprint`. This module imports no library, so
that a command can learn at once that there is nothing to do.
"""

import contextlib
import hashlib
import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from assets.store.atomic import replacing
from assets.store.digests import digest, file_identity

_PACKAGES = ("assets", "models", "pipelines", "schemas")


def fingerprint(*ingredients: object) -> str:
    """Changes with any ingredient, and with any upgrade of Sounder or of a library."""
    text = json.dumps([_code_version(), *ingredients], default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


@cache
def _code_version() -> str:
    root, code = Path(__file__).parents[2], hashlib.sha256()
    for path in sorted(path for name in _PACKAGES for path in files_under(root / name)):
        code.update(path.relative_to(root).as_posix().encode() + b"\0" + path.read_bytes())
    installed = {path.name for folder in sys.path for path in Path(folder).glob("*.*-info")}
    return digest([code.hexdigest(), sorted(installed)])


@dataclass(frozen=True)
class Note:
    """What a step gave. It holds while the step's inputs are the same and its files untouched.

    inputs: a fingerprint, taken before the work, so that a change meanwhile is noticed.
    outputs: lists the files that the step writes.
    """

    path: Path
    inputs: str
    outputs: Callable[[], Iterable[Path]]

    def recall(self) -> Any:
        """None if the work must be done again."""
        try:
            inputs, outputs, value = json.loads(self.path.read_bytes())
        except (OSError, ValueError, TypeError):
            return None
        return value if inputs == self.inputs and outputs == identities(self.outputs()) else None

    def keep(self, value: object) -> None:
        with replacing(self.path) as partial:
            noted = [self.inputs, identities(self.outputs()), value]
            partial.write_text(json.dumps(noted), encoding="utf-8")


def identities(paths: Iterable[Path]) -> str:
    """Changes when any of the files appears, goes or is written. None of them is read."""
    found = {}
    for path in paths:
        with contextlib.suppress(OSError):
            found[str(path)] = file_identity(path)
    return digest(found)


def files_under(folder: Path, *, hidden: bool = False) -> Iterator[Path]:
    """Hidden files and the lock files of office programs come and go, and are left out."""
    left_out = () if hidden else (".", "~$", "__pycache__")
    visited = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        folders[:] = sorted(name for name in folders if not name.startswith(left_out))
        if (real := os.path.realpath(parent)) in visited:
            folders.clear()
            continue
        visited.add(real)
        yield from (Path(parent, name) for name in names if not name.startswith(left_out))
