"""The seasons past the assessment under each scenario, and the harvest that meets the target."""

from assets.fits.analyses._ipm import design_of
from assets.fits.analysis import Analysis, Inputs, Task, Upstream
from models.result import Result
from schemas.tables import Column, Table


def prepare(inputs: Inputs) -> Task:
    return Task(options=inputs.settings.forecast.model_dump())


def fit(task: Task, upstream: Upstream) -> Result:
    from models.ipm.forecast import Goals, forecast
    from models.ipm.projection import Scenario

    (ipm,) = upstream["ipm"]
    goals = dict(task.options)
    scenarios = {name: Scenario(**values) for name, values in goals.pop("scenarios").items()}
    seed = ipm.options["sampler"]["seed"]
    return forecast(design_of(ipm), ipm.draws, scenarios, Goals(**goals), seed, ipm.scope)


HARVEST_ADVICE = Table(
    "results",
    "harvest_advice",
    "The smallest harvest of females that meets the target with the wanted probability, with the "
    "classes hunted in their usual proportions. The advice is NULL where it cannot be reached.",
    (
        Column("size_class", "VARCHAR", "Size class; NULL for the total."),
        Column("season", "INTEGER", "The first season of the advice."),
        Column("target", "DOUBLE", "The most females wanted in March."),
        Column("target_season", "INTEGER", "The season in whose March the target is to be met."),
        Column("wanted_probability", "DOUBLE", "How sure the harvest must be to meet the target."),
        Column(
            "probability", "DOUBLE", "How sure it is; if unreachable, at the most effort tried."
        ),
        Column("reachable", "BOOLEAN", "Whether any harvest meets the target surely enough."),
        Column("current_rate", "DOUBLE", "Share of October's females shot in a typical year."),
        Column("effort_multiplier", "DOUBLE", "The advised multiple of the usual hunting hazard."),
        Column(
            "advised_rate", "DOUBLE", "Share to shoot in a typical year, until the target season."
        ),
        Column(
            "shot_median",
            "DOUBLE",
            "Median of the females shot in the first season: an outcome of the rate, not a quota.",
        ),
        Column("shot_lower", "DOUBLE", "Lower end of its 95% interval."),
        Column("shot_upper", "DOUBLE", "Upper end of its 95% interval."),
        Column(
            "risk_below_floor", "DOUBLE", "The chance that it takes the numbers below the floor."
        ),
        Column(
            "quota_probability",
            "DOUBLE",
            "The chance of meeting the target if shot_median is made a fixed yearly quota.",
        ),
        Column("quota_risk_below_floor", "DOUBLE", "The risk for the floor under that quota."),
    ),
)

ANALYSIS = Analysis(
    name="forecast",
    description="Stochastic projections from the draws of ipm, with risks and harvest advice.",
    version=1,
    scope="unit",
    evidence="carcasses",
    reads=(),
    prepare=prepare,
    fit=fit,
    needs=("ipm",),
    tables=(HARVEST_ADVICE,),
    checks=("target_reachable",),
)
