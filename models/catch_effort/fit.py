"""Sample the posterior of one region."""

import numpy as np
import xarray as xr

from models.catch_effort.assumptions import Assumptions
from models.catch_effort.logbooks import Logbooks
from models.catch_effort.posterior import log_density, parameters
from models.engine.kernel import Matrix, Vector
from models.engine.sampling import Posterior, Sampler, Tuning, sample

# With many stocks the posterior is so nearly normal that long steps are safe, and half the cost.
_MANY_STOCKS = 100
_LARGE = Tuning(tune=150, draws=1400, target_accept=0.65)
_SMALL = Tuning(tune=300, draws=1000, target_accept=0.85)
# Pressure falls as density rises, so the two have the same rank diagnostics.
JUDGED = ("density", "catchability", "dispersion")


def fit(
    books: Logbooks, assumptions: Assumptions, sampler: Sampler, tuning: Tuning | None = None
) -> Posterior:
    density = log_density(books, assumptions)

    def start(generator: np.random.Generator) -> Vector:
        return generator.normal(size=density.size)

    def expand(points: Matrix, _: np.random.Generator) -> xr.Dataset:
        return labelled(books, *parameters(density, points))

    tuning = tuning or (_LARGE if len(books.days) >= _MANY_STOCKS else _SMALL)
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
