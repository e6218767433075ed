"""The IPM against separate fits to its marking and its reproduction data."""

from assets.analyses.ipm.options import IpmOptions
from assets.analyses.shared.analysis import Analysis, Task, Upstream
from models.result import Result
from schemas.tables.ipm import SOURCE_OVERLAP


def fit(task: Task, upstream: Upstream) -> Result:
    from models.ipm.checks.separate_fits import compare_separate

    (ipm,) = upstream["ipm"]
    options = IpmOptions.of(ipm)
    return compare_separate(ipm.data, options.for_model(), ipm.draws, options.chains(), ipm.scope)


ANALYSIS = Analysis(
    name="ipm_checks",
    description="ipm beside separate fits to the marking and the reproduction data.",
    version=2,
    scope="unit",
    evidence="carcasses",
    reads=(),
    prepare=lambda inputs: Task(),
    fit=fit,
    needs=("ipm",),
    on_request=True,
    tables=(SOURCE_OVERLAP,),
    checks=("sources_agree",),
)
