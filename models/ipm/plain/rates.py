"""Each rate of the plain model in each season, from the parameters and their priors.

    link(rate in season t) = link(typical rate) + SD × noise[t] + effects of covariates

The link is the log hazard for deaths, the logarithm for litters, and the log odds for the rest. In
the annual model each season's rate is instead a parameter of its own.
"""

from typing import Any

import numpy as np

from models.engine.backend import pm, pt
from models.ipm.inputs.departures import stretches
from models.ipm.inputs.design import AS_IS, Design
from models.ipm.inputs.options import DENSITY

_DEATHS = ("hunting_mortality", "natural_mortality")


def in_pymc(name: str) -> str:
    """It refuses a slash, which the name of a class or an index may have."""
    return name.replace("/", "∕")


def label_of(sex: str) -> tuple[str, ...]:
    """What a parameter's key has for the sex. The females' have nothing."""
    return ("males",) if sex == "M" else ()


def _link(name: str, rate: Any) -> Any:
    if name in _DEATHS:
        return pt.log(-pt.log1p(-rate))
    if name == "postnatal_survival":
        return pt.log(-pt.log(rate))
    return pm.math.logit(rate)


def _inverse_link(name: str, linear: Any) -> Any:
    if name in _DEATHS:
        return 1 - pt.exp(-pt.exp(linear))
    if name == "postnatal_survival":
        return pt.exp(-pt.exp(linear))
    return pt.exp(linear) if name == "litter_size" else pt.sigmoid(linear)


class YearlyRates:
    """Making it puts every prior into the current PyMC model.

    values: each parameter by its key, which is its name followed by its labels.
    march_totals: under density dependence, the females of each March but the first.
    """

    def __init__(self, design: Design) -> None:
        self.design, self._marches = design, len(design.seasons)
        self._parameters = {parameter.key: parameter for parameter in design.parameters}
        self.values = {
            key: parameter.prior.in_pymc(in_pymc(parameter.name))
            for key, parameter in self._parameters.items()
        }
        self._year_effects: dict[tuple[str, ...], Any] = {}
        self.march_totals, self._density = None, pt.zeros(self._marches)
        if design.totals:
            self.march_totals = pm.HalfFlat("march_total", shape=design.totals)
            logs = pt.log(self.march_totals)
            self._density = pt.concatenate([pt.zeros(design.first + 1), logs - logs.mean()])

    def single(self, *key: str) -> Any:
        """A parameter that is the same in all seasons, or 0 if the model does not have it."""
        return self.values.get(key, pt.zeros(()))

    def in_some_seasons(self, name: str) -> Any:
        """(season): a parameter that only some seasons have, and 0 in the others."""
        return pt.stack([self.single(name, str(season)) for season in self.design.seasons])

    def by_class(self, name: str, sex: str = "F") -> Any:
        """(season, class)."""
        classes, of_sex = self.design.classes, label_of(sex)
        if (name, *of_sex) in self.values:  # The classes share it.
            return pt.stack([self.of_all(name, *of_sex)] * len(classes), axis=1)
        return pt.stack([self.of_all(name, *of_sex, each) for each in classes], axis=1)

    def of_all(self, name: str, *labels: str) -> Any:
        """(season): the rate of all the animals that have these labels."""
        if self.design.options.annual:
            unused = pt.constant(0.5, dtype="float64")
            keys = [(name, *labels, str(season)) for season in self.design.seasons]
            return pt.stack([self.values.get(key, unused) for key in keys])
        keys = [(name, *labels)] * self._marches
        if name == "breeding_probability":  # It is typical of the autumn's mast.
            keys = [(name, *labels, mast) if mast else (name, *labels) for mast in self.design.mast]
        distinct = list(dict.fromkeys(keys))
        typical = pt.stack([self._on_link_scale(key) for key in distinct])
        linear = typical[[distinct.index(key) for key in keys]]
        # A rate that the user has fixed is the same in every season.
        varies = np.array([not self._parameters[key].prior.is_fixed for key in keys])
        if varies.any():
            from_and_to = labels[-2:] if name == "growth" else ()
            linear += varies * self._year_effect(name, *from_and_to)
        return _inverse_link(name, linear)

    def _on_link_scale(self, key: tuple[str, ...]) -> Any:
        if self._parameters[key].scale == AS_IS:  # Its prior is on a hazard, or on a litter size.
            return pt.log(self.values[key])
        return _link(key[0], self.values[key])

    def _year_effect(self, name: str, *from_and_to: str) -> Any:
        """The classes and the sexes share it."""
        series = (name, *from_and_to)
        if series not in self._year_effects:
            noise = pm.Normal(in_pymc(".".join(["year", *series])), shape=self._marches)
            effect = self.values["yearly_sd", *series] * noise + self._of_covariates(name)
            if name == "hunting_mortality":
                effect += self._of_effort() + self._lasting_change()
                effect += self.in_some_seasons("unusual_hunt")
            self._year_effects[series] = effect
        return self._year_effects[series]

    def _of_covariates(self, name: str) -> Any:
        total = 0
        for rate, covariate in self.design.options.effects:
            if rate == name:
                total += self.values["effect", rate, covariate] * self._covariate(covariate)
        # A positive effect raises the rate, and survival rises when its hazard falls.
        return -total if name == "postnatal_survival" else total

    def _covariate(self, name: str) -> Any:
        if name == DENSITY:
            return self._density
        return self.design.data["covariates"].sel(covariate=name).values

    def _of_effort(self) -> Any:
        """The hunting hazard goes as a power of the effort."""
        if "log_effort" not in self.design.data:
            return 0
        power = self.values["effect", "hunting_mortality", "effort"]
        known = power * self.design.data["log_effort"].values
        return known + self.in_some_seasons("unknown_effort")

    def _lasting_change(self) -> Any:
        """The log hunting hazard follows a line that bends every few seasons."""
        lines = enumerate(stretches(self._marches - 1))
        return sum(self.single("hunting_change", str(at)) * line for at, line in lines)
