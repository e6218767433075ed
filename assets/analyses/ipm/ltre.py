"""Which rates, and how much structure, drove the past changes in growth."""

from assets.analyses.ipm.data import design_of
from assets.analyses.shared.analysis import Analysis, Task, Upstream
from models.estimates import summarise
from models.result import Result


def fit(task: Task, upstream: Upstream) -> Result:
    from models.ipm.forecast.ltre import decompose

    (ipm,) = upstream["ipm"]
    parts = decompose(ipm.draws, design_of(ipm).options.growth_first)
    return Result(summarise(parts, unit=ipm.scope, sex="F"))


ANALYSIS = Analysis(
    name="ltre",
    description="A transient life table response experiment on the draws of ipm.",
    version=1,
    scope="unit",
    evidence="carcasses",
    reads=(),
    prepare=lambda inputs: Task(),
    fit=fit,
    needs=("ipm",),
)
