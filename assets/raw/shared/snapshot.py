"""One state of the users' files for a piece of work, however often it asks for them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

_SEEN: ContextVar[dict[Path, Any] | None] = ContextVar("seen", default=None)


@contextmanager
def snapshot() -> Iterator[None]:
    """Without it, work could be named by one state of a file and done on another."""
    seen = _SEEN.get()
    token = _SEEN.set({} if seen is None else seen)
    try:
        yield
    finally:
        _SEEN.reset(token)


def once(path: Path, read: Callable[[], T]) -> T:
    """Within a snapshot, what the first reading of a file or a folder gave."""
    if (seen := _SEEN.get()) is None:
        return read()
    if path not in seen:
        seen[path] = read()
    return seen[path]
