"""An asset for each analysis, with its checks."""

import warnings
from collections.abc import Iterator
from typing import Any

import dagster as dg
import polars as pl

from assets.analyses.catalogue import Catalogue, parents
from assets.analyses.shared.analysis import Analysis
from assets.fits.fitting import settle_all
from assets.fits.history.standings import Standing, Standings
from assets.fits.history.store import Fit, FitStore
from assets.fits.planning.partitions import PARTITIONS, THROUGH_TAG, target_of
from assets.fits.planning.planner import Planner, dependencies
from assets.store.digests import digest
from assets.store.study import Study
from assets.wiring import PREVIEW_ROWS, as_table, column_schema, key
from schemas.settings import Settings
from schemas.tables.results import ESTIMATES

CONVERGENCE = "convergence"

with warnings.catch_warnings(action="ignore", category=dg.BetaWarning):
    _ACROSS_SCOPES = dg.MultiPartitionMapping(
        {"assessment": dg.DimensionPartitionMapping("assessment", dg.IdentityPartitionMapping())}
    )


def fit_asset(analysis: Analysis, catalogue: Catalogue, settings: Settings) -> dg.AssetsDefinition:
    asset = key(f"fits.{analysis.name}")
    spec = dg.AssetSpec(
        asset,
        deps=[
            *map(key, dependencies(analysis)),
            *(_dependency(analysis, catalogue[name]) for name in parents(analysis, settings)),
        ],
        description=f"{analysis.description} One fit for each {analysis.scope} and assessment.",
        group_name="fits",
        code_version=str(analysis.version),
        partitions_def=PARTITIONS,
        metadata={"dagster/column_schema": column_schema(ESTIMATES)},
    )
    checks = [
        dg.AssetCheckSpec(
            CONVERGENCE,
            asset=asset,
            description="Fails if a scope's latest fit crashed or did not converge.",
        ),
        *(dg.AssetCheckSpec(name, asset=asset) for name in _own_checks(analysis)),
    ]

    @dg.multi_asset(
        name=f"fits__{analysis.name}",
        specs=[spec],
        check_specs=checks,
        backfill_policy=dg.BackfillPolicy.single_run(),
    )
    def fit(context: dg.AssetExecutionContext, study: dg.ResourceParam[Study]) -> Iterator[Any]:
        planner = Planner(study, catalogue)
        through = context.run.tags.get(THROUGH_TAG)
        partitions = context.partition_keys
        targets = [target_of(analysis.name, partition) for partition in partitions]
        settled = settle_all(planner, targets, None if through is None else int(through))
        for partition, standing in zip(partitions, settled, strict=True):
            metadata = _describe(standing, planner.whole(standing.fit_id))
            context.add_asset_metadata(metadata, asset_key=asset, partition_key=partition)
        names = [standing.fit_id or standing.status for standing in settled]
        version = names[0] if len(names) == 1 else digest(names)[:16]
        yield dg.MaterializeResult(asset_key=asset, data_version=dg.DataVersion(version))
        yield from _check(analysis, study, settled)

    return fit


def _dependency(analysis: Analysis, parent: Analysis) -> dg.AssetDep:
    mapping = None if parent.scope == analysis.scope else _ACROSS_SCOPES
    return dg.AssetDep(key(f"fits.{parent.name}"), partition_mapping=mapping)


def _own_checks(analysis: Analysis) -> list[str]:
    return [name for name in analysis.checks if name != CONVERGENCE]


def _describe(standing: Standing, fit: Fit | None) -> dict[str, Any]:
    metadata: dict[str, Any] = standing.model_dump(
        include={"status", "reason", "fit_id"}, exclude_none=True
    )
    if fit is None:
        return metadata
    metadata["fitted_at"] = dg.MetadataValue.timestamp(fit.record.fitted_at)
    metadata["seconds"] = round(fit.record.seconds, 2)
    if convergence := fit.record.convergence:
        metadata["min_ess"] = float(convergence.min_ess)
        metadata["max_r_hat"] = float(convergence.max_r_hat)
        metadata["divergences"] = convergence.divergences
    if fit.record.usable:
        metadata["dagster/partition_row_count"] = fit.estimates.height
        metadata["preview"] = as_table(fit.estimates.head(PREVIEW_ROWS))
    return metadata


def _check(
    analysis: Analysis, study: Study, settled: list[Standing]
) -> Iterator[dg.AssetCheckResult]:
    """Judges every scope, since the UI shows one verdict for the asset, whichever ran last."""
    latest = {one.scope: one for one in Standings(study).all(analysis.name)}
    standings = {one.target: one for one in (*latest.values(), *settled)}.values()
    doubtful = [(one, one.reason) for one in standings if one.status in ("failed", "warning")]
    yield _verdict(CONVERGENCE, doubtful, any(one.status == "failed" for one in standings))
    fits = [(one, FitStore(study).get(one.published)) for one in standings if analysis.checks]
    for name in _own_checks(analysis):
        failures = [
            (standing, check.message)
            for standing, fit in fits
            for check in (fit.record.checks if fit else ())
            if check.name == name and not check.passed
        ]
        yield _verdict(name, failures, grave=False)


def _verdict(name: str, failures: list[tuple[Standing, Any]], grave: bool) -> dg.AssetCheckResult:
    rows = [
        {"scope": one.scope, "assessment": one.assessment, "message": message}
        for one, message in failures[:100]
    ]
    return dg.AssetCheckResult(
        check_name=name,
        passed=not failures,
        severity=dg.AssetCheckSeverity.ERROR if grave else dg.AssetCheckSeverity.WARN,
        metadata={"failures": len(failures), "rows": as_table(pl.DataFrame(rows))} if rows else {},
    )
