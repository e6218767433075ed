"""Cells that mean "as above": under a merged cell, with a ditto mark, or empty by agreement."""

from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from assets.raw.shared.cells import among, distinct, one_of
from assets.raw.shared.decisions import letter, name_rows
from schemas.sources.words import DITTO, Label, total_label

if TYPE_CHECKING:
    from assets.raw.rows.extract import Taking

_TEXT = pl.col("text")
_IS_DITTO = _TEXT.str.to_lowercase().str.replace_all(r"\s", "").is_in(sorted(DITTO))
# A figure that is merged down is one figure for all those rows, and must not be counted in each.
_FIGURES: tuple[str, ...] = ("bag", "count", "mass_kg", "fetuses", "area_km2", "abundance")
_FIGURES += ("shot", "died", "survived", "checked", "reported")


def fill_merged(taking: "Taking", batch: pl.DataFrame) -> pl.DataFrame:
    """Also gives `drive`, the first row of a merged cell of hunters."""
    fields = dict.fromkeys(taking.consulted, "") | {at: name for name, at in taking.read}
    numbers = batch["row"].to_numpy()
    _note_merged_across(taking, batch)
    spans = [
        (left, start, min(start + bottom - top + 1, len(numbers)))
        for top, left, bottom, _ in taking.sheet.grid.merges
        if bottom > top and left in fields
        if (start := int(np.searchsorted(numbers, top))) < len(numbers) and numbers[start] == top
    ]
    if not spans:
        return batch
    cells = {at: batch[str(at)].cast(pl.String).to_list() for at in fields}
    placing = [at for at, name in fields.items() if name in ("unit", "date")]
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
            if fields[at] == "bag" and any(
                cells[each][index] not in (None, cells[each][top]) for each in placing
            ):
                shared.setdefault(at, []).append(int(numbers[index]))
            cells[at][index] = "0" if fields[at] == "bag" else cells[at][top]
            taking.note("merged_cells", [int(numbers[index])])
            if fields[at] == "hunters":
                drives[top] = drives[index] = f"row {numbers[top]}"
    for at, rows in shared.items():
        message = (
            f"its cell in column {letter(at)} is merged with the one above, so one figure stands "
            f"for several rows. It is not counted again in {name_rows(rows)}. Set the figure of "
            "each in "
            "corrections.csv."
        )
        taking.warn("merged_figure", message, rows[0], fields[at])
    filled = (pl.Series(str(at), texts, dtype=pl.Categorical) for at, texts in cells.items())
    batch = batch.with_columns(*filled, pl.Series("drive", drives, dtype=pl.Categorical))
    return taking.leave_out(
        batch, pl.int_range(batch.height, eager=True).is_in(continued), "merged_rows"
    )


def _note_merged_across(taking: "Taking", batch: pl.DataFrame) -> None:
    across = taking.sheet.header.across
    for top, left, _, right in taking.sheet.grid.merges:
        if right > left and left in across and left + 1 in across:
            cell = batch[str(left)].filter(batch["row"] == top)
            if among(cell, _TEXT.str.contains(r"^\s*\d")).any():
                message = (
                    f"its cells {letter(left)} to {letter(right)} are merged, so one figure stands "
                    "for several columns. It is given to the first. Set the figure of each in "
                    "corrections.csv."
                )
                taking.warn("merged_figure", message, top, taking.sheet.header.measure)


def _totals(taking: "Taking", batch: pl.DataFrame) -> pl.Series:
    """Rows whose unit, season or date says "Total". They neither give a value nor take one."""
    found = pl.repeat(False, batch.height, eager=True)
    for name, at in taking.read if taking.reader.layout.find_totals else ():
        if name in ("unit", "season", "date"):
            cells = batch[str(at)]
            texts = distinct(cells).filter(_TEXT.str.contains(r"\p{L}"))
            labels = pl.Series(
                [total_label(text)[0].value for text in texts["text"]], dtype=pl.Int8
            )
            found |= one_of(cells, texts["code"].filter(labels == Label.PLAIN))
            undated = batch["borrowed"] | (name != "unit") | bool(taking.reader.source.key)
            found |= one_of(cells, texts["code"].filter(labels == Label.NAMED)) & undated
    return found


def _lone_units(taking: "Taking", batch: pl.DataFrame) -> pl.Series:
    """Rows with nothing but a text in the column of units: a heading, or a note."""
    own = taking.sheet.header.positions.get("unit")
    if own is None or not taking.reader.layout.fill_down:
        return pl.repeat(False, batch.height, eager=True)
    lone = batch["filled"] & ~batch["elsewhere"]
    for at in {at for _, at in taking.read} - {own}:
        lone &= ~among(batch[str(at)], _TEXT.str.contains(r"\S"))
    return lone


def fill_from_above(taking: "Taking", batch: pl.DataFrame) -> pl.DataFrame:
    """A ditto mark with nothing above it stays as it is, and is reported as a bad value."""
    blanks_too = {at for name, at in taking.read if name in taking.reader.layout.fill_down}
    totals, lone = _totals(taking, batch), _lone_units(taking, batch)
    headings = lone & False
    for at in dict.fromkeys([*(at for _, at in taking.read), *taking.consulted]):
        cells = batch[str(at)]
        ditto = among(cells, _IS_DITTO)
        empty = cells.is_null()
        if at in blanks_too:
            empty |= among(cells, ~_TEXT.str.contains(r"\S"))
        blank = empty & batch["filled"] & ~totals & ~lone & (at in blanks_too)
        wanted = (ditto | blank) & ~batch["malformed"]
        if at == taking.sheet.header.positions.get("unit"):
            headings = lone & ~totals & blank.shift(-1, fill_value=False)
        # A ditto mark repeats the row above, even where that is empty.
        original = ~ditto & batch["filled"] & ~batch["malformed"] & ~(empty & (at in blanks_too))
        original &= ~totals & (~lone | ~empty)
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
    return taking.leave_out(batch, headings, "title_rows")
