"""Cells that mean "as above": under a merged cell, with a ditto mark, or empty by agreement."""

from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from assets.raw._decisions import letter, name_rows
from assets.raw.cells import among
from assets.raw.manifest import Remark
from schemas._words import DITTO

if TYPE_CHECKING:
    from assets.raw._taking import Taking

_TEXT = pl.col("text")
_IS_DITTO = _TEXT.str.to_lowercase().str.replace_all(r"\s", "").is_in(sorted(DITTO))
# A figure that is merged down is one figure for all those rows, and must not be counted in each.
_FIGURES = ("bag", "count", "mass_kg", "fetuses", "area_km2", "abundance")


def fill_merged(taking: "Taking", batch: pl.DataFrame) -> pl.DataFrame:
    """Also gives `drive`, the first row of a merged cell of hunters."""
    fields = dict.fromkeys(taking.consulted, "") | {at: name for name, at in taking.read}
    numbers = batch["row"].to_numpy()
    spans = [
        (left, start, min(start + bottom - top + 1, len(numbers)))
        for top, left, bottom, _ in taking.sheet.grid.merges
        if bottom > top and left in fields
        if (start := int(np.searchsorted(numbers, top))) < len(numbers) and numbers[start] == top
    ]
    if not spans:
        return batch
    cells = {at: batch[str(at)].cast(pl.String).to_list() for at in fields}
    covered: dict[int, dict[int, int]] = {}
    for at, start, end in spans:
        for index in range(start + 1, end):
            covered.setdefault(index, {})[at] = start
    drives: list[str | None] = [None] * batch.height
    shared: dict[int, list[int]] = {}
    continued: list[int] = []
    for index, tops in sorted(covered.items()):
        own = any(cells[at][index] for at in fields if at not in tops)
        # A record that is merged down in all of its columns is still one record.
        if not own and (not batch["elsewhere"][index] or len(tops) == len(fields)):
            continued.append(index)
            continue
        for at, top in tops.items():
            if cells[at][index] or not cells[at][top]:
                continue
            if fields[at] in _FIGURES and fields[at] != "bag":
                shared.setdefault(at, []).append(int(numbers[index]))
                continue
            cells[at][index] = "0" if fields[at] == "bag" else cells[at][top]
            taking.note("merged_cells", [int(numbers[index])])
            if fields[at] == "hunters":
                drives[top] = drives[index] = f"row {numbers[top]}"
    for at, rows in shared.items():
        message = (
            f"its cell in column {letter(at)} is merged with the one above, so one figure stands "
            f"for several rows. It is left empty in {name_rows(rows)}. Set the figure of each in "
            "corrections.csv."
        )
        sheet = taking.sheet.grid.sheet
        taking.sheet.remarks.append(
            Remark(
                rule="merged_figure", message=message, sheet=sheet, row=rows[0], column=fields[at]
            )
        )
    filled = (pl.Series(str(at), texts, dtype=pl.Categorical) for at, texts in cells.items())
    batch = batch.with_columns(*filled, pl.Series("drive", drives, dtype=pl.Categorical))
    return taking.leave_out(
        batch, pl.int_range(batch.height, eager=True).is_in(continued), "merged_rows"
    )


def fill_from_above(taking: "Taking", batch: pl.DataFrame) -> pl.DataFrame:
    """A ditto mark with nothing above it stays as it is, and is reported as a bad value."""
    blanks_too = {at for name, at in taking.read if name in taking.reader.layout.fill_down}
    for at in dict.fromkeys([*(at for _, at in taking.read), *taking.consulted]):
        cells = batch[str(at)]
        ditto = among(cells, _IS_DITTO)
        empty = cells.is_null()
        if at in blanks_too:
            empty |= among(cells, ~_TEXT.str.contains(r"\S"))
        wanted = (ditto | empty & batch["filled"] if at in blanks_too else ditto) & ~batch[
            "malformed"
        ]
        # A ditto mark repeats the row above, even where that is empty.
        original = ~ditto & batch["filled"] & ~batch["malformed"] & ~(empty & (at in blanks_too))
        if wanted.any():
            own = pl.when(original).then(pl.int_range(len(cells), eager=True))
            places = pl.select(own.forward_fill()).to_series()
            before = pl.lit(taking.above.get(at), pl.Categorical)
            above = pl.when(places.is_null()).then(before).otherwise(cells.gather(places))
            wanted &= places.is_not_null() | (at in taking.above)
            batch = batch.with_columns(pl.when(wanted).then(above).otherwise(cells).alias(str(at)))
            taking.note("ditto_marks", batch["row"].filter(wanted & ditto).to_list())
            taking.note("filled_down", batch["row"].filter(wanted & ~ditto).to_list())
        if original.any():
            taking.above[at] = cells[len(cells) - 1 - int(original.reverse().arg_max() or 0)]
    return batch
