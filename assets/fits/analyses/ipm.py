"""The size-class integrated population model of Gamelon et al. (2021), for each unit."""

from assets.fits.analyses._ipm import (
    IPM_CHECKS,
    IPM_RESULTS,
    IPM_TABLES,
    fit,
    ipm_arrays,
    lost_from_bag,
    prior_specs,
)
from assets.fits.analysis import Analysis, Headline, Inputs, Task
from models.ipm.presets import PRESETS
from models.ipm.requirements import require_data_or_priors


def prepare(inputs: Inputs) -> Task:
    chosen = inputs.settings.ipm
    data = ipm_arrays(inputs, chosen.covariates)
    priors = prior_specs(chosen.priors)
    preset = PRESETS[chosen.preset](inputs.settings.classes.names) if chosen.preset else {}
    require_data_or_priors(data, preset | priors)
    effects = {(rate, "density") for rate in chosen.density_dependence}
    effects |= {(effect.rate, effect.label) for effect in chosen.covariates}
    options = {
        "unit": inputs.scope,
        "priors": priors,
        "preset": {key: list(spec) for key, spec in preset.items()},
        "growth_timing": chosen.growth_timing,
        "reporting_by_class": chosen.reporting_by_class,
        "effects": [list(effect) for effect in sorted(effects)],
        "sampler": inputs.settings.sampler.model_dump(),
        **lost_from_bag(inputs, data),
    }
    return Task(data, options)


ANALYSIS = Analysis(
    name="ipm",
    description="Numbers, survival, growth and breeding of females, from the bag, marked animals "
    "and necropsies together (Gamelon et al. 2021).",
    version=1,
    scope="unit",
    evidence="carcasses",
    reads=(*IPM_TABLES, "records.covariates"),
    prepare=prepare,
    fit=fit,
    tables=IPM_RESULTS,
    checks=IPM_CHECKS,
    headline=Headline(
        "march_abundance", "Females at the season's start", 3, "assets.reports._opening_ipm:opening"
    ),
)
