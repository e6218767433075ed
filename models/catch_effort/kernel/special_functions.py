"""Logarithm, exponential and log-gamma in plain arithmetic, so that loops over them vectorise.

Numba's own call the C library, one number at a time.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np

from models.engine.kernel import OPTIONS, Vector
from models.engine.stamp import stamped

STIRLING_FROM = 8.0
_LOG_2 = math.log(2)
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


def inner(function: Callable[..., Any], **options: bool) -> Any:
    """A kernel that only other kernels call. Without an entry for Python it compiles faster."""
    options |= {**OPTIONS, "cache": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**options)(stamped(function))


inlined = partial(inner, forceinline=True)


@inlined
def _log(value: float, less_one: float) -> float:
    """log(value), given also value − 1, which keeps every digit when value is near 1."""
    bits = np.float64(value).view(np.int64)
    power = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (power << 52)).view(np.float64)
    step = less_one if power == 0 else mantissa - 1
    s = step / (2 + step)
    s2 = s * s
    s4 = s2 * s2
    odd = 2 / 3 + s4 * (2 / 7 + s4 * (2 / 11 + s4 * (2 / 15 + s4 * (2 / 19))))
    even = 2 + s4 * (2 / 5 + s4 * (2 / 9 + s4 * (2 / 13 + s4 * (2 / 17))))
    return np.float64(np.int32(power)) * _LOG_2 + s * (even + s2 * odd)


@inlined
def stirling(base: float, count: float) -> tuple[float, float]:
    top, ratio = base + count, count / base
    growth = _log(1 + ratio, ratio)
    r = 1 / top
    r2 = r * r
    tail = r * (1 / 12 - r2 * (1 / 360 - r2 * (1 / 1260 - r2 * (1 / 1680 - r2 * (1 / 1188)))))
    slope = r2 * (1 / 12 - r2 * (1 / 120 - r2 * (1 / 252 - r2 * (1 / 240 - r2 * (1 / 132)))))
    return (top - 0.5) * growth - count + tail, growth - 0.5 * r - slope


@inner
def gamma_terms(base: Vector, count: Vector, weight: Vector, small: bool, slope: Vector) -> float:
    """The weighted sum of E(base, count), where for any base > 0 and count ≥ 0

        lgamma(base + count) − lgamma(base) = E(base, count) − E(base, 0) + count · log(base).

    E holds nothing of the size of base, so the difference survives a base of 1e30. Each `slope`
    is set to digamma(base + count) − log(base). `small` must be true if any base is below
    STIRLING_FROM, and the same for the two terms of a difference.
    """
    total = 0.0
    if not small:
        for index in range(len(slope)):
            value, slope[index] = stirling(base[index], count[index])
            total += weight[index] * value
        return total
    for index in range(len(slope)):
        # Γ(z) = Γ(z + 8) / (z (z + 1) … (z + 7)), with the factors paired from both ends.
        value, rate = stirling(base[index], count[index] + STIRLING_FROM)
        z = base[index] + count[index]
        pair = z * (z + 7)
        product = pair * (pair + 6) * (pair + 10) * (pair + 12)
        derivative = (2 * z + 7) * (720 + pair * (504 + pair * (84 + 4 * pair)))
        total += weight[index] * (value - _log(product, product - 1))
        slope[index] = rate - derivative / product
    return total


@inner
def pressures(hazard: Vector, pressure: Vector, escape: Vector, weight: Vector) -> float:
    """Set escape = exp(−hazard) and pressure = 1 − escape; sum weight · log(pressure).

    Each hazard must be in (0, 700).
    """
    total = 0.0
    for index in range(len(hazard)):
        halvings = np.int32(hazard[index] / _LOG_2 + 0.5)
        r = halvings * _LOG_2 - hazard[index]
        r2 = r * r
        odd = 1 / 362880 + r2 * (1 / 39916800 + r2 / 6227020800)
        odd = 1 + r2 * (1 / 6 + r2 * (1 / 120 + r2 * (1 / 5040 + r2 * odd)))
        even = 1 / 40320 + r2 * (1 / 3628800 + r2 / 479001600)
        even = 1 / 2 + r2 * (1 / 24 + r2 * (1 / 720 + r2 * even))
        less_one = r * (odd + r * even)
        spared = (1 + less_one) * np.int64((1023 - halvings) << 52).view(np.float64)
        taken = -less_one if halvings == 0 else 1 - spared
        pressure[index], escape[index] = taken, spared
        total += weight[index] * _log(taken, -spared)
    return total
