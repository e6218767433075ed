"""The integrated population model of Gamelon et al. (2021), for each unit."""

from typing import Any

import xarray as xr

from assets.analyses.ipm.data import (
    IPM_CHECKS,
    IPM_TABLES,
    estimated,
    fit,
    ipm_arrays,
    lost_from_bag,
    prior_specs,
    pymc_model,
)
from assets.analyses.ipm.monitoring import EVIDENCE_TABLES, unused_tables, with_evidence
from assets.analyses.ipm.tallies import TALLY_TABLES, with_tallies
from assets.analyses.shared.analysis import Analysis, Headline, Inputs, Task
from assets.analyses.shared.outbreaks import OUTBREAK_TABLES, outbreaks
from models.ipm.inputs.presets import PRESETS, widened, with_males, yielding
from models.ipm.inputs.requirements import blind_to_class, is_mostly_marked, require_data_or_priors
from models.ipm.inputs.sexes import WORDS, by_sex
from models.result import NotEnoughData
from schemas.tables.ipm import IPM_RESULTS, SCALE_RANGE

_READS = (
    *IPM_TABLES,
    "records.covariates",
    *EVIDENCE_TABLES.values(),
    *TALLY_TABLES,
    *OUTBREAK_TABLES,
)
_CHECKS = (
    "last_season",
    "steady_reporting",
    "steady_hunting",
    "tags_kept",
    "own_scale",
    "priors_agree",
)


def prepare(inputs: Inputs) -> Task:
    """Where the males' records cannot carry them, the females are fitted alone."""
    if not inputs.settings.ipm.males:
        return _task(inputs, males=False)
    try:
        return _task(inputs, males=True)
    except NotEnoughData as lack:
        why = f"Males are left out of the model. {lack}"
    females = _task(inputs, males=False)
    return Task(
        females.data, {**females.options, "notes": [why, *females.options.get("notes", ())]}
    )


def _task(inputs: Inputs, males: bool) -> Task:
    chosen, classes = inputs.settings.ipm, inputs.settings.classes
    data, unused, doubts = with_evidence(inputs, ipm_arrays(inputs, chosen.covariates, males))
    priors, notes = prior_specs(chosen.priors), list(unused)
    preset = PRESETS[chosen.preset](classes.names) if chosen.preset else {}
    if males:
        preset = with_males(preset, classes.names)
        _require_unmarked_males(by_sex(data)["M"])
    if chosen.model == "robust":
        preset = yielding(widened(preset), data)
    pooled = {f"{rate}.{sex}" for rate in chosen.same_for_classes for sex in by_sex(data)}
    for sex in by_sex(data):
        if (key := f"natural_mortality.{sex}") not in pooled and blind_to_class(
            data, preset | priors, sex
        ):
            pooled.add(key)
            notes.append(
                f"All classes of {WORDS[sex]} are given the same natural mortality, since no "
                "collar has a class and no prior names one."
            )
        try:
            require_data_or_priors(data, preset | priors, pooled, sex)
        except NotEnoughData as lack:
            raise NotEnoughData(" ".join([str(lack), *doubts, *unused])) from None
    if classes.by_age and classes.first_age:
        notes.append(
            f"All numbers leave out the animals younger than age {classes.first_age}, which are "
            "in no class. Any survey must leave them out too."
        )
    young_males = inputs.table("summary.harvest").filter(sex="M", size_class=classes.names[0])
    if classes.antlerless and not young_males["shot"].sum():
        doubts.append(
            "The antlerless totals hold young males, but no sample has any, so all are taken as "
            "females. The numbers of females are too high. Add the males' samples."
        )
    effects = {(rate, "density") for rate in chosen.density_dependence}
    effects |= {(effect.rate, effect.label) for effect in chosen.covariates}
    options: dict[str, Any] = {
        "unit": inputs.scope,
        "priors": priors,
        "preset": {key: list(spec) for key, spec in preset.items()},
        "growth_timing": "before_mortality" if classes.by_age else chosen.growth_timing,
        "reporting_by_class": chosen.reporting_by_class,
        "effects": [list(effect) for effect in sorted(effects)],
        "robust": chosen.model == "robust",
        "sampler": inputs.settings.sampler.model_dump(),
        **lost_from_bag(inputs, data),
    }
    known = outbreaks(inputs)
    further = {
        "pooled": sorted(pooled),
        "notes": notes,
        "doubts": doubts,
        "outbreaks": [each.season for each in known if each.declared or options["robust"]],
        "undeclared": [each.season for each in known if not each.declared],
    }
    data = with_tallies(inputs, data)
    return Task(data, options | {name: items for name, items in further.items() if items})


def _require_unmarked_males(males: xr.Dataset) -> None:
    if is_mostly_marked(males):
        raise NotEnoughData(
            "Nearly every male in the bag was marked, so the others seem to be missing."
        )


ANALYSIS = Analysis(
    name="ipm",
    description="Numbers, survival, growth and breeding, from the bag, marked animals, necropsies "
    "and any other counts together (Gamelon et al. 2021).",
    version=4,
    scope="unit",
    evidence="carcasses",
    reads=tuple(dict.fromkeys(_READS)),
    unused=unused_tables,
    prepare=prepare,
    fit=fit,
    tables=(*IPM_RESULTS, SCALE_RANGE),
    checks=(*IPM_CHECKS, *_CHECKS),
    headline=Headline("march_abundance", "Numbers at the season's start", 3),
    seconds=12,
    pymc_model=pymc_model,
    estimated=estimated,
)
