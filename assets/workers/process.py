"""Calling a function in a second process, so that a crash in native code ends only that call.

multiprocessing will not do: a Dask worker may not have its children, and they outlive a killed
parent. This process ends as soon as the pipe from its parent closes.
"""

import contextlib
import gc
import logging
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from typing import IO, Any, TypeVar

import cloudpickle

from assets.workers import relay

T = TypeVar("T")
PACKAGES = ("assets", "models", "pipelines")
# With Python's own 700, a quarter of the time of a large import goes to looking for garbage.
OBJECTS_BETWEEN_COLLECTIONS = 100_000
# Otherwise glibc hands each large array back to the system, and faults the next in page by page.
_MALLOC = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**27)}


class Crash(Exception):
    """The call raised an unforeseen error, or its process died."""

    def __init__(self, message: str, details: str = "") -> None:
        super().__init__(message)
        self.details = details or message


class Worker:
    """The process starts on first use and is kept, so its imports are paid once."""

    def __init__(self) -> None:
        self.process: subprocess.Popen[bytes] | None = None
        self._turn = threading.Lock()

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        request = cloudpickle.dumps((function, arguments))
        with self._turn:
            try:
                kind, payload = self._exchange(request)
            except (EOFError, BrokenPipeError, pickle.UnpicklingError):
                raise Crash(_describe_exit(self.close(patience=5))) from None
            except BaseException:
                self.close()
                raise
        if kind == "error":
            raise Crash(*payload)
        return payload

    def close(self, patience: float = 0) -> int | None:
        """End the process and give its exit status."""
        process, self.process = self.process, None
        if process is None:
            return None
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(patience)
        process.kill()
        with contextlib.suppress(BrokenPipeError), process:
            pass
        return process.wait()

    def kill(self) -> None:
        """From another thread than the caller's."""
        if process := self.process:
            process.kill()

    def _exchange(self, request: bytes) -> tuple[str, Any]:
        if self.process is None or self.process.poll() is not None:
            self.close()
            # -P: the working folder may have its own models/ or assets/.
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={
                    **_MALLOC,
                    **os.environ,
                    "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
                },
            )
        requests, replies = self.process.stdin, self.process.stdout
        assert requests
        assert replies
        _send(requests, request)
        while True:
            kind, payload = pickle.loads(pickle.load(replies))
            if kind != "log":
                return kind, payload
            name, level, message = payload
            relay.log(logging.getLogger(name), level, message)


def _describe_exit(status: int | None) -> str:
    if status is not None and status < 0:
        name = signal.strsignal(-status) or f"signal {-status}"
        hint = "; the machine may have run out of memory" if status == -9 else ""
        return f"its process died ({name}{hint})"
    return f"its process ended with status {status}"


def _send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


class _Forward(logging.Handler):
    def __init__(self, pipe: IO[bytes]) -> None:
        super().__init__()
        self.pipe = pipe

    def emit(self, record: logging.LogRecord) -> None:
        if record.name.partition(".")[0] in PACKAGES:
            entry = (record.name, record.levelno, record.getMessage())
            _send(self.pipe, pickle.dumps(("log", entry)))


def _listen(pipe: IO[bytes], requests: "queue.SimpleQueue[bytes]") -> None:
    try:
        while True:
            requests.put(pickle.load(pipe))
    finally:
        os._exit(0)


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    # Whatever a library prints or reads must stay off the two pipes.
    incoming, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    logging.basicConfig(level=logging.INFO, handlers=[_Forward(replies)])
    logging.captureWarnings(True)
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()
    while True:
        request = requests.get()
        try:
            function, arguments = pickle.loads(request)
            reply = cloudpickle.dumps(("result", function(*arguments)))
        except BaseException as error:  # A panic in Rust is not an Exception.
            reply = pickle.dumps(("error", (describe_error(error), traceback.format_exc())))
        _send(replies, reply)


def describe_error(error: BaseException) -> str:
    first_line = str(error).strip().partition("\n")[0]
    return f"{type(error).__name__}: {first_line}"


if __name__ == "__main__":
    _serve()
