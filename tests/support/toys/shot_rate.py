from assets.analyses.shared.analysis import Analysis
from models.result import NotEnoughData
from tests.support.toys.shared import count_task, obey_orders, poisson_rates


def prepare(inputs):
    harvest = inputs.table("summary.harvest").select("unit", "season", "shot")
    if harvest["season"].n_unique() < 2:
        raise NotEnoughData("Two seasons are needed.")
    return count_task(inputs, harvest, "shot")


def fit(task, upstream):
    obey_orders("shot_rate", task)
    return poisson_rates(task)


ANALYSIS = Analysis(
    "shot_rate", "The yearly harvest.", 1, "unit", "carcasses", ("summary.harvest",), prepare, fit
)
