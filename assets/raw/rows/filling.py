"""Cells that mean "as above": under a merged cell, with a ditto mark, or empty by agreement."""

from collections import defaultdict

import numpy as np
import polars as pl

from assets.raw.rows.sheet import IS_FILLED, Sheet
from assets.raw.shared.cells import among, distinct, one_of
from assets.raw.shared.decisions import letter, name_rows
from schemas.sources.words import DITTO, Label, total_label

_TEXT = pl.col("text")
_IS_DITTO = _TEXT.str.to_lowercase().str.replace_all(r"\s", "").is_in(sorted(DITTO))
# A figure that is merged down is one figure for all those rows, and must not be counted in each.
_FIGURES: tuple[str, ...] = ("bag", "count", "mass_kg", "fetuses", "area_km2", "abundance")
_FIGURES += ("shot", "died", "survived", "checked", "reported")


def fill_merged(sheet: Sheet, batch: pl.DataFrame) -> pl.DataFrame:
    """Also gives `drive`, the first row of a merged cell of hunters."""
    _note_merged_across(sheet, batch)
    fields = dict.fromkeys(sheet.consulted, "") | {at: name for name, at in sheet.read}
    covered = _covered(sheet, batch["row"].to_numpy(), fields)
    if not covered:
        return batch
    cells, continued = _MergedCells(sheet, batch, fields), []
    for index, tops in sorted(covered.items()):
        # A record that is merged down in all of its columns is still one record.
        said_elsewhere = batch["elsewhere"][index] and len(tops) < len(fields)
        if said_elsewhere or any(cells.texts[at][index] for at in fields if at not in tops):
            for at, top in tops.items():
                cells.fill(at, index, top)
        else:
            continued.append(index)
    for at, rows in cells.shared.items():
        message = (
            f"its cell in column {letter(at)} is merged with the one above, so one figure stands "
            f"for several rows. It is not counted again in {name_rows(rows)}. Set the figure of "
            "each in corrections.csv."
        )
        sheet.warn("merged_figure", message, rows[0], fields[at])
    filled = (pl.Series(str(at), texts, dtype=pl.Categorical) for at, texts in cells.texts.items())
    batch = batch.with_columns(*filled, pl.Series("drive", cells.drives, dtype=pl.Categorical))
    return sheet.leave_out(
        batch, pl.int_range(batch.height, eager=True).is_in(continued), "merged_rows"
    )


def _covered(
    sheet: Sheet, numbers: np.ndarray, fields: dict[int, str]
) -> dict[int, dict[int, int]]:
    """For each row under merged cells, their columns and the rows where they start, as places in
    the batch."""
    covered: dict[int, dict[int, int]] = defaultdict(dict)
    for top, left, bottom, _ in sheet.grid.merges:
        start = int(np.searchsorted(numbers, top))
        if left in fields and top in numbers[start : start + 1]:
            for index in range(start + 1, min(start + bottom - top + 1, len(numbers))):
                covered[index][left] = start
    return covered


class _MergedCells:
    """texts: of each column. shared: the rows in which a column's figure is that of another row."""

    def __init__(self, sheet: Sheet, batch: pl.DataFrame, fields: dict[int, str]) -> None:
        self.sheet, self.fields, self.numbers = sheet, fields, batch["row"].to_list()
        self.texts = {at: batch[str(at)].cast(pl.String).to_list() for at in fields}
        self.placing = [self.texts[at] for at, name in fields.items() if name in ("unit", "date")]
        self.drives: list[str | None] = [None] * batch.height
        self.shared: dict[int, list[int]] = defaultdict(list)

    def fill(self, at: int, index: int, top: int) -> None:
        texts, name, row = self.texts[at], self.fields[at], self.numbers[index]
        if texts[index] or not texts[top]:
            return
        if name in _FIGURES and name != "bag":
            self.shared[at].append(row)
            return
        if name == "bag" and any(each[index] not in (None, each[top]) for each in self.placing):
            self.shared[at].append(row)
        texts[index] = "0" if name == "bag" else texts[top]
        self.sheet.note("merged_cells", [row])
        if name == "hunters":
            self.drives[top] = self.drives[index] = f"row {self.numbers[top]}"


def _note_merged_across(sheet: Sheet, batch: pl.DataFrame) -> None:
    across = sheet.header.across
    for top, left, _, right in sheet.grid.merges:
        if right > left and left in across and left + 1 in across:
            cell = batch[str(left)].filter(batch["row"] == top)
            if among(cell, _TEXT.str.contains(r"^\s*\d")).any():
                message = (
                    f"its cells {letter(left)} to {letter(right)} are merged, so one figure stands "
                    "for several columns. It is given to the first. Set the figure of each in "
                    "corrections.csv."
                )
                sheet.warn("merged_figure", message, top, sheet.header.measure)


def _totals(sheet: Sheet, batch: pl.DataFrame) -> pl.Series:
    """Rows whose unit, season or date says "Total". They neither give a value nor take one."""
    found = pl.repeat(False, batch.height, eager=True)
    for name, at in sheet.read if sheet.glossary.layout.find_totals else ():
        if name in ("unit", "season", "date"):
            cells = batch[str(at)]
            texts = distinct(cells).filter(_TEXT.str.contains(r"\p{L}"))
            labels = pl.Series(
                [total_label(text)[0].value for text in texts["text"]], dtype=pl.Int8
            )
            found |= one_of(cells, texts["code"].filter(labels == Label.PLAIN))
            undated = batch["borrowed"] | (name != "unit") | bool(sheet.glossary.source.key)
            found |= one_of(cells, texts["code"].filter(labels == Label.NAMED)) & undated
    return found


def _lone_units(sheet: Sheet, batch: pl.DataFrame) -> pl.Series:
    """Rows with nothing but a text in the column of units: a heading, or a note."""
    own = sheet.header.positions.get("unit")
    if own is None or not sheet.glossary.layout.fill_down:
        return pl.repeat(False, batch.height, eager=True)
    lone = batch["filled"] & ~batch["elsewhere"]
    for at in {at for _, at in sheet.read} - {own}:
        lone &= ~among(batch[str(at)], IS_FILLED)
    return lone


def fill_from_above(sheet: Sheet, batch: pl.DataFrame, last: dict[int, str | None]) -> pl.DataFrame:
    """A ditto mark with nothing above it stays as it is, and is reported as a bad value.

    `last` carries each column's last text from one batch to the next.
    """
    blanks_too = {at for name, at in sheet.read if name in sheet.glossary.layout.fill_down}
    totals, lone = _totals(sheet, batch), _lone_units(sheet, batch)
    headings = lone & False
    for at in dict.fromkeys([*(at for _, at in sheet.read), *sheet.consulted]):
        cells = batch[str(at)]
        ditto = among(cells, _IS_DITTO)
        empty = cells.is_null()
        if at in blanks_too:
            empty |= among(cells, ~IS_FILLED)
        blank = empty & batch["filled"] & ~totals & ~lone & (at in blanks_too)
        wanted = (ditto | blank) & ~batch["malformed"]
        if at == sheet.header.positions.get("unit"):
            headings = lone & ~totals & blank.shift(-1, fill_value=False)
        # A ditto mark repeats the row above, even where that is empty.
        original = ~ditto & batch["filled"] & ~batch["malformed"] & ~(empty & (at in blanks_too))
        original &= ~totals & (~lone | ~empty)
        if wanted.any():
            own = pl.when(original).then(pl.int_range(len(cells), eager=True))
            places = pl.select(own.forward_fill()).to_series()
            before = pl.lit(last.get(at), pl.Categorical)
            above = pl.when(places.is_null()).then(before).otherwise(cells.gather(places))
            wanted &= places.is_not_null() | (at in last)
            batch = batch.with_columns(pl.when(wanted).then(above).otherwise(cells).alias(str(at)))
            sheet.note("ditto_marks", batch["row"].filter(wanted & ditto).to_list())
            sheet.note("filled_down", batch["row"].filter(wanted & ~ditto).to_list())
        if original.any():
            last[at] = cells[len(cells) - 1 - int(original.reverse().arg_max() or 0)]
    return sheet.leave_out(batch, headings, "title_rows")
