"""A published fit's draws, and a model in plain PyMC, for an analyst who asks by name."""

import warnings
from typing import Any

from assets.analyses.catalogue import check_names, discover
from assets.fits.history.identity import Target
from assets.fits.planning.planner import Declined, Planner
from assets.listing import some
from assets.store.study import Study
from assets.warehouse.reading import connect
from models.engine.caches import import_arviz, redirect_unwritable_caches
from schemas.errors import UsageError


def published_draws(
    study: Study, model: str, scope: str | None, assessment: int | None
) -> tuple[Any, list[str]]:
    """Also gives a sentence for each reason to doubt the fit."""
    with connect(study) as warehouse:
        rows = warehouse.table("results.fits").pl().filter(model=model)
    published = rows.filter("published")
    if published.is_empty():
        check_names(discover(), [model])
        reasons = rows["reason"].drop_nulls()
        why = reasons[0] if len(reasons) else f'Make one with run(only="{model}").'
        raise UsageError(f"{model} has no published fit. {why}")
    scope = _chosen(model, scope, published["scope"].unique().sort().to_list())
    own = published.filter(scope=scope)
    wanted = own.filter("latest") if assessment is None else own.filter(assessment=assessment)
    if wanted.is_empty():
        seasons = some(map(str, own["assessment"]))
        raise UsageError(f"{model} for {scope} has no assessment {assessment}. It has {seasons}.")
    fit = wanted.row(0, named=True)
    name = Target(model, scope, fit["assessment"])
    if fit["draws_file"] is None:
        raise UsageError(f"{model} keeps no draws. Its results are in the warehouse's tables.")
    doubts = [f"{name} is out of date. {fit['stale_reason']}"] * fit["stale"]
    doubts += [f"{name} is weak. {fit['reason']}"] * (fit["status"] == "warning")
    redirect_unwritable_caches()
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        import_arviz()
    import arviz

    return arviz.from_netcdf(str(study.root / fit["draws_file"])), doubts


def plain_model(study: Study, model: str, scope: str | None, assessment: int | None) -> Any:
    planner = Planner(study, discover())
    check_names(planner.catalogue, [model])
    analysis = planner.catalogue[model]
    if analysis.pymc_model is None:
        others = ", ".join(name for name, one in planner.catalogue.items() if one.pymc_model)
        raise UsageError(f"{model} has no form in plain PyMC. These have one: {others}.")
    if not study.warehouse.exists():
        raise UsageError("The records have not been read yet. Call check() first.")
    if not (scopes := planner.scopes.names(analysis)):
        raise UsageError(f"{model} cannot be made. {planner.scopes.why_no_scope(analysis)}")
    scope = _chosen(model, scope, scopes)
    assessment = assessment or planner.scopes.assessment(analysis, scope, None)
    if assessment is None:
        raise UsageError(planner.scopes.why_no_assessment(analysis, scope, None))
    plan = planner.plan(Target(model, scope, assessment))
    if isinstance(plan, Declined):
        raise UsageError(f"{model} cannot be made for {scope}. {plan.reason}")
    redirect_unwritable_caches()
    return analysis.pymc_model(plan.task, planner.whole(plan.fit_id))


def _chosen(model: str, scope: str | None, scopes: list[str]) -> str:
    if scope is None and len(scopes) == 1:
        return scopes[0]
    if scope is None or scope not in scopes:
        wrong = "Name one as the scope." if scope is None else f'It has no scope "{scope}".'
        raise UsageError(f"The scopes of {model} are: {some(scopes)}. {wrong}")
    return scope
