"""PyMC and nutpie: a compiled density as a PyMC model, and NUTS chains on any PyMC model.

Everything that differs between PyMC 5 with ArviZ 0.23 and PyMC 6 with ArviZ 1 is in this module.
"""

import dataclasses
import logging
import math
import os
import warnings
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
import pyarrow
from numba import types
from numpy.typing import NDArray

from models.engine.caches import import_arviz, pytensor_flags
from models.engine.density import LogDensity, call, entry_point, evaluate, unpack
from models.engine.kernel import Matrix, Vector
from models.engine.stamp import stamp, stamped

# Numba does all the compiling, so PyTensor must not look for a C compiler.
os.environ["PYTENSOR_FLAGS"] = pytensor_flags(os.environ.get("PYTENSOR_FLAGS", "cxx="))
with warnings.catch_warnings():
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
    import_arviz()
    import nutpie
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt
    from pytensor.gradient import DisconnectedType
    from pytensor.graph.basic import Apply
    from pytensor.graph.op import Op
    from pytensor.graph.replace import graph_replace
    from pytensor.link.numba.dispatch.basic import register_funcify_default_op_cache_key

__all__ = ["as_pymc_model", "compile_density", "compile_model", "pm", "pt", "pytensor", "run_chain"]

log = logging.getLogger(__name__)

_RECOVERABLE = 3  # Tells nutpie that a step diverged.
# The series whose C callbacks are known. Calling one with other arguments could crash.
_KNOWN_NUTPIE = "0.16."
# By ArviZ's name, nutpie's.
STATISTICS = {
    "diverging": "diverging",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "acceptance_rate": "mean_tree_accept",
    "energy": "energy",
    "lp": "logp",
}


class DensityOp(Op):
    """(point, handle) to (log density, gradient), in one call of the kernel."""

    __props__ = ()

    def make_node(self, x: Any, handle: Any) -> Apply:  # type: ignore[override]
        return Apply(self, [x, handle], [pt.dscalar(), x.type()])

    def perform(self, node: Any, inputs: Any, output_storage: Any) -> None:
        value, output_storage[1][0] = evaluate(inputs[1], inputs[0])
        output_storage[0][0] = np.array(value)

    def connection_pattern(self, node: Any) -> list[list[bool]]:
        return [[True, False], [False, False]]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        return [cotangents[0] * outputs[1], DisconnectedType()()]

    if not hasattr(Op, "pullback"):
        L_op = pullback  # type: ignore[assignment]


@register_funcify_default_op_cache_key(DensityOp)
def _density_in_numba(op: DensityOp, **_: Any) -> Any:
    @numba.njit
    def density(x: Any, handle: Any) -> Any:
        # Both inputs are contiguous: the sampler's own point, and `LogDensity.handle`.
        gradient = np.zeros(x.size)
        value = np.empty(())
        value[()] = call(
            handle[0], x.ctypes.data, gradient.ctypes.data, x.size, handle[1:].ctypes.data
        )
        return value, gradient

    # PyTensor has a cache of its own, whose key takes a number as the version.
    return density, int(stamp(__file__), 16)


def as_pymc_model(density: LogDensity) -> Any:
    """The density as a PyMC model of one unconstrained vector, `point`."""
    model = _model_of(density.size, pt.constant(density.handle))
    model.density = density  # Keeps alive the data that the handle points to.
    return model


def _model_of(size: Any, handle: Any) -> Any:
    with pm.Model(check_bounds=False) as model:
        point = pm.Flat("point", shape=(size,))
        pm.Potential("log_posterior", DensityOp()(point, handle)[0])  # type: ignore[index]
    return model


def compile_model(model: Any) -> Any:
    """Any PyMC model, compiled by nutpie."""
    # The mode applies to what PyMC compiles on the side, which runs once or never.
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        return nutpie.compile_pymc_model(model, backend="numba", var_names=[])


def compile_density(density: LogDensity) -> Any:
    """What `compile_model(as_pymc_model(density))` gives, without its cost.

    nutpie's own C callbacks take seconds to compile, for each size and in each process. Ours rest
    on its private parts, so where those have changed, the cost is paid.
    """
    if shortcut_works():
        return _with_own_callbacks(density)
    compiled = compile_model(as_pymc_model(density))
    # The compiled code holds only the addresses of the data, which this keeps alive.
    object.__setattr__(compiled, "_density", density)
    return compiled


class _Bell(NamedTuple):
    centre: float


@entry_point
def _bell(x: Any, gradient: Any, size: int, table: Any) -> float:
    gradient[0] = unpack(table, _Bell).centre - x[0]
    return -0.5 * gradient[0] ** 2


@cache
def shortcut_works() -> bool:
    """Whether a short chain on our own callbacks finds a known normal distribution."""
    try:
        if not nutpie.__version__.startswith(_KNOWN_NUTPIE):
            raise ValueError(f"it has the version {nutpie.__version__}")
        compiled = _with_own_callbacks(LogDensity(_bell, _Bell(10.0), 1))
        points, _ = run_chain(compiled, np.zeros(1), tune=100, draws=100, seed=1)
        if not (abs(points.mean() - 10) < 1 and 0.3 < points.std() < 3):
            raise ValueError("a trial gave the wrong draws")
    except Exception as error:
        log.warning("nutpie is not as expected (%s), so each fit takes longer to compile", error)
        return False
    return True


def _with_own_callbacks(density: LogDensity) -> Any:
    from nutpie.compile_pymc import CompiledPyMCModel

    log_density, copy = _callbacks()
    shapes = {"point": (density.size,)}
    fields = {
        "compiled_logp_func": log_density,
        "compiled_expand_func": copy,
        "user_data": np.r_[density.handle.size, density.handle],
        "n_expanded": density.size,
        "shape_info": (["point"], [slice(0, density.size)], [shapes["point"]]),
        "logp_func": density,  # Unused by nutpie, but keeps the data alive while a chain runs.
        "_n_dim": density.size,
        "_shapes": shapes,
        "_coords": {},
    }
    unused = dict.fromkeys(field.name for field in dataclasses.fields(CompiledPyMCModel))
    return CompiledPyMCModel(**unused | fields)  # type: ignore[arg-type]


@cache
def _callbacks() -> tuple[Any, Any]:
    """The log density and gradient of the PyMC model, of any size, as nutpie calls them."""
    length, handle = pt.lscalar("length"), pt.lvector("handle")
    model = _model_of(length, handle)
    (point,) = model.value_vars
    outputs = graph_replace([model.logp(), model.dlogp()], {length: point.shape[0]})
    compiled = pytensor.function([point, handle], outputs, mode="NUMBA").vm.jit_fn
    reals, size, words = types.CPointer(types.float64), types.int64, types.CPointer(types.int64)

    @numba.cfunc(types.int64(size, reals, reals, reals, words))
    def log_density(size: int, point: Any, gradient: Any, value: Any, data: Any) -> int:
        total, slopes = compiled(numba.carray(point, size), numba.carray(data, data[0] + 1)[1:])
        value[0] = check = total[()]
        for at in range(size):
            gradient[at] = slopes[at]
            check += slopes[at]
        return 0 if math.isfinite(check) else _RECOVERABLE

    return log_density, numba.cfunc(types.int64(size, size, reals, reals, words), cache=True)(_copy)


@stamped
def _copy(size: int, same_size: int, point: Any, draw: Any, data: Any) -> int:
    for at in range(size):
        draw[at] = point[at]
    return 0


def run_chain(
    compiled: Any, start: Vector, *, tune: int, draws: int, seed: int, **settings: Any
) -> tuple[Matrix, dict[str, NDArray[Any]]]:
    """One chain from `start`: its unconstrained draws, and the sampler's statistics of each."""
    sampler = nutpie.sample(
        dataclasses.replace(compiled, initial_point_func=lambda seed: start.copy()),
        tune=tune,
        draws=draws,
        chains=1,
        cores=1,
        seed=seed,
        progress_bar=False,
        return_raw_trace=True,
        blocking=False,
        **settings,
    )
    # The raw Arrow trace is the same in both nutpie series; what they convert it to is not.
    ((values,), (statistics,)) = sampler.wait().get_arrow_trace()

    def column(batch: Any, name: str) -> NDArray[Any]:
        array = pyarrow.array(batch.column(name)).slice(tune)
        if hasattr(array, "flatten"):
            array = array.flatten()
        return array.to_numpy(zero_copy_only=False)

    points = np.hstack([column(values, name).reshape(draws, -1) for name in values.column_names])
    return points, {name: column(statistics, own) for name, own in STATISTICS.items()}
