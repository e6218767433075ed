"""The rows that `keep` and `leave_out` let through."""

from collections import Counter

import polars as pl

from assets.listing import some
from assets.raw.headers.header import Header
from assets.raw.rows.sheet import Sheet, filled
from assets.raw.shared.cells import among, distinct, one_of, tidy
from assets.raw.shared.decisions import Decision, name_rows
from schemas.sources.pseudonyms import pseudonym
from schemas.sources.vocabulary import fold, same_text
from schemas.sources.words import ERROR_CELL, UNCALCULATED, known

_TEXT = pl.col("text")
_IS_BROKEN = _TEXT.str.contains(rf"^{UNCALCULATED}$|{ERROR_CELL}")


class RowFilter:
    """Counts what it leaves out over all the batches of a sheet."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self._left_out: dict[int, Counter[str]] = {}
        self._lost_hunts: list[int] = []

    def apply(self, batch: pl.DataFrame) -> pl.DataFrame:
        for wanted, tests in ((True, self.sheet.header.keep), (False, self.sheet.header.leave_out)):
            for at, texts in tests.items():
                out = (_holds(batch[str(at)], texts) != wanted) & ~batch["malformed"]
                self._doubt_broken_cells(batch, out, at)
                if self._keeps_effort(at, wanted):
                    batch = self._without_bags(batch, out & batch["filled"])
                else:
                    batch = self._without_rows(batch, out, at)
        return batch

    def _is_of_hunts(self, at: int) -> bool:
        is_read = any(place == at for _, place in self.sheet.read)
        return self.sheet.glossary.source.may_be_undated and not is_read

    def _keeps_effort(self, at: int, wanted: bool) -> bool:
        header = self.sheet.header
        of_animals = wanted or _is_species(header, at) or not header.keep
        return bool(self.sheet.glossary.layout.keep_effort) and self._is_of_hunts(at) and of_animals

    def _doubt_broken_cells(self, batch: pl.DataFrame, out: pl.Series, at: int) -> None:
        for row in batch["row"].filter(out & among(batch[str(at)], _IS_BROKEN)):
            message = (
                f'its "{self.sheet.header.names[at]}" is an error or a formula without a result, '
                "so `keep` does not match it. Mend the cell in the file, or accept the warning."
            )
            self.sheet.warn("unreadable_choice", message, row)

    def _without_bags(self, batch: pl.DataFrame, out: pl.Series) -> pl.DataFrame:
        self.sheet.note("bag_of_others", batch["row"].filter(out).to_list())
        nought = pl.when(out).then(pl.lit("0", pl.Categorical))
        bags = [str(place) for name, place in self.sheet.read if name == "bag"]
        return batch.with_columns(nought.otherwise(name).alias(name) for name in bags)

    def _without_rows(self, batch: pl.DataFrame, out: pl.Series, at: int) -> pl.DataFrame:
        kept, gone = batch.filter(~out), batch.filter(out & batch["filled"])
        if gone.height:
            values = gone[str(at)].cast(pl.String).fill_null("").str.strip_chars()
            counts = dict(values.value_counts().sort(str(at)).rows())
            self._left_out.setdefault(at, Counter()).update(counts)
            self.sheet.rows_filtered += gone.height
            if self._is_of_hunts(at) and self.sheet.glossary.layout.keep_effort is None:
                self._note_lost_hunts(kept, gone, at)
        return kept

    def _note_lost_hunts(self, kept: pl.DataFrame, gone: pl.DataFrame, at: int) -> None:
        hunt = sorted({str(place) for name, place in self.sheet.read if name != "bag"})
        if not hunt:
            return
        lost = gone.join(kept, on=hunt, how="anti", nulls_equal=True)
        of_species = _is_species(self.sheet.header, at)
        if of_species or lost.height < gone.height or not filled(gone, [str(at)]).all():
            self._lost_hunts += lost["row"].sort().to_list()

    def close(self) -> None:
        sheet, name = self.sheet, self.sheet.grid.sheet
        for at, counts in self._left_out.items():
            values = some(f"{self._shown(text, at)} ({n:,})" for text, n in counts.most_common())
            setting = "keep" if at in sheet.header.keep else "leave_out"
            which = "" if at in sheet.header.private else f", with {values}"
            many = f"{counts.total():,} row{'s' * (counts.total() != 1)}"
            message = f'`{setting}` leaves out {many} by "{sheet.header.names[at]}"{which}.'
            sheet.decisions.append(
                Decision(kind="not_kept", message=message, sheet=name, rows=counts.total())
            )
        if self._lost_hunts:
            message = (
                "`keep` leaves out whole hunts, with their hunters "
                f"({name_rows(self._lost_hunts)}), "
                "so the bag per hunter may be too high. If these hunts could have shot your "
                f"species, set keep_effort = true under {sheet.glossary.table} in study.toml; if "
                "not, set it to false."
            )
            sheet.warn("effort_left_out", message, None, "hunters")
            sheet.header.remedies.append("keep_effort = true   # or false")

    def _shown(self, text: str, at: int) -> str:
        """Beside a private column, only the settings vouch for a text."""
        named = map(same_text, self.sheet.header.leave_out.get(at, ()))
        if self.sheet.glossary.source.private and same_text(text) not in named:
            text = pseudonym(text)
        return f'"{text[:60]}"' if text else "an empty cell"


def _is_species(header: Header, at: int) -> bool:
    return fold(header.names[at]) in known("species")


def _holds(cells: pl.Series, texts: tuple[str, ...]) -> pl.Series:
    """A number that a script has written as 7.0 is 7."""
    wanted = {same_text(text) for text in texts}
    wanted |= {f"{text}.0" for text in wanted if text.isdigit()}
    found = distinct(cells).with_columns(tidy(_TEXT))
    matching = pl.Series([same_text(text) in wanted for text in found["text"]], dtype=pl.Boolean)
    return one_of(cells, found["code"].filter(matching)) | (cells.is_null() & ("" in wanted))
