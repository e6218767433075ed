"""A vector of rates, and in plain NumPy all that follows from it.

These functions take any leading dimensions and complex numbers, so `jacobian` can differentiate
them to the last digit.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

Array = NDArray[Any]


class Quantity(NamedTuple):
    parameter: str
    size_class: int | None = None
    to_class: int | None = None


@dataclass(frozen=True)
class Layout:
    """Where each rate is in the vector. The growth steps come first and reporting last."""

    classes: int

    @property
    def size(self) -> int:
        return self.recapture.stop + 1

    @property
    def natural(self) -> slice:
        return self._block(0)

    @property
    def hunting(self) -> slice:
        return self._block(1)

    @property
    def recapture(self) -> slice:
        return self._block(2)

    def _block(self, index: int) -> slice:
        first = self.classes * (self.classes - 1) // 2 + index * self.classes
        return slice(first, first + self.classes)

    def transition(self, rates: Array) -> Array:
        """(..., class, to class)."""
        growth = np.zeros((*rates.shape[:-1], self.classes, self.classes), rates.dtype)
        growth[..., range(self.classes), range(self.classes)] = 1
        for step, (i, j) in enumerate(self._pairs(1)):
            growth[..., i, j] = growth[..., i, j - 1] * rates[..., step]
            growth[..., i, j - 1] -= growth[..., i, j]
        return growth

    def _pairs(self, rise: int) -> list[tuple[int, int]]:
        return [(i, j) for i in range(self.classes - 1) for j in range(i + rise, self.classes)]

    def survival(self, rates: Array) -> Array:
        return (1 - rates[..., self.natural]) * (1 - rates[..., self.hunting])

    def recovery(self, rates: Array) -> Array:
        return (1 - rates[..., self.natural]) * rates[..., self.hunting] * rates[..., -1:]

    @property
    def quantities(self) -> list[Quantity]:
        """What is reported, in the order of `values`."""
        by_class = (
            "natural_mortality",
            "hunting_mortality",
            "recapture_probability",
            "survival",
            "recovery_probability",
        )
        return [
            *(Quantity("growth", i, j) for i, j in self._pairs(0)),
            *(Quantity(name, index) for name in by_class for index in range(self.classes)),
            Quantity("reporting_probability"),
        ]

    def values(self, rates: Array) -> Array:
        origins, ends = np.array(self._pairs(0), dtype=int).reshape(-1, 2).T
        growth = self.transition(rates)[..., origins, ends]
        by_class = rates[..., self.natural.start : -1], self.survival(rates), self.recovery(rates)
        return np.concatenate([growth, *by_class, rates[..., -1:]], axis=-1)


def cell_chances(rates: Array, marking: xr.Dataset) -> dict[str, Array]:
    """The chance of each cell of `recaptured`, `recovered` and `never`, for one release."""
    seasons, classes = marking["never"].shape
    layout = Layout(classes)
    growth = layout.transition(rates)
    survive = growth * layout.survival(rates)[..., None, :]
    report = growth * layout.recovery(rates)[..., None, :]
    unseen = np.zeros((*rates.shape[:-1], seasons * classes, classes), rates.dtype)
    recaptured, recovered = [], []
    records = zip(marking["trapped"].values, marking["tags_read"].values, strict=True)
    for season, (trapped, tags_read) in enumerate(records):
        recaptured.append(unseen * rates[..., None, layout.recapture] * trapped)
        unseen = unseen - recaptured[-1] + np.eye(seasons * classes, classes, -season * classes)
        recovered.append(unseen @ report * tags_read)
        unseen = unseen @ survive
    shape = (*rates.shape[:-1], seasons, classes, seasons, classes)
    caught, shot = (np.stack(cells, axis=-2).reshape(shape) for cells in (recaptured, recovered))
    return {
        "recaptured": caught,
        "recovered": shot,
        "never": 1 - (caught + shot).sum(axis=(-1, -2)),
    }


def releases(marking: xr.Dataset) -> Array:
    """(season, class)."""
    seen = (marking["recaptured"].values + marking["recovered"].values).sum(axis=(2, 3))
    return seen + marking["recovered_unweighed"].values.sum(axis=2) + marking["never"].values


def jacobian(function: Callable[[Array], Array], point: Array) -> tuple[Array, Array]:
    """The function's values, and their derivatives (input, output), by a complex step."""
    values = function(point + 1e-30j * np.eye(len(point)))
    return values[0].real, values.imag / 1e-30
