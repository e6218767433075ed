"""Sample the posterior of one region."""

import numpy as np
import xarray as xr

from models.catch_effort.assumptions import Assumptions
from models.catch_effort.logbooks import Logbooks
from models.catch_effort.posterior import log_density, parameters
from models.engine.kernel import Matrix, Vector
from models.engine.sampling import Posterior, Sampler, Tuning, sample

TUNING = Tuning(tune=200, draws=800)
# Pressure falls as density rises, so the two have the same rank diagnostics.
JUDGED = ("density", "catchability", "dispersion")


def fit(
    books: Logbooks, assumptions: Assumptions, sampler: Sampler, tuning: Tuning = TUNING
) -> Posterior:
    density = log_density(books, assumptions)

    def start(generator: np.random.Generator) -> Vector:
        return generator.normal(size=density.size)

    def expand(points: Matrix, _: np.random.Generator) -> xr.Dataset:
        return labelled(books, *parameters(density, points))

    return sample(density, start, expand, sampler, tuning, JUDGED)


def labelled(
    books: Logbooks, catchability: Matrix, dispersion: Vector, abundance: Matrix
) -> xr.Dataset:
    """The reported parameters, each with a dimension `sample`."""
    return xr.Dataset(
        {
            "density": books.label_stocks(abundance / books.area),
            "catchability": books.label_cells(catchability),
            "dispersion": ("sample", dispersion),
            "hunting_pressure": books.label_stocks(books.total_bag / abundance),
        }
    )
