"""The model in plain PyMC, a function for each process, as the papers state it.

`posterior_kernel.py` computes the same log posterior and is what runs; a test holds the two equal,
and the benchmark measures one against the other. Rates are (season, class), and run one season
past the data.
"""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from models.engine.backend import pm, pt, pytensor
from models.ipm import _observations
from models.ipm._departures import stretches
from models.ipm._plain_filter import _Count, _positive, filter_step, filter_step_with_total
from models.ipm._sexes import by_sex
from models.ipm.design import AS_IS, NONE, Design, has_marks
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
    return [*map(_in_pymc, names)] + ["march_total"] * bool(design.totals)


class _Fates(NamedTuple):
    """(season, class in March with a last row for the young, class at the hunt)."""

    survive: Any
    shot: Any


class _Statement:
    def __init__(self, design: Design) -> None:
        self.design, self.data, self.options = design, design.data, design.options
        self.seasons = len(design.seasons) - 1
        self.parameters = {parameter.key: parameter for parameter in design.parameters}
        self.values = {key: p.prior.in_pymc(_in_pymc(p.name)) for key, p in self.parameters.items()}
        self.year_effects: dict[tuple[str, ...], Any] = {}
        self.totals, self.density = None, pt.zeros(self.seasons + 1)
        if design.totals:
            self.totals = pm.HalfFlat("march_total", shape=design.totals)
            logs = pt.log(self.totals)
            self.density = pt.concatenate([pt.zeros(design.first + 1), logs - logs.mean()])

    def write(self) -> None:
        breeding, litter = self.by_class("breeding_probability"), self.by_class("litter_size")
        reporting, tag_reporting = self.reporting()
        fecundity = breeding * litter / 2 * self.rate("postnatal_survival")[:, None]
        fates = [self.fates(sex) for sex in self.design.sexes]

        reproduction_likelihood(self.data, breeding, litter)
        if "checked" in self.data:
            _reporting_likelihood(self.data, reporting[:-1])
        for (sex, marks), own in zip(by_sex(self.data).items(), fates, strict=True):
            if has_marks(marks):
                survive, shot = self.of_marked(own)
                recapture = self.by_class("recapture_probability", sex)
                report = shot * tag_reporting[:, None]
                name = ".".join(["marking", *_label(sex)])
                marking_likelihood(marks, survive[:-1], report[:-1], recapture[:-1], name)
        march = self.harvest_likelihood(fecundity, reporting, fates)
        if "collars" in self.data:
            _collar_likelihood(self.design, march, fates)

    def reporting(self) -> tuple[Any, Any]:
        """That of the bag and that of the tags, of which one may drift down."""
        reporting = self.by_class("reporting_probability")
        drift = self.values.get(("reporting_drift",), pt.zeros(()))
        of_bag, of_tags = (pt.exp(-drift * shape[:, None]) for shape in self.design.fading)
        return reporting * of_bag, reporting * of_tags

    def of_seasons(self, name: str) -> Any:
        """A parameter that only some seasons have, and 0 in the others."""
        keys = [(name, str(season)) for season in self.design.seasons]
        return pt.stack([self.values.get(key, pt.zeros(())) for key in keys])

    def fates(self, sex: str) -> _Fates:
        hunting = self.by_class("hunting_mortality", sex)
        natural_survival = 1 - self.by_class("natural_mortality", sex)
        natural_survival *= 1 - self.of_seasons("outbreak_mortality")[:, None]
        if self.options.growth_first:
            october = self.growth(sex) * natural_survival[:, None, :]
        else:
            at_risk = pt.concatenate([natural_survival, natural_survival[:, :1]], axis=1)
            october = self.growth(sex) * at_risk[:, :, None]
        return _Fates(october * (1 - hunting[:, None]), october * hunting[:, None])

    def of_marked(self, fates: _Fates) -> _Fates:
        """A capture shows a size before growth, but the age of the coming hunt."""
        kept = 1 - self.values.get(("tag_loss",), 0)
        fates = _Fates(kept * fates.survive, kept * fates.shot)
        if not self.design.by_age:
            return _Fates(fates.survive[:, :-1], fates.shot[:, :-1])
        a_year_younger = np.arange(len(self.design.classes)) - 1
        ageing = _ageing(len(self.design.classes))[:-1]
        return _Fates(fates.survive[:, a_year_younger] @ ageing, fates.shot[:, a_year_younger])

    def by_class(self, name: str, sex: str = "F") -> Any:
        own = _label(sex)
        if (name, *own) in self.values:  # The classes share it.
            return pt.stack([self.rate(name, *own)] * len(self.design.classes), axis=1)
        return pt.stack([self.rate(name, *own, each) for each in self.design.classes], axis=1)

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
            step = labels[-2:] if name == "growth" else ()
            linear += np.array(varies) * self.year_effect(name, *step)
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
        """The classes and the sexes share it."""
        if series not in self.year_effects:
            noise = pm.Normal(_in_pymc(".".join(["year", *series])), shape=self.seasons + 1)
            effect = self.values["yearly_sd", *series] * noise
            for name, covariate in self.options.effects:
                if name == series[0]:
                    sign = -1 if name == "postnatal_survival" else 1
                    effect += (
                        sign * self.values["effect", name, covariate] * self.covariate(covariate)
                    )
            if series == ("hunting_mortality",):
                effect += self.effort() + self.lasting_change() + self.of_seasons("unusual_hunt")
            self.year_effects[series] = effect
        return self.year_effects[series]

    def covariate(self, name: str) -> Any:
        return (
            self.density if name == DENSITY else self.data["covariates"].sel(covariate=name).values
        )

    def effort(self) -> Any:
        """The hazard goes as a power of the effort."""
        if "log_effort" not in self.data:
            return 0
        exponent = self.values["effect", "hunting_mortality", "effort"]
        return exponent * self.data["log_effort"].values + self.of_seasons("unknown_effort")

    def lasting_change(self) -> Any:
        """The log hazard follows a line that bends every few seasons."""
        lines = enumerate(stretches(self.seasons))
        return sum(self.values.get(("hunting_change", str(at)), 0) * line for at, line in lines)

    def growth(self, sex: str) -> Any:
        """(season, class with a last row for the young, class reached)."""
        classes, rows = self.design.classes, []
        if not self.design.steps:
            return pt.as_tensor(np.tile(_ageing(len(classes)), (self.seasons + 1, 1, 1)))
        for i, start in enumerate(classes):
            reached = pt.ones(self.seasons + 1)
            row = [0 * reached] * i
            for heavier in classes[i + 1 :]:
                goes_on = self.rate("growth", *_label(sex), start, heavier)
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

    def harvest_likelihood(self, fecundity: Any, reporting: Any, fates: list[_Fates]) -> Any:
        """With that of the surveys and indices. Returns the filtered numbers of each March."""
        design, span = self.design, slice(self.design.first, self.seasons)
        bags, classes = _observations.bags(design), design.classes
        identity = np.eye(len(design.initial))
        noise = pt.as_tensor(bags.noise + COUNT_VARIANCE * identity)
        if design.errors:
            errors = pt.stack([self.values["observation_error", c] for c in classes * len(fates)])
            noise += ((errors * bags.usual) ** 2)[:, :, None] * identity
        seen = 1 if self.options.annual else reporting[:, None]
        outcomes = [
            _both_sexes([own.shot * seen for own in fates]),
            _both_sexes([own.survive for own in fates]),
            _both_sexes([own.shot * (1 - seen) for own in fates]),
        ]
        entries, counts = self.counts()
        sequences = [
            pt.concatenate([fecundity, *[0 * fecundity] * (len(fates) - 1)], axis=1)[span],
            pt.concatenate(outcomes if len(entries) else outcomes[:2], axis=2)[span],
            pt.as_tensor(bags.harvest),
            noise,
            pt.as_tensor(bags.counted.astype(float)),
            *([] if self.totals is None else [self.totals]),
        ]

        def step(*arguments: Any) -> tuple[Any, Any, Any]:
            of_counts, others = arguments[: len(counts)], arguments[len(counts) :]
            own = [_Count(row, *of_counts[3 * at : 3 * at + 3]) for at, row in enumerate(entries)]
            if self.totals is None:
                return filter_step(*others, counts=own)  # type: ignore[misc]
            return filter_step_with_total(*others, counts=own, females=len(classes))

        initial = pt.stack([number for sex in design.sexes for number in self.initial(sex)])
        means, _, terms = pytensor.scan(
            step,
            sequences=counts + sequences,
            outputs_info=[initial, pt.zeros(identity.shape), None],
            return_updates=False,
        )
        pm.Potential("harvest", terms.sum())
        return pt.concatenate([initial[None], means])

    def initial(self, sex: str) -> list[Any]:
        """The first March's numbers. The last two ages may be given as a sum and a share."""
        own = _label(sex)
        numbers = [self.values.get(("initial_abundance", *own, c)) for c in self.design.classes]
        if ("initial_oldest", *own) in self.values:
            both, share = self.values["initial_oldest", *own], self.values["initial_share", *own]
            numbers[-2:] = both * share, both * (1 - share)
        return numbers

    def counts(self) -> tuple[Any, list[Any]]:
        """The entries of each survey and index, and the other fields of `_Count`, by season."""
        counts, sequences = _observations.counts(self.design), []
        for at, (values, variances) in enumerate(zip(counts.values, counts.variances, strict=True)):
            name, seen = self.data["series"].values[at], ~np.isnan(values)
            factor = self.values.get(("index_factor", name), 1.0)
            error = self.values.get(("index_error", name), 0.0)
            constant, linear, square = np.nan_to_num(variances).T
            parts = [constant + COUNT_VARIANCE, linear / factor, square + error**2]
            sequences += [seen.astype(float), np.nan_to_num(values) / factor, pt.stack(parts, 1)]
            pm.Potential(f"in animals.{at}", -seen.sum() * pt.log(pt.as_tensor(factor)))
        kills = counts.states * counts.with_kills
        return np.hstack([kills, counts.states, kills]), [pt.as_tensor(each) for each in sequences]


def _in_pymc(name: str) -> str:
    """It refuses a slash, which the name of a class or an index may have."""
    return name.replace("/", "∕")


def _label(sex: str) -> tuple[str, ...]:
    return ("males",) if sex == "M" else ()


def _ageing(classes: int) -> Any:
    """Each class moves up one, but for the last. The young enter the first."""
    return np.eye(classes)[[*range(1, classes), classes - 1, 0]]


def _both_sexes(fates: list[Any]) -> Any:
    """(season, state, state), with a last row for a daughter's fate and a son's."""
    if len(fates) == 1:
        return fates[0]
    females, males = fates
    rows = [
        [females[:, :-1], 0 * males[:, :-1]],
        [0 * females[:, :-1], males[:, :-1]],
        [females[:, -1:], males[:, -1:]],
    ]
    return pt.concatenate([pt.concatenate(row, axis=2) for row in rows], axis=1)


def reproduction_likelihood(data: xr.Dataset, breeding: Any, litter: Any) -> None:
    assessed, litters = data["assessed"].values, data["litters"].values
    if (seen := np.nonzero(assessed))[0].size:
        observed = data["reproductive"].values[seen]
        pm.Binomial("reproductive", assessed[seen].astype(int), breeding[seen], observed=observed)
    if (seen := np.nonzero(litters))[0].size:
        pm.Poisson("fetuses", litters[seen] * litter[seen], observed=data["fetuses"].values[seen])


def marking_likelihood(
    data: xr.Dataset, survive: Any, report: Any, recapture: Any, name: str = "marking"
) -> None:
    report = report * data["tags_read"].values[:, None, None]
    recapture = recapture * data["trapped"].values[:, None]
    pm.Potential(name, m_array_log_likelihood(data, survive, report, recapture))


def _reporting_likelihood(data: xr.Dataset, reporting: Any) -> None:
    """Binomial. The kills that were checked have no class, so each class takes an equal part."""
    reported, missed = data["reported"].values, (data["checked"] - data["reported"]).values
    terms = reported[:, None] * pt.log(reporting) + missed[:, None] * pt.log1p(-reporting)
    pm.Potential("reporting", terms.mean(axis=1).sum())


def _collar_likelihood(design: Design, march: Any, fates: list[_Fates]) -> None:
    """Multinomial. A group of unknown sex or class is mixed like the animals of its March."""
    groups, total = _observations.collars(design), 0.0
    for (season,), rows, counts in zip(*groups, strict=True):
        states = np.flatnonzero(rows != NONE)
        weights = _positive(march[max(season - design.first, 0)][states])
        met = [(fates[state // len(design.classes)], rows[state]) for state in states]
        shot = pt.stack([own.shot[season, row].sum() for own, row in met])
        survived = pt.stack([own.survive[season, row].sum() for own, row in met])
        chances = pt.stack([shot, 1 - shot - survived, survived]) @ weights / weights.sum()
        total += counts @ pt.log(chances)
    pm.Potential("collars", total)
