"""Telling compiled code on disk from that of other sources.

Numba's cache watches only a function's own file. But the machine code also holds the kernels,
intrinsics, overloads and constants of other files, so an upgrade would leave old arithmetic in it.
"""

import contextlib
import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache

_ROOT = Path(__file__).parents[2]
# Parsing the files would take ten times as long. A false match only adds a file to the stamp.
_IMPORT = re.compile(r"^ *(?:from (\.*)([\w.]*) )?import (\([^)]*|.*)", re.MULTILINE)


def stamped(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add the stamp of its file to a function's name, which is part of the cache's key."""
    function.__qualname__ += f"_{stamp(function.__code__.co_filename)}"
    return function


@cache
def stamp(file: str) -> str:
    """A hash of the file, and of all in `models` that it imports, directly or through others."""
    files = [file]
    for each in files:
        files += [other for other in _imported(each) if other not in files]
    return hashlib.sha256(b"\0".join(map(_source, files))).hexdigest()[:10]


def remove_outdated(function: Callable[..., Any]) -> None:
    """Delete what was compiled from the function's file under other stamps."""
    file = function.__code__.co_filename
    for path in Path(FunctionCache(function).cache_path).glob(f"{Path(file).stem}.*.nb[ic]"):
        if stamp(file) not in path.name:
            with contextlib.suppress(OSError):
                path.unlink()


@cache
def _imported(file: str) -> list[str]:
    """Importing `a.b.c` also runs `a` and `a.b`."""
    modules: set[tuple[str, ...]] = set()
    for dots, origin, names in _IMPORT.findall(re.sub("#.*", "", _source(file).decode())):
        above = Path(file).parts[len(_ROOT.parts) : -len(dots)] if dots else ()
        for name in re.findall(r"[\w.*]+", names):
            parts = (*above, *re.findall(r"\w+", f"{origin}.{name}"))
            modules |= {parts[:end] for end in range(1, len(parts) + 1) if parts[0] == "models"}
    return [found for module in sorted(modules) for found in _files(module)]


@cache
def _files(module: tuple[str, ...]) -> list[str]:
    path = _ROOT.joinpath(*module)
    return [str(file) for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()]


@cache
def _source(file: str) -> bytes:
    return Path(file).read_bytes()
