from assets.analyses.shared.analysis import Analysis
from tests.support.toys.shared import count_task, obey_orders, poisson_rates


def prepare(inputs):
    return count_task(inputs, inputs.table("summary.effort").select("unit", "season", "bag"), "bag")


def fit(task, upstream):
    obey_orders("bag_rate", task)
    return poisson_rates(task, caveats=("It's only a toy.",))


ANALYSIS = Analysis(
    "bag_rate", "The yearly bag.", 1, "region", "logbooks", ("summary.effort",), prepare, fit
)
