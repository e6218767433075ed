"""How a fit's hunting pressures and densities go with the areas of its units."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import special

from models.catch_effort.inputs.logbooks import Logbooks, Reals

_LEAST_FREEDOM = 2
# A slope is clear when its 95% interval excludes 0, and it is large enough to matter.
_SURE, _LEAST_SLOPE = 0.975, 0.2


@dataclass(frozen=True)
class Slope:
    """The power of area that a quantity goes as. The units, not their seasons, give its error."""

    value: float
    se: float
    freedom: int

    @property
    def clear(self) -> bool:
        return abs(self.value) > max(_LEAST_SLOPE, special.stdtrit(self.freedom, _SURE) * self.se)


@dataclass(frozen=True)
class AreaSlopes:
    pressure: Slope
    density: Slope

    @property
    def suspect(self) -> bool:
        """A wrong area exponent tilts pressure one way and density the other. Pressure alone
        proves nothing, since large units may really be hunted harder."""
        opposed = self.pressure.value * self.density.value < 0
        return bool(opposed and self.pressure.clear and self.density.clear)


def area_slopes(books: Logbooks, draws: xr.Dataset) -> AreaSlopes | None:
    """Among the units of each territory type; None where they are too few, or of one size.

    Each type finds its own scale, so a difference between types says nothing about area.
    """
    abundance = np.median(books.stock_draws(draws["density"]), axis=0) * books.area
    bag, animals, ground, seasons = (
        np.bincount(books.stock_unit, values, len(books["unit"]))
        for values in (books.total_bag, abundance, books.area, None)
    )
    hunted = bag > 0
    kind = np.unique(books.unit_type[hunted], return_inverse=True)[1]

    def within_type(top: np.ndarray, bottom: np.ndarray) -> Reals:
        logs = np.log(top[hunted] / bottom[hunted])
        return logs - (np.bincount(kind, logs) / np.bincount(kind))[kind]

    size, freedom = within_type(ground, seasons), len(kind) - len(set(kind)) - 1
    if freedom < _LEAST_FREEDOM or np.ptp(size) < 1e-6:
        return None

    def slope(logs: Reals) -> Slope:
        value = size @ logs / (size @ size)
        scatter = np.sum((logs - value * size) ** 2) / freedom
        return Slope(float(value), float(np.sqrt(scatter / (size @ size))), freedom)

    return AreaSlopes(slope(within_type(bag, animals)), slope(within_type(animals, ground)))
