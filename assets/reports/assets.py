"""The reports as assets. They share one step, since each is usually found up to date."""

from collections.abc import Iterator

import dagster as dg

from assets.analyses.catalogue import Catalogue
from assets.fits.planning.planner import Planner
from assets.reports.writing import write_reports
from assets.store.study import Study
from assets.warehouse.assets import WAREHOUSE
from assets.wiring import key

_PAGES = {
    "quality": "what blocks the run, the findings, and the coverage of the records.",
    "assessment": "trend, advice and caveats, with the figures and checks behind them.",
    "plan": "the hunting plan with its maps; also a page for each unit, and hunting_plan.xlsx.",
    "index": "where the study stands, and where to look.",
}


def reports_asset(catalogue: Catalogue) -> dg.AssetsDefinition:
    others = [key(f"reports.{name}") for name in _PAGES if name != "index"]

    @dg.multi_asset(
        specs=[
            dg.AssetSpec(
                key(f"reports.{name}"),
                deps=others if name == "index" else [WAREHOUSE],
                description=f"reports/{name}.html: {description}",
                group_name="reports",
                kinds={"html"},
            )
            for name, description in _PAGES.items()
        ]
    )
    def reports(study: dg.ResourceParam[Study]) -> Iterator[dg.MaterializeResult]:
        for name, page in write_reports(Planner(study, catalogue)).items():
            yield dg.MaterializeResult(
                asset_key=key(f"reports.{name}"),
                data_version=dg.DataVersion(page.signature[:16]),
                metadata={
                    "path": dg.MetadataValue.path(study.reports / f"{name}.html"),
                    "files": len(page.files),
                },
            )

    return reports
