"""The rows below one header, made into the source's fields."""

from functools import partial

import polars as pl

from assets.raw.headers.advice import note_unnamed
from assets.raw.rows.choice import RowFilter
from assets.raw.rows.fields import field_cells, lengthened
from assets.raw.rows.filling import fill_from_above, fill_merged
from assets.raw.rows.guides import without_guides, without_unused
from assets.raw.rows.privacy import with_support, withhold_names
from assets.raw.rows.sheet import IS_FILLED, Sheet, cell_columns, filled
from assets.raw.rows.side_labels import turned
from assets.raw.shared.cells import among, distinct, tidy
from assets.raw.shared.decisions import name_rows, quoted
from assets.raw.shared.grid import OPEN_QUOTE
from assets.raw.totals.sums import ROUNDING, rough_numbers, rough_totals
from schemas.sources.pseudonyms import likeness, may_be_name
from schemas.sources.words import Label, total_label


class RowExtractor:
    """Fills a sheet's frames, a batch at a time. `width` is the number of cells in the header."""

    def __init__(self, sheet: Sheet, width: int) -> None:
        self.sheet, self.width = sheet, width
        self._filter = RowFilter(sheet)
        self._to_turn: list[pl.DataFrame] = []
        self._above: dict[int, str | None] = {}
        self._unnamed: set[int] = set()
        self._mismatched: list[int] = []

    def with_categories(self, batch: pl.DataFrame) -> pl.DataFrame:
        """The batch with every column that is looked at present, and categorical."""
        wanted = {
            *(at for _, at in self.sheet.read),
            *self.sheet.consulted,
            *self.sheet.header.private,
        }
        absent = (pl.lit(None, pl.String).alias(str(at)) for at in wanted if str(at) not in batch)
        return batch.with_columns(absent).cast(dict.fromkeys(map(str, wanted), pl.Categorical))

    def take(self, batch: pl.DataFrame) -> None:
        sheet = self.sheet
        columns = sorted({str(at) for _, at in sheet.read})
        unread = [name for name in cell_columns(batch) if name not in columns]
        batch = batch.with_columns(malformed=_malformed(batch, self.width))
        if sheet.glossary.layout.find_totals and sheet.header.side is None:
            if not sheet.frames:
                batch = without_guides(sheet, batch)
            batch = without_unused(sheet, batch, unread)
        batch = batch.with_columns(elsewhere=filled(batch, unread) | batch["malformed"])
        batch = batch.with_columns(filled=filled(batch, columns) | batch["elsewhere"])
        self._note_unread(batch, unread)
        undated = [pl.col(str(at)).is_null() for name, at in sheet.read if name == "date"]
        batch = batch.with_columns(borrowed=pl.all_horizontal(pl.lit(bool(undated)), *undated))
        batch = fill_from_above(sheet, fill_merged(sheet, batch), self._above)
        batch = self._filter.apply(batch)
        self._check_sums(batch)
        batch = batch.with_columns(marked=self._marked_as_total(batch, unread))
        self._store(self._without_names(batch, columns))

    def _without_names(self, batch: pl.DataFrame, columns: list[str]) -> pl.DataFrame:
        if batch["malformed"].any():
            # Such a line's cells are in the wrong columns, a person's name perhaps among them.
            batch = batch.with_columns(
                pl.when(~pl.col("malformed")).then(pl.col(columns)).name.keep()
            )
        source, codes = self.sheet.glossary.source, self.sheet.glossary.layout.codes
        for private in self.sheet.header.private:
            batch = withhold_names(batch, source, self.sheet.read, private, self.width, codes)
            labels = [at for name, at in self.sheet.read if name in source.labels]
            batch = with_support(batch, private, labels)
            texts = distinct(batch[str(private)]).select(tidy(pl.col("text")))["text"]
            self.sheet.people.update(map(likeness, filter(may_be_name, texts)))
        return batch

    def _store(self, batch: pl.DataFrame) -> None:
        sheet, header, glossary = self.sheet, self.sheet.header, self.sheet.glossary
        flags = {name: pl.col(name) for name in ("malformed", "elsewhere", "borrowed", "marked")}
        flags |= {name: pl.col(name) for name in ("unled", "support") if name in batch}
        cells = field_cells(sheet, batch) | {"source_row": pl.col("row")} | flags
        figures = [str(at) for at in header.across]
        if not figures:
            sheet.frames.append(batch.select(**cells))
        elif header.side is not None:
            rows = batch.filter("filled").select(*figures, **cells, side=str(header.side))
            self._to_turn.append(rows)
        else:
            if "" not in glossary.layout.codes.get(glossary.source.measure or "", {}):
                bare = ~filled(batch, figures) & ~batch["malformed"]
                batch = sheet.leave_out(batch, bare, "no_figures")
            sheet.frames.append(lengthened(sheet, batch.filter("filled"), cells))

    def close(self) -> None:
        sheet = self.sheet
        if self._to_turn:
            sheet.frames.append(turned(sheet, pl.concat(self._to_turn)))
        sheet.record_notes()
        for at in sorted(self._unnamed):
            note_unnamed(sheet.glossary, sheet.header, at)
        if self._mismatched and sheet.header.check:
            whole, parts = sheet.header.check
            measure = self.sheet.glossary.source.measure
            message = (
                f'"{sheet.header.names[whole]}" disagrees with the sum of '
                f"{quoted(sheet.header.names[at] for at in parts)} "
                f"({name_rows(self._mismatched)}), "
                f"and {'is' if sheet.header.positions.get('bag') == whole else 'is not'} used. "
                "Correct the figures, or accept the warning, in corrections.csv."
            )
            self.sheet.warn("total_mismatch", message, self._mismatched[0], measure)
        self._filter.close()

    def _check_sums(self, batch: pl.DataFrame) -> None:
        """A bag may exceed its parts, since some animals are not sexed."""
        if not self.sheet.header.check:
            return
        at, parts = self.sheet.header.check
        source = self.sheet.glossary.source
        read = partial(rough_numbers, whole=True) if source.measure_is_whole else rough_totals
        whole, *terms = (
            read(batch[str(each)].cast(pl.Categorical))
            if str(each) in batch
            else pl.lit(None, pl.Float64)
            for each in (at, *parts)
        )
        total = pl.sum_horizontal(terms)
        if self.sheet.header.positions.get("bag") == at:
            wrong = total - whole.fill_null(0) > ROUNDING
        else:
            wrong = (total - whole).abs() > ROUNDING
        self._mismatched += batch.filter(wrong & ~pl.col("malformed"))["row"].to_list()

    def _marked_as_total(self, batch: pl.DataFrame, unread: list[str]) -> pl.Series:
        """A logbook's rows in which a column that is not read says only "Total"."""
        marked = pl.repeat(False, batch.height, eager=True)
        if self.sheet.glossary.source.may_be_undated and self.sheet.has_more:
            for name in unread:
                texts = batch[name].drop_nulls().unique().cast(pl.String)
                texts = texts.filter(texts.str.contains(r"^\D{1,30}$"))
                if labels := [text for text in texts if total_label(text)[0] == Label.PLAIN]:
                    marked |= batch[name].is_in(labels).fill_null(False)
        return marked

    def _note_unread(self, batch: pl.DataFrame, unread: list[str]) -> None:
        """Whether the columns that are not read hold anything, and which of them lack a header."""
        sheet, names = self.sheet, self.sheet.header.names
        if batch["elsewhere"].any() and not sheet.has_more:
            used = (*sheet.header.private, *sheet.consulted)
            others = [name for name in unread if int(name) not in used]
            sheet.has_more = bool(filled(batch, others).any())
        for at in set(map(int, unread)) - self._unnamed:
            nameless = at < self.width and (at >= len(names) or not names[at])
            if (
                nameless
                and at != self.sheet.header.side
                and (among(batch[str(at)], IS_FILLED) & ~batch["malformed"]).any()
            ):
                self._unnamed.add(at)


def _malformed(batch: pl.DataFrame, width: int) -> pl.Series:
    """Lines longer than the header, unless nearly all end in the same spare separators."""
    if batch.is_empty() or batch["width"].max() <= width:  # type: ignore[operator]
        return batch["width"] == OPEN_QUOTE
    spare = [name for name in cell_columns(batch) if int(name) >= width]
    usual = max(width, batch["width"].mode().min())  # type: ignore[type-var]
    return filled(batch, spare) | ((batch["width"] > usual) & filled(batch))
