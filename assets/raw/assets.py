"""An asset for each source's files, read as text."""

import dagster as dg
import polars as pl

from assets.raw.reading import read_source
from assets.store.study import Study
from assets.wiring import key, materialized
from schemas.sources.catalogue import SOURCES
from schemas.sources.source import Source


def raw_asset(source: Source) -> dg.AssetsDefinition:
    @dg.asset(
        key=key(f"raw.{source.name}"),
        description=f"Every file in raw/{source.name}/ as text, each row with its file and row.",
        group_name="raw",
        kinds={"polars"},
    )
    def read(study: dg.ResourceParam[Study]) -> dg.MaterializeResult:
        read_source(study, source.name)
        path = study.parquet("raw", source.name)
        types = pl.scan_parquet(path, glob=False).collect_schema()
        columns = dg.TableSchema([dg.TableColumn(name, str(kind)) for name, kind in types.items()])
        return materialized(
            key(f"raw.{source.name}"), path, (), **{"dagster/column_schema": columns}
        )

    return read


ASSETS = [raw_asset(source) for source in SOURCES.values()]
