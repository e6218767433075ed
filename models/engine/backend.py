"""PyMC and nutpie: a compiled density as a PyMC model, and NUTS chains on any PyMC model.

Everything that differs between PyMC 5 with ArviZ 0.23 and PyMC 6 with ArviZ 1 is in this module.
"""

import dataclasses
import os
import warnings
from functools import lru_cache
from typing import Any

import numba
import numpy as np
import pyarrow
from numpy.typing import NDArray

from models.engine.density import LogDensity, call, evaluate
from models.engine.kernel import Matrix, Vector

# Numba does all the compiling, so PyTensor must not look for a C compiler.
os.environ.setdefault("PYTENSOR_FLAGS", "cxx=")
with warnings.catch_warnings():
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
    import nutpie
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt
    from pytensor.gradient import DisconnectedType
    from pytensor.graph.basic import Apply
    from pytensor.graph.op import Op
    from pytensor.link.numba.dispatch.basic import register_funcify_default_op_cache_key

__all__ = ["as_pymc_model", "compile_density", "compile_model", "pm", "pt", "pytensor", "run_chain"]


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

    return density


def as_pymc_model(density: LogDensity) -> Any:
    """The density as a PyMC model of one unconstrained vector, `point`."""
    model = _model_of(density.size, density.handle)
    model.density = density  # Keeps alive the data that the handle points to.
    return model


def _model_of(size: int, handle: NDArray[np.int64]) -> Any:
    with pm.Model(check_bounds=False) as model:
        point = pm.Flat("point", shape=size)
        shared = pytensor.shared(handle, name="handle")
        pm.Potential("log_posterior", DensityOp()(point, shared)[0])  # type: ignore[index]
    return model


def compile_model(model: Any) -> Any:
    # The mode applies to what PyMC compiles on the side, which runs once or never.
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        return nutpie.compile_pymc_model(model, backend="numba", var_names=[])


def compile_density(density: LogDensity) -> Any:
    compiled = _compiled_of_size(density.size).with_data(handle=density.handle)
    # The handle holds bare addresses, so the data must live as long as any chain that runs.
    return dataclasses.replace(compiled, logp_func=(compiled.logp_func, density))


@lru_cache(maxsize=64)
def _compiled_of_size(size: int) -> Any:
    return compile_model(_model_of(size, np.zeros(2, dtype=np.int64)))


def run_chain(
    compiled: Any, start: Vector, *, tune: int, draws: int, seed: int, **settings: Any
) -> tuple[Matrix, dict[str, NDArray[Any]]]:
    """One chain from `start`: its unconstrained draws, and `diverging` and `n_steps` for each."""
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
    return points, {name: column(statistics, name) for name in ("diverging", "n_steps")}
