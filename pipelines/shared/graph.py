"""The assets, and the job that takes each stage of a refresh through them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import dagster as dg

from assets.analyses.catalogue import BUILT_IN, Catalogue, discover
from assets.fits.assets import fit_asset
from assets.quality import assets as quality
from assets.raw import assets as raw
from assets.records import assets as records
from assets.reports.assets import reports_asset
from assets.store.locking import writing
from assets.store.study import Study
from assets.summary import assets as summary
from assets.warehouse.assets import WAREHOUSE, warehouse_asset
from assets.wiring import key
from pipelines.shared.lenient_settings import working_settings

STAGE_TAG = {"sounder/stage": "true"}
"""Marks a run that a refresh started, and for which it holds the study."""

INTAKE = dg.AssetSelection.groups("raw", "records", "quality", "summary")
PUBLISH = dg.AssetSelection.assets(WAREHOUSE).downstream()

QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


@dataclass(frozen=True)
class Graph:
    """One study's assets. `analyses` is the module that lists the models."""

    root: Path
    analyses: str = BUILT_IN

    @cached_property
    def catalogue(self) -> Catalogue:
        return discover(self.analyses)

    @cached_property
    def assets(self) -> list[dg.AssetsDefinition]:
        """Add here any asset that depends on the warehouse: it then runs at each publishing."""
        # A mistake in study.toml must fail a run, which can report it, and not the loading.
        settings = working_settings(Study(self.root))
        return [
            *raw.ASSETS,
            *records.ASSETS,
            *quality.ASSETS,
            *summary.ASSETS,
            *(fit_asset(one, self.catalogue, settings) for one in self.catalogue.values()),
            warehouse_asset(self.catalogue),
            reports_asset(self.catalogue),
        ]

    @cached_property
    def definitions(self) -> dg.Definitions:
        @dg.resource(description="The study folder, held against other runs.")
        def study(context: dg.InitResourceContext) -> Iterator[Study]:
            if context.run and STAGE_TAG.items() <= context.run.tags.items():
                yield Study(self.root)
            else:
                with writing(Study(self.root)):
                    yield Study(self.root)

        # The steps are small, and a process for each would pay the imports again.
        return dg.Definitions(
            self.assets, resources={"study": study}, executor=dg.in_process_executor
        )

    def job(
        self,
        name: str,
        selection: dg.AssetSelection,
        executor: dg.ExecutorDefinition | None = None,
    ) -> dg.JobDefinition:
        return dg.define_asset_job(name, selection, executor_def=executor).resolve(
            self.definitions.resolve_asset_graph(),
            default_executor_def=dg.in_process_executor,
            resource_defs=self.definitions.resources,
        )


def fit_selection(model: str) -> dg.AssetSelection:
    return dg.AssetSelection.assets(key(f"fits.{model}"))
