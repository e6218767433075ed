import json
from datetime import date
from itertools import count

import polars as pl
import pytest

from assets.store.study import Study
from assets.summary.building import READS, build_summary
from schemas.sources.catalogue import SOURCES

TYPES = {"VARCHAR": pl.String, "INTEGER": pl.Int32, "DOUBLE": pl.Float64, "DATE": pl.Date}
RECORDS = {
    source: {column.name: TYPES[column.type] for column in SOURCES[source].table.columns}
    for source in ("trapping", "necropsy", "logbooks", "units", "harvest_counts", "samples")
}


def write_records(study, source, rows):
    """Complete rows as validation would: the season and month of a date, and the file's row."""
    schema = RECORDS[source]
    frame = rows if isinstance(rows, pl.DataFrame) else pl.DataFrame(rows, schema=schema)
    frame = pl.concat([pl.DataFrame(schema=schema), frame], how="diagonal_relaxed")
    filled = {
        "unit": pl.lit("wood"),
        "cause": pl.lit("shot"),
        "source_row": pl.int_range(pl.len()) + 2,
    }
    if "date" in schema:
        day = pl.col("date").dt
        before_start = day.month() < study.settings.calendar.season_start_month
        filled |= {"season": day.year() - before_start, "month": day.month()}
    path = study.parquet("records", source)
    path.parent.mkdir(parents=True, exist_ok=True)
    frame.select(
        pl.coalesce(name, filled.get(name)).cast(kind) for name, kind in schema.items()
    ).write_parquet(path)


@pytest.fixture
def summarise(tmp_path):
    """Build one summary table, and those it reads, from records given as rows or frames."""
    folders = count()

    def build(study, name, today):
        for table in READS[name]:
            if table.startswith("summary."):
                build(study, table.removeprefix("summary."), today)
        build_summary(study, name, today)

    def summarise(name, *, settings=None, today=date(2040, 1, 1), folder="study", **records):
        study = Study(tmp_path / str(next(folders)) / folder)
        study.root.mkdir(parents=True)
        lines = [f"{key} = {json.dumps(value)}" for key, value in (settings or {}).items()]
        (study.root / "study.toml").write_text("\n".join(lines))
        for source in RECORDS:
            write_records(study, source, records.get(source, []))
        build(study, name, today)
        return pl.read_parquet(study.parquet("summary", name).read_bytes())

    return summarise


class SizeClasses:
    """Settings for so many classes, and the class of a mass worked out without SQL."""

    def __init__(self, classes):
        self.names = list("zebra"[:classes])
        self.limits = {"F": [20, 30, 40, 50][: classes - 1], "M": [25, 45, 55, 70][: classes - 1]}
        self.settings = {
            "classes.names": self.names,
            "classes.female_limits_kg": self.limits["F"],
            "classes.male_limits_kg": self.limits["M"],
        }

    def rank(self, mass, sex):
        if mass is None or sex is None:
            return None
        first, *later = self.limits[sex]
        return (mass >= first) + sum(mass > limit for limit in later)

    def name(self, rank):
        return None if rank is None else self.names[rank]


@pytest.fixture
def size_classes():
    return SizeClasses
