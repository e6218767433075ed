"""The model in plain PyMC, with a function for each process and for each kind of record.

`kernel/posterior.py` computes the same log posterior and is what runs; a test holds the two equal.
`rates.py` says how each rate varies between seasons, and `filter.py` how the numbers
of animals are integrated out. Rates are (season, class), and run one season past the data.
"""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from models.engine.backend import pm, pt
from models.ipm.inputs import observations
from models.ipm.inputs.design import NONE, Design, has_marks
from models.ipm.inputs.sexes import by_sex
from models.ipm.plain.filter import bag_likelihood, softly_positive
from models.ipm.plain.rates import YearlyRates, in_pymc, label_of
from models.marking.plain import m_array_log_likelihood


class _Fates(NamedTuple):
    """The chances that an animal of one March is alive in the next, and that it is shot between.

    Both are (season, class in March, class at the hunt), with a last row for the year's young.
    """

    survive: Any
    shot: Any


def plain_model(design: Design) -> Any:
    """The design is used for its data, options and priors, not for its tables."""
    data = design.data
    with pm.Model() as model:
        rates = YearlyRates(design)
        breeding = rates.by_class("breeding_probability")
        litter_size = rates.by_class("litter_size")
        postnatal_survival = rates.of_all("postnatal_survival")
        daughters = breeding * litter_size / 2 * postnatal_survival[:, None]
        bag_reporting, tag_reporting = _reporting(rates)
        fates = {sex: _fates(design, rates, sex) for sex in design.sexes}

        reproduction_likelihood(data, breeding, litter_size)
        if "checked" in data:
            _reporting_likelihood(data, bag_reporting[:-1])
        for sex, marks in by_sex(data).items():
            if has_marks(marks):
                marked = _fates_of_marked(design, fates[sex], rates.single("tag_loss"))
                recovery = marked.shot * tag_reporting[:, None]
                recapture = rates.by_class("recapture_probability", sex)
                name = ".".join(["marking", *label_of(sex)])
                marking_likelihood(marks, marked.survive[:-1], recovery[:-1], recapture[:-1], name)
        march_numbers = bag_likelihood(design, rates, daughters, bag_reporting, [*fates.values()])
        if "collars" in data:
            _collar_likelihood(design, march_numbers, [*fates.values()])
    return model


def variable_names(design: Design) -> list[str]:
    """The plain model's free variables, in the order of the kernel's point."""
    names = [parameter.name for parameter in design.parameters if not parameter.prior.is_fixed]
    names += [".".join(["year", *design.parameters[sd].key[1:]]) for sd in design.series_sd]
    return [*map(in_pymc, names)] + ["march_total"] * bool(design.totals)


def _fates(design: Design, rates: YearlyRates, sex: str) -> _Fates:
    """From March to October an animal grows, and may die. Then it is shot, or it is not."""
    growth = _growth(design, rates, sex)
    hunting_mortality = rates.by_class("hunting_mortality", sex)[:, None, :]
    natural_survival = 1 - rates.by_class("natural_mortality", sex)
    natural_survival *= 1 - rates.in_some_seasons("outbreak_mortality")[:, None]
    if design.options.growth_first:
        alive_in_october = growth * natural_survival[:, None, :]
    else:
        # An animal runs the risk of its class in March, and the young that of the first class.
        by_row = pt.concatenate([natural_survival, natural_survival[:, :1]], axis=1)
        alive_in_october = growth * by_row[:, :, None]
    return _Fates(
        survive=alive_in_october * (1 - hunting_mortality),
        shot=alive_in_october * hunting_mortality,
    )


def _growth(design: Design, rates: YearlyRates, sex: str) -> Any:
    """The chance of each class at the hunt, shaped like `_Fates`.

    An animal moves up one class at a time, until it stops. The young start in the first class.
    """
    classes, marches = design.classes, len(design.seasons)
    if not design.steps:
        return pt.as_tensor(np.tile(_ageing(len(classes)), (marches, 1, 1)))
    rows = []
    for at, start in enumerate(classes):
        ends_in = [pt.zeros(marches) for _lighter in classes[:at]]
        gets_this_far = pt.ones(marches)
        for heavier in classes[at + 1 :]:
            goes_on = rates.of_all("growth", *label_of(sex), start, heavier)
            ends_in.append(gets_this_far * (1 - goes_on))
            gets_this_far = gets_this_far * goes_on
        rows.append(pt.stack([*ends_in, gets_this_far], axis=1))
    young = rows[0]
    if design.options.annual:
        grows = rates.of_all("newborn_growth")[:, None]
        first_class, second_class = np.eye(len(classes))[:2]
        young = (1 - grows) * first_class + grows * second_class
    return pt.stack([*rows, young], axis=1)


def _ageing(classes: int) -> Any:
    """Each class moves up one, but for the last. The young enter the first."""
    return np.eye(classes)[[*range(1, classes), classes - 1, 0]]


def _reporting(rates: YearlyRates) -> tuple[Any, Any]:
    """The chance that a kill is reported, and that its tag is. One of the two may drift down."""
    reporting, drift = rates.by_class("reporting_probability"), rates.single("reporting_drift")
    of_bag, of_tags = (pt.exp(-drift * shape[:, None]) for shape in rates.design.fading)
    return reporting * of_bag, reporting * of_tags


def _fates_of_marked(design: Design, fates: _Fates, tag_loss: Any) -> _Fates:
    """By the class at capture. That shows a size before growth, but the age of the coming hunt."""
    survive, shot = (1 - tag_loss) * fates.survive, (1 - tag_loss) * fates.shot
    if not design.by_age:
        return _Fates(survive[:, :-1], shot[:, :-1])
    a_year_younger = np.arange(len(design.classes)) - 1
    a_year_older = _ageing(len(design.classes))[:-1]
    return _Fates(survive[:, a_year_younger] @ a_year_older, shot[:, a_year_younger])


def reproduction_likelihood(data: xr.Dataset, breeding: Any, litter: Any) -> None:
    """Of the females that were opened, a binomial number bred. Their fetuses are Poisson."""
    assessed, litters = data["assessed"].values, data["litters"].values
    if (seen := np.nonzero(assessed))[0].size:
        observed = data["reproductive"].values[seen]
        pm.Binomial("reproductive", assessed[seen].astype(int), breeding[seen], observed=observed)
    if (seen := np.nonzero(litters))[0].size:
        pm.Poisson("fetuses", litters[seen] * litter[seen], observed=data["fetuses"].values[seen])


def marking_likelihood(
    data: xr.Dataset, survive: Any, report: Any, recapture: Any, name: str
) -> None:
    """Each released animal is next seen in a trap, or in the bag, or never."""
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
    groups, total = observations.collars(design), 0.0
    for (season,), rows, counts in zip(*groups, strict=True):
        states = np.flatnonzero(rows != NONE)
        weights = softly_positive(march[max(season - design.first, 0)][states])
        met = [(fates[state // len(design.classes)], rows[state]) for state in states]
        shot = pt.stack([own.shot[season, row].sum() for own, row in met])
        survived = pt.stack([own.survive[season, row].sum() for own, row in met])
        chances = pt.stack([shot, 1 - shot - survived, survived]) @ weights / weights.sum()
        total += counts @ pt.log(chances)
    pm.Potential("collars", total)
