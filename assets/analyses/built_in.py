"""Sounder's own analyses. Each one that is listed here becomes an asset."""

from assets.analyses.catch_effort import absolute_density, catch_effort, depletion, midseason
from assets.analyses.catch_effort import checks as catch_effort_checks
from assets.analyses.catch_effort import retrospective as catch_effort_retrospective
from assets.analyses.ipm import annual, forecast, ipm, ltre
from assets.analyses.ipm import checks as ipm_checks
from assets.analyses.ipm import retrospective as ipm_retrospective
from assets.analyses.marking import additivity, multistate, survival
from assets.analyses.matrix import matrix
from assets.analyses.plan import harvest_rules, hunting_plan
from assets.analyses.stock import retrospective as stock_retrospective
from assets.analyses.stock import stock

ANALYSES = (
    absolute_density.ANALYSIS,
    additivity.ANALYSIS,
    catch_effort.ANALYSIS,
    catch_effort_checks.ANALYSIS,
    catch_effort_retrospective.ANALYSIS,
    depletion.ANALYSIS,
    forecast.ANALYSIS,
    harvest_rules.ANALYSIS,
    hunting_plan.ANALYSIS,
    ipm.ANALYSIS,
    annual.ANALYSIS,
    ipm_checks.ANALYSIS,
    ipm_retrospective.ANALYSIS,
    ltre.ANALYSIS,
    matrix.ANALYSIS,
    midseason.ANALYSIS,
    multistate.ANALYSIS,
    stock.ANALYSIS,
    stock_retrospective.ANALYSIS,
    survival.ANALYSIS,
)
