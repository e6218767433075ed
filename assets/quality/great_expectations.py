"""Running Great Expectations. It takes seconds to import, which another core can do beforehand."""

import importlib.util
import os
import sys
import warnings
from typing import TYPE_CHECKING, Any

from assets.workers.pool import WORKERS, in_background
from assets.workers.process import Crash, Worker

if TYPE_CHECKING:
    import polars as pl

Verdict = tuple[set[tuple[str, str]], str]
"""The deliveries that failed, each with its rule; and the page of Data Docs."""

_PREPARED: list[Worker] = []


def prepare() -> None:
    if not _PREPARED:
        _PREPARED.append(WORKERS.each[0])
        in_background(_PREPARED[0], _rehearse)


def run_suite(departures: "pl.DataFrame") -> Verdict:
    """departures: a row for each `delivery`, and a column for each rule."""
    columns = departures.to_dict(as_series=False)
    try:
        return _PREPARED[0].call(_run, columns) if _PREPARED else _run(columns)
    except Crash:
        return _run(columns)


def _rehearse() -> None:
    # It would take a fifth of the time, and serves only expectations that Sounder does not use.
    _import_when_used("scipy.stats")
    _run({"delivery": ["none"], "season_rows": [0.0]})


def _import_when_used(name: str) -> None:
    """Not for a process with other threads at work."""
    if name not in sys.modules and (spec := importlib.util.find_spec(name)) and spec.loader:
        spec.loader = importlib.util.LazyLoader(spec.loader)
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        package, _, own = name.rpartition(".")
        setattr(sys.modules[package], own, module)


def _run(departures: dict[str, list[Any]]) -> Verdict:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import great_expectations as gx
        import pandas as pd
        from great_expectations.data_context.types import base

        from assets.quality.data_docs import render_data_docs
        from schemas.rules.expectations import delivery_suite

        context = gx.get_context(
            mode="ephemeral",
            project_config=base.DataContextConfig(
                analytics_enabled=False,
                progress_bars=base.ProgressBarsConfig(globally=False),
                store_backend_defaults=base.InMemoryStoreBackendDefaults(
                    init_temp_docs_sites=False
                ),
            ),
        )
        asset = context.data_sources.add_pandas("sounder").add_dataframe_asset("deliveries")
        validation = gx.ValidationDefinition(
            name="deliveries",
            data=asset.add_batch_definition_whole_dataframe("all seasons"),
            suite=context.suites.add(delivery_suite(list(departures))),
        )
        figures = {name: float for name in departures if name != "delivery"}
        result = context.validation_definitions.add(validation).run(
            batch_parameters={"dataframe": pd.DataFrame(departures).astype(figures)},
            result_format={
                "result_format": "COMPLETE",
                "unexpected_index_column_names": ["delivery"],
                "return_unexpected_index_query": False,
            },
        )
        failures = {
            (row["delivery"], outcome.expectation_config.kwargs["column"])  # type: ignore
            for outcome in result.results
            for row in outcome.result["unexpected_index_list"]
        }
        return failures, render_data_docs(result)
