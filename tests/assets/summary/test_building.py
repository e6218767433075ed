from datetime import date

import polars as pl
import pytest

from assets.summary.building import READS
from schemas.tables.summary import TABLES

TYPES = {
    "VARCHAR": pl.String,
    "INTEGER": pl.Int32,
    "BOOLEAN": pl.Boolean,
    "DATE": pl.Date,
    "DOUBLE": pl.Float64,
}


@pytest.mark.parametrize("name", TABLES)
def test_no_records_give_an_empty_table_with_the_declared_columns(summarise, name):
    table = summarise(name)
    assert table.is_empty()
    assert list(table.schema.items()) == [(c.name, TYPES[c.type]) for c in TABLES[name].columns]


def test_each_table_comes_after_the_summaries_it_reads():
    assert list(READS) == list(TABLES)
    built = set()
    for name, reads in READS.items():
        assert {table for table in reads if table.startswith("summary.")} <= built
        built.add(f"summary.{name}")


@pytest.mark.parametrize("folder", ["l'étude [2020]", "season=1999"])
def test_the_name_of_the_study_folder_means_nothing(summarise, folder):
    carcass = {"date": date(2020, 11, 1), "sex": "F", "mass_kg": 20}
    harvest = summarise("harvest", folder=folder, necropsy=[carcass])
    assert harvest.rows() == [("wood", 2020, "F", "small", 1)]
