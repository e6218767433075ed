"""The IPM against separate fits to its marking and its reproduction data."""

from assets.analyses.shared.analysis import Analysis, Task, Upstream
from models.result import Result
from schemas.tables.ipm import SOURCE_OVERLAP


def fit(task: Task, upstream: Upstream) -> Result:
    from models.engine.samplers.sampling import Sampler
    from models.ipm.checks.separate_fits import compare_separate
    from models.ipm.inputs.options import Options

    (ipm,) = upstream["ipm"]
    sampler = Sampler(**ipm.options["sampler"])
    return compare_separate(ipm.data, Options.of(ipm.options), ipm.draws, sampler, ipm.scope)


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
