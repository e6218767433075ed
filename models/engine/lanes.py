"""A Numba number that holds one value for each of four chains, in one vector register.

A kernel of short loops spends its time on indices and branches, which are the same for every
chain. Given arrays of these numbers, the same kernel works out four gradients in little more time
than one. Such a kernel makes its arrays with the `dtype` of those it is given, and never branches
on a parameter, except to skip a term that is 0: `==` asks of all lanes, and `!=` of any.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

LANES = 4

_REALS = ir.VectorType(ir.DoubleType(), LANES)
_WORDS = ir.VectorType(ir.IntType(64), LANES)
_HALF_WORDS = ir.VectorType(ir.IntType(32), LANES)


class _Lanes(types.Type):
    """An ordinary number stands for the same value in every lane."""

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Float | types.Integer) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if self.can_convert_from(context, other) else None


lanes = _Lanes("lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _REALS)


@lower_cast(types.Number, _Lanes)
def _in_every_lane(context: Any, builder: Any, given: Any, wanted: Any, value: Any) -> Any:
    value, found = context.cast(builder, value, given, types.float64), _REALS(ir.Undefined)
    for lane in range(LANES):
        found = builder.insert_element(found, value, ir.IntType(32)(lane))
    return found


def holds_lanes(kind: Any) -> bool:
    if isinstance(kind, types.BaseTuple):
        return any(map(holds_lanes, kind))
    return getattr(kind, "dtype", kind) is lanes


def _all(value: float, kind: Any = _REALS) -> Any:
    return kind([value] * LANES)


def _llvm(builder: Any, name: str, *values: Any) -> Any:
    kind = ir.FunctionType(_REALS, [_REALS] * len(values))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, values)


def _where(builder: Any, left: Any, relation: str, right: Any, then: Any, otherwise: Any) -> Any:
    """Where either side is NaN, it gives `otherwise`."""
    return builder.select(builder.fcmp_ordered(relation, left, right), then, otherwise)


def _polynomial(builder: Any, x: Any, coefficients: Sequence[float]) -> Any:
    """From the constant upwards. Halving it keeps the chain of dependent steps short."""
    terms = [_all(each) for each in coefficients]
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        odd = terms[-1:] if len(terms) % 2 else []
        terms = [*(_llvm(builder, "fmuladd", high, x, low) for low, high in pairs), *odd]
        x = builder.fmul(x, x)
    return terms[0]


# An instruction with a flag of its own is not reordered, whatever the kernel's options allow.
_AS_WRITTEN = ("nsz",)
_LOG_2 = (6.93147180369123816490e-01, 1.90821492927058770002e-10)  # Its first bits, and the rest.
_LEAST_EXPONENT, _MOST_EXPONENT = -708.0, 709.0
_LEAST_NORMAL = 2.2250738585072014e-308
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD


def _exp_less(builder: Any, x: Any, less: float) -> Any:
    """exp(x) − less, from x = k log 2 + r and the series of exp(r) − 1."""
    least, most = _all(_LEAST_EXPONENT), _all(_MOST_EXPONENT)
    rest = _where(builder, x, ">", least, _where(builder, x, "<", most, x, most), least)
    k = _llvm(builder, "rint", builder.fmul(rest, _all(1 / math.log(2))))
    for part in _LOG_2:
        rest = _llvm(builder, "fmuladd", k, _all(-part), rest)
    series = _polynomial(builder, rest, [1 / math.factorial(n) for n in range(1, 14)])
    exponent = builder.add(builder.sext(builder.fptosi(k, _HALF_WORDS), _WORDS), _all(1023, _WORDS))
    power = builder.bitcast(builder.shl(exponent, _all(52, _WORDS)), _REALS)
    whole = builder.fsub(power, _all(less), flags=_AS_WRITTEN)
    found = _llvm(builder, "fmuladd", power, builder.fmul(rest, series, flags=_AS_WRITTEN), whole)
    found = _where(builder, x, "<", least, _all(-less), found)
    return _where(builder, x, "<=", most, found, builder.fmul(x, _all(math.inf)))


def _log(builder: Any, x: Any) -> Any:
    """From x = 2^k m, with m near 1, and the series of artanh((m − 1) / (m + 1))."""
    bits, shift = builder.bitcast(x, _WORDS), _all(52, _WORDS)
    k = builder.ashr(builder.sub(bits, _all(_BITS_OF_ROOT_HALF, _WORDS)), shift)
    m = builder.bitcast(builder.sub(bits, builder.shl(k, shift)), _REALS)
    ratio = builder.fdiv(builder.fsub(m, _all(1.0)), builder.fadd(m, _all(1.0)))
    series = _polynomial(builder, builder.fmul(ratio, ratio), [2 / n for n in range(1, 22, 2)])
    k = builder.sitofp(builder.trunc(k, _HALF_WORDS), _REALS)
    found = _llvm(builder, "fmuladd", k, _all(math.log(2)), builder.fmul(ratio, series))
    found = _where(builder, x, "<", _all(math.inf), found, x)
    too_small = _where(builder, x, ">=", _all(0.0), _all(-math.inf), _all(math.nan))
    return _where(builder, x, ">=", _all(_LEAST_NORMAL), found, too_small)


def _log1p(builder: Any, x: Any) -> Any:
    """What the rounding of 1 + x loses is added again."""
    rounded = builder.fadd(x, _all(1.0), flags=_AS_WRITTEN)
    lost = builder.fsub(x, builder.fsub(rounded, _all(1.0), flags=_AS_WRITTEN), flags=_AS_WRITTEN)
    mended = _where(builder, _llvm(builder, "fabs", x), "<", _all(1.0), lost, _all(0.0))
    divisor = _where(builder, rounded, ">", _all(0.0), rounded, _all(1.0))
    return builder.fadd(_log(builder, rounded), builder.fdiv(mended, divisor), flags=_AS_WRITTEN)


def _differs(builder: Any, left: Any, right: Any) -> Any:
    mask = builder.bitcast(builder.fcmp_unordered("!=", left, right), ir.IntType(LANES))
    return builder.icmp_unsigned("!=", mask, mask.type(0))


def _define(function: Any, count: int, build: Callable[..., Any], result: Any = lanes) -> None:
    """Teach Numba `function` of `count` arguments, of which at least one has lanes."""

    def signature(*given: Any) -> Any:
        numbers = all(each is lanes or lanes.can_convert_from(None, each) for each in given)
        return result(*[lanes] * count) if numbers and lanes in given else None

    typers = {1: lambda x: signature(x), 2: lambda x, y: signature(x, y)}
    type_callable(function)(lambda context: typers[count])
    lower_builtin(function, *[_Lanes] * count)(
        lambda context, builder, signature, values: build(builder, *values)
    )


for _names, _instruction in (
    ((operator.add, operator.iadd), ir.IRBuilder.fadd),
    ((operator.sub, operator.isub), ir.IRBuilder.fsub),
    ((operator.mul, operator.imul), ir.IRBuilder.fmul),
    ((operator.truediv, operator.itruediv), ir.IRBuilder.fdiv),
):
    for _name in _names:
        _define(_name, 2, _instruction)
_define(operator.neg, 1, ir.IRBuilder.fneg)
_define(operator.ne, 2, _differs, types.boolean)
_define(operator.eq, 2, lambda builder, x, y: builder.not_(_differs(builder, x, y)), types.boolean)
_define(min, 2, lambda builder, x, y: _where(builder, y, "<", x, y, x))
_define(max, 2, lambda builder, x, y: _where(builder, y, ">", x, y, x))
_define(abs, 1, lambda builder, x: _llvm(builder, "fabs", x))
_define(math.sqrt, 1, lambda builder, x: _llvm(builder, "sqrt", x))
_define(math.exp, 1, lambda builder, x: _exp_less(builder, x, 0.0))
_define(math.expm1, 1, lambda builder, x: _exp_less(builder, x, 1.0))
_define(math.log, 1, _log)
_define(math.log1p, 1, _log1p)
