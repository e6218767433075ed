"""Which findings are new since the records last differed.

Checking the same records again changes nothing here, so what was new stays new.
"""

import io
import json
from dataclasses import dataclass
from datetime import datetime

import polars as pl

from assets.reports.shared import words
from assets.store.atomic import replacing
from assets.store.study import Study

# Without the row, which shifts when a line is inserted above it, and the message, which cites rows.
_SAME = ("source", "source_file", "source_sheet", "column_name", "value", "rule", "unit", "season")


@dataclass(frozen=True)
class Novelty:
    """new: for each finding. since: when the records before these were first checked, if ever."""

    new: pl.Series
    resolved: int
    since: str | None


def novelty(study: Study, findings: pl.DataFrame, state: str) -> Novelty:
    """`state` names the records and their findings."""
    path = study.store / "reports" / "findings.parquet"
    current = findings.select(*_SAME, "source_row")
    try:
        content = path.read_bytes()
        before = pl.read_parquet(io.BytesIO(content))
        note = json.loads(pl.read_parquet_metadata(io.BytesIO(content))["sounder"])
    except (OSError, ValueError, KeyError, pl.exceptions.PolarsError):
        found = Novelty(pl.repeat(False, current.height, eager=True), 0, None)
    else:
        if note["state"] == state:
            return Novelty(before["new"], note["resolved"], note["since"])
        found = Novelty(*_compare(before, current), note["checked"])
    checked = words.moment(datetime.now().astimezone())
    note = {"state": state, "checked": checked, "since": found.since, "resolved": found.resolved}
    with replacing(path) as partial:
        kept = current.with_columns(new=found.new)
        kept.write_parquet(partial, compression="lz4", metadata={"sounder": json.dumps(note)})
    return found


def _compare(before: pl.DataFrame, current: pl.DataFrame) -> tuple[pl.Series, int]:
    """Findings pair off one to one: first those still in their rows, then those that moved."""
    gone, new = before, current.with_row_index()
    for keys in ((*_SAME, "source_row"), _SAME):
        gone, new = (
            rows.with_columns(turn=pl.int_range(pl.len()).over(keys)) for rows in (gone, new)
        )
        gone, new = (
            own.join(other, [*keys, "turn"], "anti", nulls_equal=True, maintain_order="left")
            for own, other in ((gone, new), (new, gone))
        )
    return pl.repeat(False, current.height, eager=True).scatter(new["index"], True), gone.height
