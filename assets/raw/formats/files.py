"""The files of a source: which there are, what format each really has, and its settings."""

import hashlib
import os
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator
from fnmatch import fnmatchcase
from pathlib import Path

from assets.raw.formats.csv import Recogniser, read_delimited
from assets.raw.formats.workbooks import read_parquet, read_workbook, zipped_kind
from assets.raw.shared import grid
from assets.raw.shared.grid import Grid, Refusal
from assets.store.digests import file_identity
from schemas.settings.intake import Layout, SourceLayout
from schemas.sources.vocabulary import same_text

KINDS = {
    **dict.fromkeys((".csv", ".tsv", ".tab"), "text"),
    **dict.fromkeys((".xlsx", ".xlsm", ".xlsb"), "xlsx"),
    **dict.fromkeys((".parquet", ".pq"), "parquet"),
    ".xls": "xls",
    ".ods": "ods",
}
DOCUMENTS = frozenset(
    {".pdf", ".doc", ".docx", ".odt", ".rtf", ".md", ".ppt", ".pptx", ".eml", ".msg", ".lnk"}
    | {".jpg", ".jpeg", ".png", ".gif", ".tif", ".tiff", ".heic", ".r", ".py", ".bak", ".log"}
)
_LITTER = frozenset({"thumbs.db", "desktop.ini", "__macosx", "icon\r"})
_UNFINISHED = (".tmp", ".part", ".crdownload", ".swp", "~")
CHANGING = (
    "it changed while it was read, so it may not be whole. Wait until it has been saved or "
    "copied, and run the command again."
)


def is_hidden(name: str) -> bool:
    """Lock files, hidden files and unfinished downloads."""
    lower = name.lower()
    return lower.startswith((".", "~$")) or lower in _LITTER or lower.endswith(_UNFINISHED)


def list_files(folder: Path) -> dict[str, Path]:
    """Paths by the name that findings give them, such as necropsy/2019.xlsx, in order of name.

    A Mac writes an accent apart from its letter. The names have it composed, except where two
    files differ in nothing else.
    """
    found: list[Path] = []
    visited = set()

    def note_unlisted(error: OSError) -> None:
        if not isinstance(error, FileNotFoundError):
            found.append(Path(error.filename))

    for parent, folders, names in os.walk(folder, onerror=note_unlisted, followlinks=True):
        if (real := os.path.realpath(parent)) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not is_hidden(name))
        found += [Path(parent, name) for name in names if not is_hidden(name)]
    named = {printable(path.relative_to(folder.parent).as_posix()): path for path in found}
    forms = Counter(map(_composed, named))
    named = {_composed(n) if forms[_composed(n)] == 1 else n: path for n, path in named.items()}
    return dict(sorted(named.items()))


def as_listed(name: str, listed: Collection[str]) -> str:
    """The file that a name means, however the accents of either are written."""
    if name in listed:
        return name
    return next((each for each in listed if _composed(each) == _composed(name)), name)


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def printable(name: str) -> str:
    return os.fsencode(name).decode("utf-8", "backslashreplace")


def read_bytes(path: Path) -> bytes:
    try:
        _refuse_unfit(path)
        before, data = identity(path), path.read_bytes()
    except OSError as error:
        raise Refusal(
            "unreadable_file", f"it cannot be opened ({error.strerror}). Check its permissions."
        ) from None
    if identity(path) != before:
        raise Refusal("changing_file", CHANGING)
    return data


def identity(path: Path) -> tuple[int, ...] | None:
    try:
        return file_identity(path)
    except OSError:
        return None


def digest(path: Path) -> str | None:
    """Of the bytes as they are now. A file's size and times can hide a change."""
    try:
        _refuse_unfit(path)
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, Refusal):
        return None


def _refuse_unfit(path: Path) -> None:
    if not path.is_file():
        raise Refusal("unreadable_file", "it is a broken link, or cannot be opened as a file.")
    if (size := path.stat().st_size) > grid.MAX_FILE_BYTES:
        raise Refusal(
            "file_too_large",
            f"it has {size / 2**20:,.0f} MB, and the limit is "
            f"{grid.MAX_FILE_BYTES / 2**20:,.0f} MB. Split it, for instance by season.",
        )


def kind_of(data: bytes) -> str:
    """The format that the content shows, whatever the name says."""
    if data.startswith(b"PK\x03\x04"):
        return zipped_kind(data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return "xls"
    if data.startswith(b"PAR1"):
        return "parquet"
    if data[:200].lstrip().lower().startswith((b"%pdf", b"<!doctype", b"<html", b"<?xml")):
        raise Refusal(
            "unreadable_file",
            "it is a document or a web page, not a table. Open it and save it as CSV or xlsx.",
        )
    return "text"


def read_grids(
    data: bytes,
    kind: str,
    layout: Layout,
    recognised: Recogniser,
    passed_over: list[str] | None = None,
) -> Iterator[Grid]:
    """`passed_over` gets the names of the sheets that `sheets` leaves out."""

    def wanted(sheet: str) -> bool:
        chosen = not layout.sheets or any(_matches(sheet, pattern) for pattern in layout.sheets)
        if not chosen and passed_over is not None:
            passed_over.append(sheet)
        return chosen

    if kind == "text":
        yield read_delimited(data, layout.encoding, layout.separator, recognised)
    elif kind == "parquet":
        yield read_parquet(data)
    else:
        yield from read_workbook(data, kind, wanted)


def patterns_for(settings: SourceLayout, file: str) -> tuple[str, ...]:
    """A pattern may match the file's name, or its path from the source's folder or above."""
    names = (file.rpartition("/")[2], file.partition("/")[2], file, f"raw/{file}")
    return tuple(each for each in settings.files if any(_matches(name, each) for name in names))


def layout_for(settings: SourceLayout, file: str) -> Layout:
    merged = settings.model_dump(exclude={"files"})
    for pattern in patterns_for(settings, file):
        for key, value in settings.files[pattern].model_dump(exclude_unset=True).items():
            if key == "codes":
                value = {name: merged[key].get(name, {}) | codes for name, codes in value.items()}
            merged[key] = merged[key] | value if key in ("columns", "codes", "constants") else value
    return Layout.model_construct(**merged)


def _matches(name: str, pattern: str) -> bool:
    name, pattern = same_text(name), same_text(pattern).replace("\\", "/")
    return name == pattern or fnmatchcase(name, pattern)
