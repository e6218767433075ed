"""Hashes of values and of files."""

import hashlib
import json
from functools import lru_cache
from pathlib import Path


def digest(value: object) -> str:
    """The SHA-256 of a JSON value, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def file_identity(path: Path) -> tuple[int, ...]:
    """Changes whenever the file is written or replaced, and costs no reading."""
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def file_digest(path: Path) -> str:
    return _file_digest(path, file_identity(path))


@lru_cache(maxsize=4096)
def _file_digest(path: Path, identity: object) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
