"""Sampling any model that is written in plain PyMC, until it converges."""

from typing import Any

import numpy as np
import xarray as xr

from models.engine import backend
from models.engine.backend import pm, pytensor
from models.engine.kernel import Matrix, Vector
from models.engine.samplers.sampling import (
    Posterior,
    Sampler,
    Tuning,
    finite_start,
    sample_compiled,
)
from models.result import CannotFit

_TUNING = Tuning(tune=700, draws=1000, target_accept=0.85)
_JITTER = 0.5


def dimensions_of(model: Any) -> dict[str, tuple[str, ...]]:
    """Of each free and each deterministic variable. An unnamed one is named as ArviZ would."""
    if not isinstance(model, pm.Model):
        raise CannotFit(f"`model` gave a {type(model).__name__}. It must return a pymc.Model.")
    found = {}
    for variable in (*model.free_RVs, *model.deterministics):
        given = model.named_vars_to_dims.get(variable.name) or [None] * variable.ndim
        found[variable.name] = tuple(
            name or f"{variable.name}_dim_{axis}" for axis, name in enumerate(given)
        )
    return found


# What is compiled here runs once for each draw at most, so it is not worth optimising.
@pytensor.config.change_flags(mode="FAST_COMPILE")
def sample_model(model: Any, sampler: Sampler) -> Posterior:
    """Convergence is judged on all the variables of `dimensions_of`."""
    if discrete := [variable.name for variable in model.discrete_value_vars]:
        raise CannotFit(
            f"The sampler needs continuous variables, and {discrete[0]} is discrete. Give it "
            "`observed`, sum it out of the model, or use a continuous distribution."
        )
    dimensions, initial = dimensions_of(model), model.initial_point(sampler.seed)
    labels = {name: list(own) for name, own in model.coords.items() if own is not None}
    # nutpie refuses many kinds of label, such as int32, and needs none.
    model.coords.update({name: tuple(range(len(own))) for name, own in labels.items()})
    parts = [initial[variable.name] for variable in model.value_vars]
    centre, ends = np.concatenate([p.ravel() for p in parts]), np.cumsum([p.size for p in parts])
    variables = model.replace_rvs_by_values([model[name] for name in dimensions])
    values_at, log_densities = (
        pytensor.function(model.value_vars, outputs, on_unused_input="ignore")
        for outputs in (variables, model.logp(sum=False))
    )

    def split(point: Vector) -> list[Any]:
        pieces = zip(np.split(point, ends[:-1]), parts, strict=True)
        return [piece.reshape(part.shape) for piece, part in pieces]

    def expand(points: Matrix, _: np.random.Generator) -> xr.Dataset:
        columns = zip(*(values_at(*split(point)) for point in points), strict=True)
        draws = xr.Dataset(
            {
                name: (("sample", *own), np.array(values))
                for (name, own), values in zip(dimensions.items(), columns, strict=True)
            }
        )
        return draws.assign_coords({name: labels[name] for name in labels if name in draws.dims})

    start = finite_start(
        lambda generator: centre + generator.uniform(-_JITTER, _JITTER, len(centre)),
        lambda point: all(np.isfinite(term).all() for term in log_densities(*split(point))),
    )
    return sample_compiled(backend.compile_model(model), start, expand, sampler, _TUNING)
