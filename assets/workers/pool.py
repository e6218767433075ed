"""The processes that work beside a run's own: they fit, draw, and wait for slow imports."""

import atexit
import contextlib
import math
import os
import queue
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from assets.workers.process import Worker

T = TypeVar("T")

# Many fits already give each of their chains a core.
_MOST = 8
_BYTES_EACH = 1.2e9


class Workers:
    """A call goes to the idle worker that was last used, so few processes start for little work."""

    def __init__(self, count: int) -> None:
        self.each = [Worker() for _ in range(count)]
        self._busy: set[Worker] = set()
        self._idle: queue.LifoQueue[Worker] = queue.LifoQueue()
        for worker in self.each:
            self._idle.put(worker)

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        worker = self._idle.get()
        self._busy.add(worker)
        try:
            return worker.call(function, *arguments)
        finally:
            self._busy.discard(worker)
            self._idle.put(worker)

    @property
    def running(self) -> int:
        return sum(worker.process is not None for worker in self.each)

    def interrupt(self) -> None:
        """The calls in hand then end as crashes."""
        for worker in list(self._busy):
            worker.kill()

    def close(self) -> None:
        for worker in self.each:
            worker.close()


def how_many(cores: int, memory: float) -> int:
    """One for each core, as far as the bytes of memory allow, unless the user says otherwise."""
    wanted = os.environ.get("SOUNDER_WORKERS", "")
    if wanted.isdecimal():
        return max(int(wanted), 1)
    return max(int(min(cores, _MOST, memory / _BYTES_EACH - 1)), 1)


def _cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return allowed or 1


def _memory() -> float:
    """The machine's, or the container's limit."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(ValueError, OSError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min(limits)


WORKERS = Workers(how_many(_cores(), _memory()))
atexit.register(WORKERS.close)


def in_background(worker: Worker, function: Callable[..., object], *arguments: Any) -> None:
    """For work that only saves time later. If it fails, the real call meets the same error."""

    def attempt() -> None:
        with contextlib.suppress(Exception):
            worker.call(function, *arguments)

    threading.Thread(target=attempt, daemon=True).start()
