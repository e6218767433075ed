"""What one file gave, kept so that it is not read again when another file changes."""

import contextlib
import io
from pathlib import Path

import polars as pl
from pydantic import BaseModel, ConfigDict, Field

from assets.raw.shared.manifest import Part, RawFile

_KEY = "sounder"


class FileRows(BaseModel):
    """Its parts are numbered from 0. Totals and notes are still among the rows, because telling
    them from records can need the other files.

    constants: a column, the value that it is given, and the part in which.
    people: the `likeness` of each name in a private column.
    """

    model_config = ConfigDict(arbitrary_types_allowed=True)

    file: RawFile
    parts: list[Part] = []
    constants: list[tuple[str, str, int]] = []
    people: list[str] = []
    frames: list[pl.DataFrame] = Field(default=[], exclude=True)


def packed(found: FileRows) -> bytes:
    file = io.BytesIO()
    pl.concat(found.frames, how="diagonal").write_parquet(
        file, compression="lz4", statistics=False, metadata={_KEY: found.model_dump_json()}
    )
    return file.getvalue()


def recall(path: Path) -> FileRows | None:
    with contextlib.suppress(OSError, KeyError, ValueError, pl.exceptions.PolarsError):
        content = path.read_bytes()
        found = FileRows.model_validate_json(pl.read_parquet_metadata(content)[_KEY])
        found.frames = [pl.read_parquet(content)]
        return found
    return None
