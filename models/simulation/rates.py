"""The vital rates of a simulated forest: a typical year's, and each season's drawn around them."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import expit, logit

Array = NDArray[np.float64]

SEXES = ("F", "M")
MAST_LEVELS = ("none", "average", "high")


@dataclass(frozen=True)
class YearlySd:
    """SDs of the year effects: on the log hazard of a death, the log of a litter, else logit."""

    hunting_mortality: float = 0.2
    natural_mortality: float = 0.2
    postnatal_survival: float = 0.2
    growth: float = 0.3
    breeding_probability: float = 0.25
    litter_size: float = 0.05
    recapture_probability: float = 0.3
    reporting_probability: float = 0.2
    male_hunting: float = 0.0  # A further effect that the females do not share.


@dataclass(frozen=True)
class Rates:
    """A typical year, in probabilities. Females are the first of the two sexes.

    growth: (sex, class, class), upper triangular, with rows that sum to 1.
    hunting_mortality, natural_mortality, recapture_probability: (sex, class).
    marking_probability: (sex, class), the chance that an unmarked animal is caught in a season.
    breeding_probability: (mast, class). litter_size: (class,). mast_frequency: (mast,).
    by_age: every animal moves up one class at the season's start, and the young stay in the first.
    sons: their share of the young.
    """

    growth: Array
    hunting_mortality: Array
    natural_mortality: Array
    recapture_probability: Array
    marking_probability: Array
    breeding_probability: Array
    litter_size: Array
    postnatal_survival: float = 0.85
    reporting_probability: float = 0.9
    mast_frequency: tuple[float, float, float] = (0.3, 0.45, 0.25)
    yearly_sd: YearlySd = field(default_factory=YearlySd)
    by_age: bool = False
    sons: float = 0.5

    @property
    def classes(self) -> int:
        return len(self.litter_size)

    def growth_rate(self) -> float:
        """The females' λ, were every year typical."""
        return float(np.abs(np.linalg.eigvals(self._female_matrix())).max())

    def with_growth_rate(self, target: float) -> "Rates":
        """The same rates, but for hunting hazards scaled so that λ is `target`."""

        def scaled(factor: float) -> Rates:
            return replace(self, hunting_mortality=1 - (1 - self.hunting_mortality) ** factor)

        return scaled(brentq(lambda factor: scaled(factor).growth_rate() - target, 0, 50))

    def stable_numbers(self, females: int) -> NDArray[np.int64]:
        """March numbers (sex, class) at the stable structure, with about that many females."""
        values, vectors = np.linalg.eig(self._female_matrix().T)
        structure = np.abs(vectors[:, np.abs(values).argmax()])
        mothers = females * structure / structure.sum()
        male_survival = self._survival()[1]
        young_males = mothers @ self._recruits() * self._survival_of_young()[1]
        males = young_males @ np.linalg.inv(
            self.growth_rate() * np.eye(self.classes) - male_survival
        )
        return np.rint([mothers, males.clip(min=0)]).astype(np.int64)

    def _survival(self) -> Array:
        spared = (1 - self.natural_mortality) * (1 - self.hunting_mortality)
        return self.growth * spared[:, None, :]

    def _survival_of_young(self) -> Array:
        if not self.by_age:
            return self._survival()[:, 0]
        return (1 - self.natural_mortality) * (1 - self.hunting_mortality) * np.eye(self.classes)[0]

    def _recruits(self) -> Array:
        breeding = np.asarray(self.mast_frequency) @ self.breeding_probability
        return breeding * self.litter_size / 2 * self.postnatal_survival

    def _female_matrix(self) -> Array:
        survival = self._survival()[0]
        return survival + np.outer(self._recruits(), self._survival_of_young()[0])


def typical_rates(classes: int = 3) -> Rates:
    """A stable, heavily hunted population, loosely after the wild boar of Gamelon et al. (2021)."""

    def by_class(*rows: tuple[float, float, float]) -> Array:
        return np.array([np.interp(np.linspace(0, 2, classes), [0, 1, 2], row) for row in rows])

    leaving = by_class((0.4, 0.45, 0.5), (0.35, 0.4, 0.45))
    onward = np.triu(np.full((2, classes, classes), 0.2))
    onward[:, np.arange(classes), np.arange(classes)] = leaving
    return Rates(
        growth=_growth_matrix(onward),
        hunting_mortality=by_class((0.7, 0.45, 0.3), (0.7, 0.55, 0.6)),
        natural_mortality=by_class((0.2, 0.1, 0.12), (0.2, 0.18, 0.1)),
        recapture_probability=by_class((0.65, 0.3, 0.1), (0.6, 0.25, 0.08)),
        marking_probability=by_class((0.12, 0.1, 0.05), (0.12, 0.08, 0.04)),
        breeding_probability=by_class((0.06, 0.4, 0.62), (0.12, 0.55, 0.7), (0.25, 0.7, 0.8)),
        litter_size=by_class((3.9, 4.8, 6.4))[0],
    ).with_growth_rate(1.0)


def draw_seasons(rates: Rates, seasons: int, generator: np.random.Generator) -> xr.Dataset:
    """Each season's rates. Classes and sexes share a year effect, but growth has one a transition.

    `previous_mast` indexes MAST_LEVELS: the autumn before the season, which sets its breeding.
    """

    def effect(name: str, *shape: int) -> Array:
        return generator.normal(0, getattr(rates.yearly_sd, name), (seasons, *shape))

    def on_logit(name: str, typical: Array | float, *shape: int) -> Array:
        return expit(logit(typical) + effect(name, *shape))

    def on_hazard(name: str, survival: Array | float, *shape: int) -> Array:
        return survival ** np.exp(effect(name, *shape))

    mast = generator.choice(len(MAST_LEVELS), seasons, p=rates.mast_frequency)
    onward = on_logit("growth", _onward(rates.growth), 1, rates.classes, rates.classes)
    by_class, by_sex = ("season", "size_class"), ("season", "sex", "size_class")
    yearly: dict[str, tuple[Any, Any]] = {
        "previous_mast": ("season", mast),
        "growth": ((*by_sex, "to_class"), _growth_matrix(onward)),
        "litter_size": (by_class, rates.litter_size * np.exp(effect("litter_size", 1))),
    }
    for name in ("hunting_mortality", "natural_mortality"):
        yearly[name] = by_sex, 1 - on_hazard(name, 1 - getattr(rates, name), 1, 1)
    name = "postnatal_survival"
    yearly[name] = "season", on_hazard(name, rates.postnatal_survival)
    name = "breeding_probability"
    yearly[name] = by_class, on_logit(name, rates.breeding_probability[mast], 1)
    name = "recapture_probability"
    yearly[name] = by_sex, on_logit(name, rates.recapture_probability, 1, 1)
    name = "reporting_probability"
    yearly[name] = "season", on_logit(name, rates.reporting_probability)
    if rates.yearly_sd.male_hunting:
        hunting = yearly["hunting_mortality"][1]
        hunting[:, 1] = 1 - on_hazard("male_hunting", 1 - hunting[:, 1], 1)
    return xr.Dataset(yearly)


def _onward(growth: Array) -> Array:
    """The chance of growing past each class once it is reached: the paper's sequential trials."""
    reaching = np.cumsum(growth[..., ::-1], axis=-1)[..., ::-1]
    return 1 - np.divide(growth, reaching, out=np.ones_like(growth), where=reaching > 0)


def _growth_matrix(onward: Array) -> Array:
    classes = onward.shape[-1]
    passing = np.where(np.tri(classes, k=-1, dtype=bool), 1.0, onward)
    passing[..., -1] = 0
    return np.abs(np.diff(np.cumprod(passing, axis=-1), axis=-1, prepend=1))
