"""The seasons past the assessment under each scenario, and the harvest that meets the target."""

from assets.analyses.ipm.data import design_of
from assets.analyses.shared.analysis import Analysis, Inputs, Task, Upstream
from assets.analyses.shared.outbreaks import OUTBREAK_TABLES, outbreak_after
from models.ipm.inputs.sexes import has_males
from models.result import NotEnoughData, Result
from schemas.tables.ipm import HARVEST_ADVICE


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
