"""The IPM against separate fits to its marking and its reproduction data."""

from assets.analyses.shared.analysis import Analysis, Task, Upstream
from models.result import Result
from schemas.table import Column, Table


def fit(task: Task, upstream: Upstream) -> Result:
    from models.engine.samplers.sampling import Sampler
    from models.ipm.checks.separate_fits import compare_separate
    from models.ipm.inputs.options import Options

    (ipm,) = upstream["ipm"]
    sampler = Sampler(**ipm.options["sampler"])
    return compare_separate(ipm.data, Options.of(ipm.options), ipm.draws, sampler, ipm.scope)


SOURCE_OVERLAP = Table(
    "results",
    "source_overlap",
    "Each typical-year rate of the IPM beside a fit to that rate's own data alone.",
    (
        Column("source", "VARCHAR", "Its own data: marking, collars included, or reproduction."),
        Column("parameter", "VARCHAR", "The rate, as named in results.estimates."),
        Column("size_class", "VARCHAR", "Size class; NULL if the rate has none."),
        Column("category", "VARCHAR", "For growth, the class reached."),
        Column("integrated_median", "DOUBLE", "Posterior median in the IPM."),
        Column("separate_median", "DOUBLE", "Posterior median in the separate fit."),
        Column("overlap", "DOUBLE", "Area shared by the two posteriors, from 0 to 1."),
        Column(
            "probability_higher",
            "DOUBLE",
            "The chance that the IPM's value is the higher; beyond 0.025 or 0.975 is a conflict.",
        ),
        Column("sex", "VARCHAR", "F or M; NULL if the sexes share the rate."),
    ),
)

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
