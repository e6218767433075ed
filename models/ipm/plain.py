"""The model in plain PyMC, a function for each process, as the papers state it.

`posterior_kernel.py` computes the same log posterior and is what runs; a test holds the two equal,
and the benchmark measures one against the other. Rates are (season, class), and run one season
past the data.
"""

from typing import Any

import numpy as np
import xarray as xr

from models.engine.backend import pm, pt, pytensor
from models.ipm.design import AS_IS, Design, has_marks
from models.ipm.filter_kernel import COUNT_VARIANCE
from models.ipm.options import DENSITY
from models.marking.plain import m_array_log_likelihood


def plain_model(design: Design) -> Any:
    """The design is used for its data, options and priors, not for its tables."""
    with pm.Model() as model:
        _Statement(design).write()
    return model


def variable_names(design: Design) -> list[str]:
    """The plain model's free variables, in the order of the kernel's point."""
    names = [parameter.name for parameter in design.parameters if not parameter.prior.is_fixed]
    names += [".".join(["year", *design.parameters[sd].key[1:]]) for sd in design.series_sd]
    return names + ["march_total"] * bool(design.totals)


class _Statement:
    def __init__(self, design: Design) -> None:
        self.design, self.data, self.options = design, design.data, design.options
        self.seasons = len(design.seasons) - 1
        self.parameters = {parameter.key: parameter for parameter in design.parameters}
        self.values = {key: p.prior.in_pymc(p.name) for key, p in self.parameters.items()}
        self.year_effects: dict[tuple[str, ...], Any] = {}
        self.totals, self.density = None, pt.zeros(self.seasons + 1)
        if design.totals:
            self.totals = pm.HalfFlat("march_total", shape=design.totals)
            logs = pt.log(self.totals)
            self.density = pt.concatenate([pt.zeros(design.first + 1), logs - logs.mean()])

    def write(self) -> None:
        hunting = 1 - self.survival("hunting_mortality")
        natural_survival = self.survival("natural_mortality")
        breeding, litter = self.by_class("breeding_probability"), self.by_class("litter_size")
        reporting = self.by_class("reporting_probability")
        fecundity = breeding * litter / 2 * self.rate("postnatal_survival")[:, None]

        growth = self.growth()
        if self.options.growth_first:
            october = growth * natural_survival[:, None, :]
        else:
            at_risk = pt.concatenate([natural_survival, natural_survival[:, :1]], axis=1)
            october = growth * at_risk[:, :, None]
        survive, shot = october * (1 - hunting[:, None]), october * hunting[:, None]
        report = shot * reporting[:, None]

        reproduction_likelihood(self.data, breeding, litter)
        if has_marks(self.data):
            recapture = self.by_class("recapture_probability")
            marking_likelihood(self.data, survive[:-1, :-1], report[:-1, :-1], recapture[:-1])
        span = slice(self.design.first, self.seasons)
        counted = shot if self.options.annual else report
        self.harvest_likelihood(fecundity[span], survive[span], counted[span])

    def survival(self, mortality: str) -> Any:
        return 1 - self.by_class(mortality)

    def by_class(self, name: str) -> Any:
        shared = (name,) in self.values
        return pt.stack([self.rate(name, *[c][shared:]) for c in self.design.classes], axis=1)

    def rate(self, name: str, *labels: str) -> Any:
        """One class's rate in each season."""
        if self.options.annual:
            keys = [(name, *labels, str(season)) for season in self.design.seasons]
            return pt.stack(
                [self.values.get(key, pt.constant(0.5, dtype="float64")) for key in keys]
            )
        masts = self.design.mast if name == "breeding_probability" else [None] * (self.seasons + 1)
        keys = [(name, *labels, mast) if mast else (name, *labels) for mast in masts]
        distinct = list(dict.fromkeys(keys))
        mean = pt.stack([self.on_link_scale(key) for key in distinct])
        linear = mean[[distinct.index(key) for key in keys]]
        if any(varies := [not self.parameters[key].prior.is_fixed for key in keys]):
            linear += np.array(varies) * self.year_effect(name, *labels * (name == "growth"))
        if name == "postnatal_survival":
            return pt.exp(-pt.exp(linear))
        if name.endswith("mortality"):
            return 1 - pt.exp(-pt.exp(linear))
        return pt.exp(linear) if name == "litter_size" else pt.sigmoid(linear)

    def on_link_scale(self, key: tuple[str, ...]) -> Any:
        value = self.values[key]
        if self.parameters[key].scale == AS_IS:  # A hazard or a litter size.
            return pt.log(value)
        if key[0] == "postnatal_survival":
            return pt.log(-pt.log(value))
        return pt.log(-pt.log1p(-value)) if key[0].endswith("mortality") else pm.math.logit(value)

    def year_effect(self, *series: str) -> Any:
        if series not in self.year_effects:
            noise = pm.Normal(".".join(["year", *series]), shape=self.seasons + 1)
            effect = self.values["yearly_sd", *series] * noise
            for name, covariate in self.options.effects:
                if name == series[0]:
                    sign = -1 if name == "postnatal_survival" else 1
                    effect += (
                        sign * self.values["effect", name, covariate] * self.covariate(covariate)
                    )
            self.year_effects[series] = effect
        return self.year_effects[series]

    def covariate(self, name: str) -> Any:
        return (
            self.density if name == DENSITY else self.data["covariates"].sel(covariate=name).values
        )

    def growth(self) -> Any:
        """(season, class with a last row for the young, class reached)."""
        classes, rows = self.design.classes, []
        for i, start in enumerate(classes):
            reached = pt.ones(self.seasons + 1)
            row = [0 * reached] * i
            for heavier in classes[i + 1 :]:
                goes_on = self.rate("growth", start, heavier)
                row.append(reached * (1 - goes_on))
                reached = reached * goes_on
            rows.append(pt.stack([*row, reached], axis=1))
        young = rows[0]
        if self.options.annual:
            grows, (small, next_class) = (
                self.rate("newborn_growth")[:, None],
                np.eye(len(classes))[:2],
            )
            young = (1 - grows) * small + grows * next_class
        return pt.stack([*rows, young], axis=1)

    def harvest_likelihood(self, fecundity: Any, survive: Any, report: Any) -> None:
        data = self.data.isel(season=slice(self.design.first, None))
        classes, harvest = self.design.classes, data["harvest"].values
        identity = np.eye(len(classes))
        noise = pt.as_tensor(data["harvest_noise"].values + COUNT_VARIANCE * identity)
        if self.options.annual:
            errors = pt.stack([self.values["observation_error", name] for name in classes])
            noise += ((errors * harvest) ** 2)[:, :, None] * identity
        sequences = [
            fecundity,
            pt.concatenate([report, survive], axis=2),
            pt.as_tensor(harvest),
            noise,
            pt.as_tensor(data["counted"].values.astype(float)),
        ]
        initial = pt.stack([self.values["initial_abundance", name] for name in classes])
        _, _, terms = pytensor.scan(
            filter_step if self.totals is None else filter_step_with_total,
            sequences=sequences + ([] if self.totals is None else [self.totals]),
            outputs_info=[initial, pt.zeros(identity.shape), None],
            return_updates=False,
        )
        pm.Potential("harvest", terms.sum())


def reproduction_likelihood(data: xr.Dataset, breeding: Any, litter: Any) -> None:
    assessed, litters = data["assessed"].values, data["litters"].values
    if (seen := np.nonzero(assessed))[0].size:
        observed = data["reproductive"].values[seen]
        pm.Binomial("reproductive", assessed[seen].astype(int), breeding[seen], observed=observed)
    if (seen := np.nonzero(litters))[0].size:
        pm.Poisson("fetuses", litters[seen] * litter[seen], observed=data["fetuses"].values[seen])


def marking_likelihood(data: xr.Dataset, survive: Any, report: Any, recapture: Any) -> None:
    report = report * data["tags_read"].values[:, None, None]
    recapture = recapture * data["trapped"].values[:, None]
    pm.Potential("marking", m_array_log_likelihood(data, survive, report, recapture))


def filter_step(
    fecundity: Any, fates: Any, harvest: Any, noise: Any, counted: Any, mean: Any, cov: Any
) -> tuple[Any, Any, Any]:
    """From one March's filtered numbers to the next's, and the log density of the bag between."""
    classes = mean.shape[0]
    own, young = fates[:-1], fates[-1]
    offspring = own + pt.outer(fecundity, young)
    positive = (mean + pt.sqrt(mean**2 + 1)) / 2
    expected = mean @ offspring
    joint = offspring.T @ cov @ offspring + pt.diag(positive @ offspring) - (own.T * positive) @ own

    error, cross = harvest - expected[:classes], joint[classes:, :classes]
    variance = joint[:classes, :classes] + noise
    precision = pt.linalg.inv(variance)
    gain = counted * cross @ precision
    term = pt.log(pt.linalg.det(2 * np.pi * variance)) + error @ precision @ error
    following = expected[classes:] + gain @ error, joint[classes:, classes:] - gain @ cross.T
    return (
        pt.specify_shape(following[0], mean.type.shape),
        pt.specify_shape(following[1], cov.type.shape),
        -counted * term / 2,
    )


def filter_step_with_total(*arguments: Any) -> tuple[Any, Any, Any]:
    """The same, then conditioned on the next March's total, on which that season's rates depend."""
    *season, total, mean, cov = arguments
    mean, cov, term = filter_step(*season, mean, cov)  # type: ignore[call-arg]
    column, error = cov.sum(axis=0), total - mean.sum()
    variance = column.sum()
    term -= (pt.log(2 * np.pi * variance) + error**2 / variance) / 2
    return mean + column * error / variance, cov - pt.outer(column, column) / variance, term
