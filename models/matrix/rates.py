"""The vital rates that make a matrix. Every array may have leading dimensions, such as draws."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
GrowthTiming = Literal["before_mortality", "after_mortality"]


@dataclass(frozen=True)
class SexRates:
    """One sex's year.

    natural_survival: (..., class), the chance of living until the hunt.
    hunting_mortality: (..., class), the chance of being shot, having lived until the hunt.
    growth: (..., class, to class), upper triangular, with rows that sum to 1.
    newborn_growth: (..., to class), the class in which the young meet their first hunt. None lets
        them grow like any animal of the smallest class.
    """

    natural_survival: Array
    hunting_mortality: Array
    growth: Array
    newborn_growth: Array | None = None

    @property
    def growth_of_young(self) -> Array:
        return self.growth[..., 0, :] if self.newborn_growth is None else self.newborn_growth


@dataclass(frozen=True)
class VitalRates:
    """breeding_probability, litter_size: (..., class). postnatal_survival: (...).

    growth_timing: whether natural survival is that of the class reached or of the class left.
    """

    females: SexRates
    males: SexRates | None
    breeding_probability: Array
    litter_size: Array
    postnatal_survival: Array
    growth_timing: GrowthTiming = "before_mortality"

    @property
    def classes(self) -> int:
        return self.litter_size.shape[-1]

    @property
    def sexes(self) -> list[SexRates]:
        return [self.females] if self.males is None else [self.females, self.males]

    @property
    def young(self) -> Array:
        """Weaned young of either sex for each female of a class."""
        born = self.breeding_probability * self.litter_size / 2
        return born * self.postnatal_survival[..., None]


@dataclass(frozen=True)
class Preset:
    description: str
    class_names: tuple[str, ...]
    rates: VitalRates


PRESETS = {
    "gamelon2012": Preset(
        "Wild boar of Châteauvillain-Arc-en-Barrois (Gamelon et al. 2012, Table 2)",
        ("small", "medium", "large"),
        VitalRates(
            females=SexRates(
                natural_survival=np.array([0.978, 0.855, 0.859]),
                hunting_mortality=np.array([0.449, 0.345, 0.678]),
                growth=np.array([[0.121, 0.879, 0], [0, 0.431, 0.569], [0, 0, 1]]),
                newborn_growth=np.array([0.6, 0.4, 0]),
            ),
            males=SexRates(
                natural_survival=np.array([0.962, 0.777, 0.904]),
                hunting_mortality=np.array([0.511, 0.541, 0.789]),
                growth=np.array([[0.253, 0.747, 0], [0, 0.322, 0.678], [0, 0, 1]]),
                # The paper's Table 1 has no place for the other 40% of young males, and its
                # Table 5 was computed without them.
                newborn_growth=np.array([0.6, 0, 0]),
            ),
            breeding_probability=np.array([0, 0.9, 0.97]),
            litter_size=np.array([0, 4.859, 6.116]),
            postnatal_survival=np.array(0.75),
        ),
    )
}


def from_values(values: Mapping[str, Any]) -> VitalRates:
    """From plain lists, named as in study.toml's `[matrix]`. Both sexes' young grow alike."""

    def of_sex(own: Mapping[str, Any]) -> SexRates:
        arrays = {name: np.array(numbers, dtype=float) for name, numbers in own.items()}
        if values.get("newborn_growth") is not None:
            shape = arrays["natural_survival"].shape
            arrays["newborn_growth"] = np.broadcast_to(values["newborn_growth"], shape)
        return SexRates(**arrays)

    females = of_sex(values["females"])
    shape = females.natural_survival.shape
    return VitalRates(
        females=females,
        males=of_sex(values["males"]) if values.get("males") else None,
        breeding_probability=np.broadcast_to(values["breeding_probability"], shape),
        litter_size=np.broadcast_to(values["litter_size"], shape),
        postnatal_survival=np.broadcast_to(values["postnatal_survival"], shape[:-1]),
        growth_timing=values.get("growth_timing", "before_mortality"),
    )
