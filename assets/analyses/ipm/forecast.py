"""The seasons past the assessment under each scenario, and the harvest that meets the target."""

from assets.analyses.ipm.data import design_of
from assets.analyses.shared.analysis import Analysis, Inputs, Task, Upstream
from assets.analyses.shared.outbreaks import OUTBREAK_TABLES, outbreak_after
from models.ipm.inputs.sexes import has_males
from models.result import NotEnoughData, Result
from schemas.table import Column, Table


def prepare(inputs: Inputs) -> Task:
    chosen = inputs.settings.forecast
    options = chosen.model_dump()
    for scenario in options["scenarios"].values():
        for name in "male_harvest_rates", "male_quotas":
            if not scenario[name]:
                del scenario[name]
    if inputs.settings.ipm.males and (chosen.ceiling or chosen.floor or chosen.target):
        options["limits_count_males"] = True
    for outbreak in outbreak_after(inputs):
        options["withheld"] = (
            f"There is an outbreak in season {outbreak.season}, and the fit does not know how many "
            "animals it leaves. A survey after it, or that season's hunt, will show that."
        )
    return Task(options=options)


def fit(task: Task, upstream: Upstream) -> Result:
    from models.ipm.forecast.projection import Scenario
    from models.ipm.forecast.scenarios import Goals, forecast

    (ipm,) = upstream["ipm"]
    goals = dict(task.options)
    if goals.pop("limits_count_males", False) and not has_males(ipm.data):
        raise NotEnoughData(
            "With ipm.males, the ceiling, floor and target under [forecast] count both sexes, but "
            "this unit's fit has only the females. Unset them, or set ipm.males = false."
        )
    scenarios = {name: Scenario(**values) for name, values in goals.pop("scenarios").items()}
    seed, withheld = ipm.options["sampler"]["seed"], goals.pop("withheld", None)
    return forecast(design_of(ipm), ipm.draws, scenarios, Goals(**goals), seed, ipm.scope, withheld)


HARVEST_ADVICE = Table(
    "results",
    "harvest_advice",
    "The smallest harvest that meets the target with the wanted probability, with the sexes and "
    "classes hunted in their usual proportions. The advice is NULL where it cannot be reached, "
    "and where it is withheld.",
    (
        Column("size_class", "VARCHAR", "Size class; NULL for the total."),
        Column("season", "INTEGER", "The first season of the advice."),
        Column("target", "DOUBLE", "The most animals wanted: females, unless the fit has males."),
        Column("target_season", "INTEGER", "The season at whose start the target is to be met."),
        Column("wanted_probability", "DOUBLE", "How sure the harvest must be to meet the target."),
        Column(
            "probability", "DOUBLE", "How sure it is; if unreachable, at the most effort tried."
        ),
        Column("reachable", "BOOLEAN", "Whether any harvest meets the target surely enough."),
        Column(
            "current_rate", "DOUBLE", "Share of those alive before the hunt shot in a typical year."
        ),
        Column("effort_multiplier", "DOUBLE", "The advised multiple of the usual hunting hazard."),
        Column(
            "advised_rate", "DOUBLE", "Share to shoot in a typical year, until the target season."
        ),
        Column(
            "shot_median",
            "DOUBLE",
            "Median of the number shot in the first season: an outcome of the rate, not a quota.",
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
        Column("sex", "VARCHAR", "F or M; NULL for both together."),
        Column("withheld", "VARCHAR", "Why the fit cannot carry advice; NULL if it can."),
    ),
)

ANALYSIS = Analysis(
    name="forecast",
    description="Stochastic projections from the draws of ipm, with risks and harvest advice.",
    version=2,
    scope="unit",
    evidence="carcasses",
    reads=OUTBREAK_TABLES,
    prepare=prepare,
    fit=fit,
    needs=("ipm",),
    tables=(HARVEST_ADVICE,),
    checks=("target_reachable",),
)
