"""What the models' speed benchmarks share."""

import sys
import time
import timeit
from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from benchmarks.markdown import print_table


def seconds_of(call: Callable[[], object]) -> float:
    """The least CPU time of one call."""
    return min(timeit.repeat(call, timer=time.process_time, number=5, repeat=40)) / 5


def held_bytes(data: Any) -> int:
    return sum(map(held_bytes, data)) if isinstance(data, tuple) else np.asarray(data).nbytes


def speed_row(name: str, draws: int, ess: float, seconds: float, step: float) -> dict[str, Any]:
    print(f"{name}: ESS {ess:.1f} in {seconds:.1f} CPU s, {step:.5f} s a step", file=sys.stderr)
    return {
        "Version": name,
        "ms a gradient or iteration": 1000 * step,
        "Draws": draws,
        "Least ESS": ess,
        "CPU s": seconds,
        "ESS per CPU s": ess / seconds,
    }


def print_speeds(rows: list[dict[str, Any]], title: str) -> None:
    """The first row is the tuned version's."""
    speed = pl.col("ESS per CPU s")
    ratio = (speed.first() / speed).alias("Tuned is faster by")
    print_table(pl.from_dicts(rows).with_columns(ratio), title)
