"""The processes that work beside a run's own: they fit, draw, and wait for slow imports."""

import atexit
import contextlib
import os
import queue
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from assets.worker import Worker

T = TypeVar("T")

# Each needs up to a gigabyte, and a fit already gives each of its chains a core.
_MOST = 8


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
        return sum(worker._process is not None for worker in self.each)

    def interrupt(self) -> None:
        """The calls in hand then end as crashes."""
        for worker in list(self._busy):
            worker._kill()

    def close(self) -> None:
        for worker in self.each:
            worker.close()


def cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return allowed or 1


WORKERS = Workers(min(cores(), _MOST))
atexit.register(WORKERS.close)


def in_background(worker: Worker, function: Callable[..., object], *arguments: Any) -> None:
    """For work that only saves time later. If it fails, the real call meets the same error."""

    def attempt() -> None:
        with contextlib.suppress(Exception):
            worker.call(function, *arguments)

    threading.Thread(target=attempt, daemon=True).start()
