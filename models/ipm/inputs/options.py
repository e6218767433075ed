"""What a user can choose about an integrated population model, priors included."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal

from models.engine.priors import POSITIVE, REAL, UNIT, Prior
from models.ipm.inputs.requirements import HAZARDS, given_key


class Rate(IntEnum):
    hunting_mortality = 0
    natural_mortality = 1
    postnatal_survival = 2
    breeding_probability = 3
    litter_size = 4
    recapture_probability = 5
    reporting_probability = 6
    growth = 7
    newborn_growth = 8


DENSITY = "density"
UNKNOWN_MAST = "unknown"

Spec = tuple[str, Sequence[float]]


@dataclass(frozen=True)
class Options:
    """priors: by dotted key, such as `litter_size` or `breeding_probability.small.high`.
    preset: priors of the same form, used where `priors` says nothing.
    effects: (rate, covariate) pairs; the covariate `density` is the March total.
    annual: the preprint's model, in which every season has rates of its own.
    pooled: rates that are the same in all the classes of a sex, such as `natural_mortality.F`.
    robust: allow for lost tags, rates near 1, unusual seasons and a drift in reporting.
    outbreaks: seasons in which a further, unknown share of all animals died before the hunt.
    undeclared: seasons with an outbreak that only carcasses show.
    """

    priors: Mapping[str, Spec] = field(default_factory=dict)
    preset: Mapping[str, Spec] = field(default_factory=dict)
    growth_timing: Literal["before_mortality", "after_mortality"] = "before_mortality"
    reporting_by_class: bool = False
    effects: Sequence[Sequence[str]] = ()
    annual: bool = False
    pooled: Sequence[str] = ()
    robust: bool = False
    outbreaks: Sequence[int] = ()
    undeclared: Sequence[int] = ()

    @property
    def growth_first(self) -> bool:
        return self.growth_timing == "before_mortality"

    @property
    def density_dependent(self) -> bool:
        return any(covariate == DENSITY for _, covariate in self.effects)

    def given(self, name: str, *labels: str, sex: str | None = None) -> tuple[str, Prior] | None:
        """The most specific prior given, with the name of the quantity that it is on."""
        for priors in self.priors, self.preset:
            if key := given_key(priors, name, labels, sex):
                quantity = key.partition(".")[0]
                return quantity, Prior(*priors[key], _domain(quantity))
        return None

    def prior(
        self, name: str, *labels: str, default: Spec | None = None, sex: str | None = None
    ) -> tuple[str, Prior]:
        if given := self.given(name, *labels, sex=sex):
            return given
        if name in HAZARDS and not (self.annual or default):
            return HAZARDS[name], Prior("uniform", (0, 5), POSITIVE)
        return name, Prior(*(default or _DEFAULTS.get(name, ("uniform", (0, 1)))), _domain(name))


_DEFAULTS: dict[str, Spec] = {
    "litter_size": ("uniform", (0, 10)),
    "yearly_sd": ("half_normal", (1,)),
    "effect": ("normal", (0, 1)),
    "observation_error": ("uniform", (0, 0.1)),
    "index_error": ("half_normal", (0.3,)),
}


def _domain(quantity: str) -> tuple[float, float]:
    if quantity in ("effect", "unknown_effort", "unusual_hunt", "hunting_change"):
        return REAL
    if quantity in ("tag_loss", "outbreak_mortality"):
        return UNIT
    return UNIT if quantity in Rate.__members__ and quantity != "litter_size" else POSITIVE
