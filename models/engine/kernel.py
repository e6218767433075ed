"""Compiled functions that are cached on disk and do not depend on the size of their data."""

from collections.abc import Callable
from typing import Annotated, Any

import numba
import numpy as np
from llvmlite.binding import Linkage
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numpy.typing import NDArray

from models.engine import lanes
from models.engine.stamp import remove_outdated, stamped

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
    options = {"pipeline_class": KernelCompiler, **OPTIONS}
    return numba.njit(nogil=True, no_cfunc_wrapper=True, **options)(stamped(function))


class _SelfContained(JITCodeLibrary):
    """Machine code that calls its own copies of other kernels.

    Each copy is optimised again with its caller, and so rounds in its own way. The linker would
    prefer any copy that is already loaded, so the last digits would depend on what the process
    had compiled or run before.
    """

    def _finalize_specific(self) -> None:
        copies = [f for f in self._final_module.functions if f.linkage == Linkage.linkonce_odr]
        for function in copies:
            function.linkage = Linkage.internal
        super()._finalize_specific()
        # Callers link this module in, and must be able to merge its copies with their others.
        for function in copies:
            function.linkage = Linkage.linkonce_odr


class KernelCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        remove_outdated(function)
        self.state.library = _SelfContained(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        # Python has no numbers with lanes to give or to take.
        if any(map(lanes.holds_lanes, self.state.args)):
            self.state.flags.no_cpython_wrapper = True
        return super().compile_extra(function)


class ScalarCompiler(KernelCompiler):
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
