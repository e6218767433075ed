"""Compiled functions that are cached on disk and do not depend on the size of their data."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Annotated, Any

import numba
import numpy as np
from numba import types
from numba.core.compiler import Compiler
from numpy.typing import NDArray

from models.engine import lanes

Vector = Annotated[NDArray[np.float64], types.float64[::1]]
Matrix = Annotated[NDArray[np.float64], types.float64[:, ::1]]
Cube = Annotated[NDArray[np.float64], types.float64[:, :, ::1]]
Indices = Annotated[NDArray[np.int64], types.int64[::1]]
IndexMatrix = Annotated[NDArray[np.int64], types.int64[:, ::1]]

# Sums may be reordered so that loops vectorise, but NaN and infinity keep their meaning.
OPTIONS: dict[str, Any] = {
    "cache": True,
    "error_model": "numpy",
    "fastmath": {"arcp", "contract", "nsz", "reassoc"},
}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile with Numba on first use."""
    options = {"pipeline_class": _Compiler, **OPTIONS}
    return numba.njit(nogil=True, no_cfunc_wrapper=True, **options)(stamped(function))


class _Compiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        # Python has no numbers with lanes to give or to take.
        if any(map(lanes.holds_lanes, self.state.args)):
            self.state.flags.no_cpython_wrapper = True
        return super().compile_extra(function)


class ScalarCompiler(_Compiler):
    """Leaves loops as they are. Over a few size classes, vectorised loops take twice as long to
    run and to compile."""

    def compile_extra(self, function: Any) -> Any:
        before, numba.config.LOOP_VECTORIZE = numba.config.LOOP_VECTORIZE, False
        try:
            return super().compile_extra(function)
        finally:
            numba.config.LOOP_VECTORIZE = before


def scalar_kernel(function: Callable[..., Any]) -> Any:
    """A kernel of short loops. A private one can be called only by other kernels."""
    return numba.njit(
        nogil=True,
        no_cfunc_wrapper=True,
        no_cpython_wrapper=function.__name__.startswith("_"),
        pipeline_class=ScalarCompiler,
        **OPTIONS,
    )(stamped(function))


def inner_kernel(function: Callable[..., Any]) -> Any:
    """A private `scalar_kernel` that makes no array, and so need not count references to those
    that it is given. In an inner loop, the counting would cost more than its work."""
    return numba.njit(
        nogil=True,
        no_cfunc_wrapper=True,
        no_cpython_wrapper=True,
        pipeline_class=ScalarCompiler,
        _nrt=False,
        **OPTIONS,
    )(stamped(function))


def stamped(function: Callable[..., Any]) -> Callable[..., Any]:
    """Name a function after the source of every kernel that it can call.

    Numba's cache watches only the function's own file, so after an upgrade it would go on running
    an old copy of a kernel imported from another file. The name is part of the cache's key.
    """
    digest = hashlib.sha256()
    for path in sorted(_kernel_files(function.__globals__)):
        digest.update(_source(path))
    function.__qualname__ += f"_{digest.hexdigest()[:10]}"
    return function


def _kernel_files(namespace: dict[str, Any]) -> set[str]:
    files = {__file__, lanes.__file__, namespace["__file__"]}
    pending = [namespace]
    while pending:
        for value in list(pending.pop().values()):
            if isinstance(value, numba.core.dispatcher.Dispatcher):
                home = value.py_func.__globals__
                if home["__file__"] not in files:
                    files.add(home["__file__"])
                    pending.append(home)
    return files


@cache
def _source(path: str) -> bytes:
    return Path(path).read_bytes()
