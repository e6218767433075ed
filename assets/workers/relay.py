"""Logging for threads that work beside a run.

As a run starts, Dagster configures logging again: it takes logging's own lock, and then that of
each handler. Its handler takes the two in the other order. So a thread that logged at that moment
would hang the run for good, and its messages are left to the thread that waits for it.
"""

import contextlib
import logging
import queue
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

_THREAD = threading.local()
_WAITING: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()


def hold_back_messages() -> None:
    """From now on, this thread's messages wait for `pass_on_messages`."""
    _THREAD.holds_back = True


def log(logger: logging.Logger, level: int, message: str, **options: Any) -> None:
    send = partial(logger.log, level, "%s", message, **options)
    if getattr(_THREAD, "holds_back", False):
        _WAITING.put(send)
    else:
        send()


def pass_on_messages() -> None:
    with contextlib.suppress(queue.Empty):
        while True:
            _WAITING.get_nowait()()
