"""A log density that is worked out at several points at once, one in each of the `lanes`.

Its entry point has the usual signature, but reads its point as `abreast(x, size)`, and writes the
gradient and then the value to `abreast(gradient, size + 1)`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import carray, types
from numba.extending import intrinsic, overload

from models.engine.density import PROTOTYPE, LogDensity, call, entry_point, unpack
from models.engine.kernel import Indices, Matrix, Vector, kernel
from models.engine.lanes import LANES, lanes

_ALIGNMENT = 8 * LANES


def abreast(pointer: Any, size: int) -> Any:
    """In a kernel, the array of lanes at an address that `_aligned` or Numba has given."""
    raise NotImplementedError


@overload(abreast)
def _abreast(pointer, size):  # type: ignore[no-untyped-def]
    return lambda pointer, size: carray(_to_lanes(pointer), size)


@intrinsic
def _to_lanes(typing_context: Any, pointer: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))

    return types.CPointer(lanes)(pointer), generate


@kernel
def call_inner(handle: Indices, x: Vector, gradient: Vector) -> float:
    """The value of the density that a change of coordinates wraps, with lanes or without.

    gradient: zeros, one more than `x` has. An entry point returns its value or writes it there.
    """
    value = call(handle[0], x.ctypes.data, gradient.ctypes.data, len(x), handle[1:].ctypes.data)
    return value + gradient[len(x)]


class AbreastDensity(LogDensity):
    """As a `LogDensity`, it puts the one point into every lane.

    together: the handle of the entry point itself.
    """

    def __init__(self, entry: Callable[[], Any], data: tuple[Any, ...], size: int) -> None:
        self._own = LogDensity(entry, data, size)
        self.together = self._own.handle
        super().__init__(_alone, _Inner(self.together), size)
        # The handle holds only the addresses of the first, which this keeps alive.
        self._wrapping, self.data = self.data, self._own.data


class Evaluator:
    """One thread's room for `x`, (size, lane), and for what is `found`: `gradient`, `value`."""

    def __init__(self, density: AbreastDensity) -> None:
        self._density = density
        self.x, self.found = _aligned(density.size), _aligned(density.size + 1)
        self.gradient, self.value = self.found[:-1], self.found[-1]

    def evaluate(self) -> None:
        handle, x, found = self._density.together, self.x, self.found
        found.fill(0.0)
        PROTOTYPE(int(handle[0]))(x.ctypes.data, found.ctypes.data, len(x), handle[1:].ctypes.data)


def gradients_at(density: LogDensity, points: Matrix) -> Matrix:
    if not isinstance(density, AbreastDensity):
        return np.array([density(point)[1] for point in points])
    room, found = Evaluator(density), np.empty_like(points)
    for first in range(0, len(points), LANES):
        some = points[first : first + LANES]
        room.x.T[: len(some)] = some
        room.evaluate()
        found[first : first + LANES] = room.gradient.T[: len(some)]
    return found


def _aligned(size: int) -> Matrix:
    room = np.zeros((size + 1) * LANES)
    first = -room.ctypes.data % _ALIGNMENT // room.itemsize
    return room[first : first + size * LANES].reshape(size, LANES)


class _Inner(NamedTuple):
    handle: Indices


@entry_point
def _alone(point: Any, slope: Any, size: int, table: Any) -> float:
    handle = unpack(table, _Inner).handle
    room = np.zeros((2 * size + 1, LANES))  # Numba aligns its arrays for four lanes.
    for i in range(size):
        for lane in range(LANES):
            room[i, lane] = point[i]
    call(handle[0], room.ctypes.data, room[size:].ctypes.data, size, handle[1:].ctypes.data)
    for i in range(size):
        slope[i] += room[size + i, 0]
    return room[2 * size, 0]
