"""A compiled log density with its gradient, bound to its data.

The sampler reaches the kernel through a C function pointer and the data through a table of
addresses. So the graph that PyTensor compiles is tiny and the same for every model, and new data
never recompile a kernel. A model declares its data as a NamedTuple of `kernel.Vector` and its
kin, floats, ints and other such tuples, and then writes:

    @entry_point
    def entry(x, gradient, size, table):
        return log_posterior(unpack(table, Data), carray(x, size), carray(gradient, size))

where `log_posterior` returns the value and adds to the gradient, which arrives as zeros.
"""

import ctypes
import typing
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array
from numba.np.numpy_support import as_dtype

from models.engine.kernel import OPTIONS, Indices, KernelCompiler, ScalarCompiler, Vector
from models.engine.stamp import stamped

_REALS = types.CPointer(types.float64)
SIGNATURE = types.float64(_REALS, _REALS, types.int64, types.CPointer(types.int64))
PROTOTYPE = ctypes.CFUNCTYPE(
    ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64, ctypes.c_void_p
)


def entry_point(function: Callable[..., float]) -> Callable[[], Any]:
    """Give a kernel a C entry, compiled or loaded when a `LogDensity` first needs it."""
    stamped(function)
    return cache(lambda: numba.cfunc(SIGNATURE, pipeline_class=KernelCompiler, **OPTIONS)(function))


def scalar_entry_point(function: Callable[..., float]) -> Callable[[], Any]:
    """The same for a model made of `scalar_kernel`s."""
    stamped(function)
    return cache(lambda: numba.cfunc(SIGNATURE, pipeline_class=ScalarCompiler, **OPTIONS)(function))


class LogDensity:
    """Call it with a point of `size` unconstrained numbers for the value and the gradient."""

    def __init__(self, entry: Callable[[], Any], data: tuple[Any, ...], size: int) -> None:
        self.size = size
        self.data = conform(data)  # The handle holds only addresses: this keeps the arrays alive.
        self.handle = np.array([entry().address, *_words(self.data)], dtype=np.int64)

    def __call__(self, x: Vector) -> tuple[float, Vector]:
        if np.shape(x) != (self.size,):
            raise ValueError(f"expected {self.size} numbers, got shape {np.shape(x)}")
        return evaluate(self.handle, x)


def evaluate(handle: Indices, x: Vector) -> tuple[float, Vector]:
    x = np.ascontiguousarray(x, dtype=np.float64)
    gradient = np.zeros_like(x)
    function = PROTOTYPE(int(handle[0]))
    return function(x.ctypes.data, gradient.ctypes.data, x.size, handle[1:].ctypes.data), gradient


def conform(data: Any) -> Any:
    """The same tuple with each field of exactly its declared type."""
    values, declaration = [], data.__class__
    for name, value, kind in zip(data._fields, data, _field_types(declaration), strict=True):
        if isinstance(kind, types.Array):
            value = np.array(value, dtype=as_dtype(kind.dtype), order="C")
            if value.ndim != kind.ndim:
                raise TypeError(f"{name} has {value.ndim} dimensions, not {kind.ndim}")
        elif isinstance(kind, types.BaseNamedTuple):
            value = conform(value)
        else:
            value = float(value) if kind == types.float64 else int(value)
        values.append(value)
    return declaration(*values)


@cache
def _field_types(declaration: type) -> tuple[Any, ...]:
    scalars = {float: types.float64, int: types.int64}
    return tuple(
        hint.__metadata__[0]
        if hasattr(hint, "__metadata__")
        else scalars.get(hint) or _tuple_type(hint)
        for hint in typing.get_type_hints(declaration, include_extras=True).values()
    )


def _tuple_type(declaration: type) -> Any:
    return types.BaseTuple.from_types(_field_types(declaration), declaration)


def _words(value: Any) -> list[int]:
    if isinstance(value, tuple):
        return [word for field in value for word in _words(field)]
    if isinstance(value, np.ndarray):
        return [value.ctypes.data, *value.shape, *value.strides]
    return [int(np.array(value).view(np.int64)) if isinstance(value, float) else value]


@intrinsic
def call(typing_context: Any, address: Any, x: Any, gradient: Any, size: Any, table: Any) -> Any:
    """In a kernel, call an entry point. All but the size are addresses."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kinds = [context.get_value_type(kind) for kind in SIGNATURE.args]
        function = builder.inttoptr(
            arguments[0], ir.FunctionType(ir.DoubleType(), kinds).as_pointer()
        )
        passed = [
            word if kind == word.type else builder.inttoptr(word, kind)
            for word, kind in zip(arguments[1:], kinds, strict=True)
        ]
        return builder.call(function, passed)

    return types.float64(address, x, gradient, size, table), generate


@intrinsic
def unpack(typing_context: Any, table: Any, declaration: Any) -> Any:
    """In a kernel, rebuild the tuple that `_words` flattened.

    The arrays own no memory, so chains on different cores do not fight over reference counts.
    """
    whole = _tuple_type(declaration.instance_class)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        positions = iter(range(2**31))

        def word() -> Any:
            return builder.load(cgutils.gep_inbounds(builder, arguments[0], next(positions)))

        def read(kind: Any) -> Any:
            if isinstance(kind, types.BaseNamedTuple):
                return context.make_tuple(builder, kind, [read(field) for field in kind.types])
            if not isinstance(kind, types.Array):
                return builder.bitcast(word(), context.get_value_type(kind))
            array = context.make_array(kind)(context, builder)
            populate_array(
                array,
                data=builder.inttoptr(word(), array.data.type),
                shape=[word() for _ in range(kind.ndim)],
                strides=[word() for _ in range(kind.ndim)],
                itemsize=8,
                meminfo=None,
            )
            return array._getvalue()

        return read(whole)

    return whole(table, declaration), generate
