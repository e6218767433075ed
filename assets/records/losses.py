"""The kills that quarantine keeps out of each unit's bag, as rows of `quality.losses`."""

import polars as pl

from assets.records.shared.ledger import ACCEPTED, QUARANTINED, Ledger
from schemas.rules.conditions import fault_of
from schemas.settings import Settings
from schemas.tables.quality import LOSSES, polars_schema

_CELL = ("unit", "season")
_SCHEMA = polars_schema(LOSSES)


def count_losses(
    ledger: Ledger, settings: Settings, seasons: tuple[int, int], listed: tuple[str, ...]
) -> pl.DataFrame:
    """`seasons` are the first and last that are possible. `listed` are the units files' names."""
    source, rows = ledger.source, ledger.rows
    refused = [
        (file.name, file.rows_refused)
        for file in ledger.manifest.files
        if file.rows_refused and file.name not in ledger.dropped_files
    ]
    if source.holds_carcasses:
        kills = (
            ((pl.col("cause") == "shot") | pl.col(fault_of("cause")).is_not_null())
            .fill_null(False)
            .cast(pl.Float64)
        )
    elif source.holds_drives or source.holds_kill_totals:
        most = settings.quality.ranges.bag[1] if source.holds_drives else None
        figure = pl.col(source.measure or "").cast(pl.Float64)
        kills = pl.when(figure == figure.clip(0, most)).then(figure)
    else:
        return pl.DataFrame(schema=_SCHEMA)
    held = rows.filter(fate=QUARANTINED)
    if held.is_empty() and not refused:
        return pl.DataFrame(schema=_SCHEMA)
    place = (pl.col("source_file", "unit").cast(pl.String), pl.col("season"))
    counted = (
        rows.lazy()
        .filter(fate=ACCEPTED)
        .group_by("source_file", *_CELL)
        .agg(counted=kills.sum(), rows=kills.count())
        .select(*place, "counted", "rows")
        .collect()
    )
    usual = float(counted["counted"].sum()) / max(int(counted["rows"].sum()), 1)
    known_units = sorted({*listed, *counted["unit"]})
    beyond = pl.col("beyond") if "beyond" in held else pl.lit(None)
    lost = held.select(
        *place,
        lost=pl.when(pl.col("position").is_in(ledger.copies))
        .then(beyond)
        .otherwise(kills.fill_null(usual)),
    )
    lost = lost.with_columns(
        pl.when(pl.col("unit").is_in(known_units) | (not listed)).then("unit"),
        pl.when(pl.col("season").is_between(*seasons)).then("season"),
    )
    unread = pl.DataFrame(
        [(name, None, None, count * usual) for name, count in refused], lost.schema, orient="row"
    )
    lost = (
        pl.concat([lost, unread])
        .filter(pl.col("lost") > 0)
        .group_by("source_file", *_CELL)
        .agg(pl.sum("lost"))
    )
    shared = pl.concat(
        [
            lost.clear().drop("source_file"),
            *(
                _shared_out(row, counted)
                for row in lost.iter_rows(named=True)
                if row["unit"] is None or row["season"] is None
            ),
            lost.drop_nulls().drop("source_file"),
        ]
    )
    if shared.is_empty():
        return pl.DataFrame(schema=_SCHEMA)
    cells = pl.concat([counted.select(*_CELL, "counted"), shared], how="diagonal")
    sums = cells.group_by(_CELL).agg(pl.col("counted", "lost").sum().round(3)).sort(_CELL)
    return sums.with_columns(source=pl.lit(source.name)).select(_SCHEMA.names()).cast(_SCHEMA)


def _shared_out(row: dict, counted: pl.DataFrame) -> pl.DataFrame:
    """Over the kills that agree with what is known of the row: those of its file, if it has any."""
    known = {name: row[name] for name in _CELL if row[name] is not None}
    counted = counted.filter(pl.col("counted") > 0)
    for alike in (known | {"source_file": row["source_file"]}, known):
        fellows = counted.filter(**alike) if alike else counted
        if fellows.height:
            break
    else:
        fellows = counted.with_columns(
            **{name: pl.lit(value, counted.schema[name]) for name, value in known.items()}
        )
    return fellows.select(*_CELL, lost=row["lost"] * pl.col("counted") / pl.sum("counted"))
