"""The time and memory of whole commands of this checkout."""

import contextlib
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import psutil

CHECKOUT = Path(__file__).parents[1]


class Cost(NamedTuple):
    """Of a process and all that it starts. gigabytes: the peak of their resident memory, summed."""

    seconds: float
    cpu_seconds: float
    gigabytes: float

    def net_of(self, start_up: "Cost") -> "Cost":
        return Cost(self[0] - start_up[0], self[1] - start_up[1], self.gigabytes)


def sounder(*arguments: str | Path, **variables: str) -> Cost:
    return python("-m", "pipelines", *arguments, **variables)


def python(*arguments: str | Path, **variables: str) -> Cost:
    """variables: added to the environment."""
    with tempfile.TemporaryFile("w+") as said:
        began = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-P", *map(str, arguments)],
            stdout=said,
            stderr=said,
            env={**os.environ, "PYTHONPATH": str(CHECKOUT), **variables},
        )
        with _watched(process.pid) as peaks:
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            said.seek(0)
            raise SystemExit(
                f"{arguments} exited with {process.returncode}:\n{said.read()[-3000:]}"
            )
    return Cost(seconds, usage.ru_utime + usage.ru_stime, max(peaks) / 1e9)


@contextlib.contextmanager
def _watched(pid: int) -> Iterator[list[int]]:
    """The memory of a process and its children, five times a second."""
    sizes, ended = [0], threading.Event()

    def watch() -> None:
        while not ended.wait(0.2):
            with contextlib.suppress(psutil.Error):
                family = [parent := psutil.Process(pid), *parent.children(recursive=True)]
                sizes.append(sum(each.memory_info().rss for each in family))

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield sizes
    finally:
        ended.set()


def empty_caches(folder: Path) -> dict[str, str]:
    """The variables that give a process no compiled code and no list of fonts."""
    return {
        "NUMBA_CACHE_DIR": str(folder / "numba"),
        "PYTENSOR_FLAGS": f"cxx=,base_compiledir={folder / 'pytensor'}",
        "MPLCONFIGDIR": str(folder / "matplotlib"),
    }
