"""The rows below one header, made into the source's fields."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import polars as pl

from assets.listing import some
from assets.raw.headers.advice import note_unnamed
from assets.raw.headers.match import Header, HeaderReader
from assets.raw.headers.side_labels import turned
from assets.raw.rows import filling
from assets.raw.rows.guides import without_guides
from assets.raw.rows.privacy import withhold_names
from assets.raw.shared.cells import among, distinct, is_missing, one_of, tidy
from assets.raw.shared.decisions import Decision, about_rows, letter, name_rows, quoted
from assets.raw.shared.grid import OPEN_QUOTE
from assets.raw.shared.manifest import Remark
from assets.raw.totals.sums import ROUNDING, rough_numbers, rough_totals
from schemas.sources.vocabulary import fold, same_text
from schemas.sources.words import ERROR_CELL, TAG_SEPARATOR, UNCALCULATED, Label, known, total_label

if TYPE_CHECKING:
    from assets.raw.rows.sheets import Sheet

_TEXT = pl.col("text")
_IS_FILLED = _TEXT.str.contains(r"\S")
# What a formula shows in a row that has not been used.
_IS_NOUGHT = _TEXT.str.contains(rf"^\s*(?:0(?:[.,]0+)?|{UNCALCULATED})?\s*$|{ERROR_CELL}")
_IS_BROKEN = _TEXT.str.contains(rf"^{UNCALCULATED}$|{ERROR_CELL}")
_FEWEST_PREFILLED = 3

_DONE = {
    "merged_cells": "empty cells take the value of the merged cell that covers them.",
    "merged_rows": "part of the record above, with whose cells it is merged.",
    "ditto_marks": "ditto marks take the value of the cell above.",
    "filled_down": "empty cells take the value above, as `fill_down` says.",
    "unused_rows": "left out as unused rows of a form, with no record in them.",
    "no_figures": "left out, having no figure in any column.",
    "guide_rows": "left out as descriptions of the columns.",
    "title_rows": "left out as headings, whose unit the rows below take.",
    "repeated_header": "left out as the header again.",
    "past_last_row": "not read, as `last_row` says.",
    "bag_of_others": "these count as hunts with a bag of 0, as `keep_effort` says.",
}


def cell_columns(batch: pl.DataFrame) -> list[str]:
    return [name for name in batch.columns if name.isdigit()]


def filled(batch: pl.DataFrame, columns: Sequence[str] | None = None) -> pl.Series:
    """Which rows have anything in these columns, or in any."""
    found = batch["width"] == OPEN_QUOTE
    for name in cell_columns(batch) if columns is None else columns:
        if found.all():
            break
        found |= among(batch[name], _IS_FILLED)
    return found


class Taking:
    """Fills a sheet's frames, a batch at a time, and keeps count of what it does to the rows."""

    def __init__(self, sheet: "Sheet", reader: HeaderReader, width: int) -> None:
        header = sheet.header
        self.sheet, self.reader, self.width = sheet, reader, width
        self.read = header.found()
        self.consulted = [*header.keep, *header.leave_out, *header.drive]
        self.consulted += [] if header.side is None else [header.side]
        self._to_turn: list[pl.DataFrame] = []
        self.above: dict[int, str | None] = {}
        self._rows: dict[str, set[int]] = {}
        self._left_out: dict[int, Counter[str]] = {}
        self._unnamed: set[int] = set()
        self._lost_hunts: list[int] = []
        self._mismatched: list[int] = []

    def warn(self, rule: str, message: str, row: int | None, column: str | None = None) -> None:
        sheet = self.sheet.grid.sheet
        self.sheet.remarks.append(
            Remark(rule=rule, message=message, sheet=sheet, row=row, column=column)
        )

    def note(self, kind: str, rows: Sequence[int]) -> None:
        if rows:
            self._rows.setdefault(kind, set()).update(rows)

    def leave_out(self, batch: pl.DataFrame, rows: pl.Series, kind: str) -> pl.DataFrame:
        if not rows.any():
            return batch
        numbers = batch["row"].filter(rows & filled(batch)).to_list()
        self.note(kind, numbers)
        self.sheet.rows_filtered += len(numbers)
        return batch.filter(~rows)

    def with_categories(self, batch: pl.DataFrame) -> pl.DataFrame:
        """The batch with every column that is looked at present, and categorical."""
        wanted = {*(at for _, at in self.read), *self.consulted, *self.sheet.header.private}
        absent = (pl.lit(None, pl.String).alias(str(at)) for at in wanted if str(at) not in batch)
        return batch.with_columns(absent).cast(dict.fromkeys(map(str, wanted), pl.Categorical))

    def take(self, batch: pl.DataFrame) -> None:
        header, source = self.sheet.header, self.reader.source
        columns = sorted({str(at) for _, at in self.read})
        unread = [name for name in cell_columns(batch) if name not in columns]
        batch = batch.with_columns(malformed=_malformed(batch, self.width))
        if self.reader.layout.find_totals and header.side is None:
            if not self.sheet.frames:
                batch = without_guides(self, batch)
            batch = self._without_unused(batch, unread)
        batch = batch.with_columns(elsewhere=filled(batch, unread) | batch["malformed"])
        batch = batch.with_columns(filled=filled(batch, columns) | batch["elsewhere"])
        if batch["elsewhere"].any() and not self.sheet.has_more:
            others = [
                name for name in unread if int(name) not in (*header.private, *self.consulted)
            ]
            self.sheet.has_more = bool(filled(batch, others).any())
        self._note_unnamed(batch, unread)
        undated = [pl.col(str(at)).is_null() for name, at in self.read if name == "date"]
        batch = batch.with_columns(borrowed=pl.all_horizontal(pl.lit(bool(undated)), *undated))
        batch = filling.fill_from_above(self, filling.fill_merged(self, batch))
        batch = self._chosen(batch)
        self._check_sums(batch)
        batch = batch.with_columns(marked=self._marked_as_total(batch, unread))
        if batch["malformed"].any():
            # Such a line's cells are in the wrong columns, a person's name perhaps among them.
            batch = batch.with_columns(
                pl.when(~pl.col("malformed")).then(pl.col(columns)).name.keep()
            )
        for private in header.private:
            codes = self.reader.layout.codes
            batch = withhold_names(batch, source, self.read, private, self.width, codes)
        cells = self._fields(batch)
        placed = {
            "source_row": pl.col("row"),
            "malformed": pl.col("malformed"),
            **{name: pl.col(name) for name in ("elsewhere", "borrowed", "marked")},
        }
        if not header.across:
            self.sheet.frames.append(batch.select(**cells, **placed))
            return
        if header.side is not None:
            figures = [str(at) for at in header.across]
            self._to_turn.append(
                batch.filter("filled").select(*figures, **cells, **placed, side=str(header.side))
            )
            return
        if "" not in self.reader.layout.codes.get(source.measure or "", {}):
            bare = ~filled(batch, list(map(str, header.across))) & ~batch["malformed"]
            batch = self.leave_out(batch, bare, "no_figures")
        self.sheet.frames.append(self._lengthened(batch.filter("filled"), cells | placed))

    def close(self) -> None:
        sheet, name = self.sheet, self.sheet.grid.sheet
        if self._to_turn:
            sheet.frames.append(turned(sheet, self.reader, pl.concat(self._to_turn)))
        for kind, rows in self._rows.items():
            sheet.decisions.append(about_rows(kind, sorted(rows), _DONE[kind], name))
        for at, counts in self._left_out.items():
            values = some(f"{_shown(text)} ({count:,})" for text, count in counts.most_common())
            setting = "keep" if at in sheet.header.keep else "leave_out"
            which = "" if at in sheet.header.private else f", with {values}"
            many = f"{counts.total():,} row{'s' * (counts.total() != 1)}"
            message = f'`{setting}` leaves out {many} by "{sheet.header.names[at]}"{which}.'
            sheet.decisions.append(
                Decision(kind="not_kept", message=message, sheet=name, rows=counts.total())
            )
        for at in sorted(self._unnamed):
            note_unnamed(self.reader, sheet.header, at)
        if self._mismatched and sheet.header.check:
            whole, parts = sheet.header.check
            measure = self.reader.source.measure
            message = (
                f'"{sheet.header.names[whole]}" disagrees with the sum of '
                f"{quoted(sheet.header.names[at] for at in parts)} "
                f"({name_rows(self._mismatched)}), "
                f"and {'is' if sheet.header.positions.get('bag') == whole else 'is not'} used. "
                "Correct the figures, or accept the warning, in corrections.csv."
            )
            self.warn("total_mismatch", message, self._mismatched[0], measure)
        if self._lost_hunts:
            message = (
                "`keep` leaves out whole hunts, with their hunters "
                f"({name_rows(self._lost_hunts)}), "
                "so the bag per hunter may be too high. If these hunts could have shot your "
                f"species, set keep_effort = true under {self.reader.table} in study.toml; if "
                "not, set it to false."
            )
            self.warn("effort_left_out", message, None, "hunters")
            sheet.header.remedies.append("keep_effort = true   # or false")

    def _without_unused(self, batch: pl.DataFrame, unread: list[str]) -> pl.DataFrame:
        """Rows with only a running number, a formula's 0, or words that a form repeats."""
        kinds = {each.name: each.kind for each in self.reader.source.fields}
        figures = [
            at
            for name, at in self.read
            if kinds[name] in ("count", "number", "mass") and name != "day_order"
        ]
        labels = [str(at) for _, at in self.read if at not in figures]
        idle = ~batch["malformed"]
        for name in labels:
            if idle.any():
                idle &= ~among(batch[name], _IS_FILLED & (_TEXT != UNCALCULATED))
        for at in figures if idle.any() else ():
            idle &= ~among(batch[str(at)], ~_IS_NOUGHT if labels else _IS_FILLED)
        if not idle.any():
            return batch
        rest = batch.filter(idle).select("row", pl.col(unread).cast(pl.String).fill_null(""))
        nothing = pl.lit("")
        words = pl.concat_str(
            [
                nothing,
                *(
                    pl.col(name)
                    .str.replace(ERROR_CELL, "")
                    .str.replace_all(rf"{UNCALCULATED}|[^\p{{L}}]", "")
                    for name in unread
                ),
            ]
        )
        numbers = pl.sum_horizontal(
            [pl.lit(0), *(pl.col(name).str.contains("[1-9]") for name in unread)]
        )
        rest = rest.with_columns(words=words, numbers=numbers)
        alike = pl.len().over("words") >= _FEWEST_PREFILLED
        unused = rest.filter((pl.col("words") == "") | alike, pl.col("numbers") <= 1 + alike)
        return self.leave_out(batch, batch["row"].is_in(unused["row"].implode()), "unused_rows")

    def _check_sums(self, batch: pl.DataFrame) -> None:
        """A bag may exceed its parts, since some animals are not sexed."""
        if not self.sheet.header.check:
            return
        at, parts = self.sheet.header.check
        source = self.reader.source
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
        if self.reader.source.may_be_undated and self.sheet.has_more:
            for name in unread:
                texts = batch[name].drop_nulls().unique().cast(pl.String)
                texts = texts.filter(texts.str.contains(r"^\D{1,30}$"))
                if labels := [text for text in texts if total_label(text)[0] == Label.PLAIN]:
                    marked |= batch[name].is_in(labels).fill_null(False)
        return marked

    def _note_unnamed(self, batch: pl.DataFrame, unread: list[str]) -> None:
        names = self.sheet.header.names
        for at in set(map(int, unread)) - self._unnamed:
            nameless = at < self.width and (at >= len(names) or not names[at])
            if (
                nameless
                and at != self.sheet.header.side
                and (among(batch[str(at)], _IS_FILLED) & ~batch["malformed"]).any()
            ):
                self._unnamed.add(at)

    def _chosen(self, batch: pl.DataFrame) -> pl.DataFrame:
        """The rows that `keep` and `leave_out` let through."""
        header, layout = self.sheet.header, self.reader.layout
        placing = {at for _, at in self.read}
        tests = [*((at, texts, True) for at, texts in header.keep.items())]
        tests += [(at, texts, False) for at, texts in header.leave_out.items()]
        for at, texts, wanted in tests:
            out = (_holds(batch[str(at)], texts) != wanted) & ~batch["malformed"]
            of_hunts = self.reader.source.may_be_undated and at not in placing
            for row in batch["row"].filter(out & among(batch[str(at)], _IS_BROKEN)):
                message = (
                    f'its "{header.names[at]}" is an error or a formula without a result, so '
                    "`keep` "
                    "does not match it. Mend the cell in the file, or accept the warning."
                )
                self.warn("unreadable_choice", message, row)
            if (
                of_hunts
                and layout.keep_effort
                and (wanted or _is_species(header, at) or not header.keep)
            ):
                self.note("bag_of_others", batch["row"].filter(out & batch["filled"]).to_list())
                nought = pl.when(out & batch["filled"]).then(pl.lit("0", pl.Categorical))
                bags = [str(place) for name, place in self.read if name == "bag"]
                batch = batch.with_columns(nought.otherwise(name).alias(name) for name in bags)
                continue
            gone = batch.filter(out & batch["filled"])
            if gone.height:
                values = gone[str(at)].cast(pl.String).fill_null("").str.strip_chars()
                self._left_out.setdefault(at, Counter()).update(
                    dict(values.value_counts().sort(str(at)).rows())
                )
                self.sheet.rows_filtered += gone.height
            batch = batch.filter(~out)
            if of_hunts and layout.keep_effort is None and gone.height:
                self._note_lost_hunts(batch, gone, at)
        return batch

    def _note_lost_hunts(self, kept: pl.DataFrame, gone: pl.DataFrame, at: int) -> None:
        hunt = sorted({str(place) for name, place in self.read if name != "bag"})
        if not hunt:
            return
        lost = gone.join(kept, on=hunt, how="anti", nulls_equal=True)
        of_species = _is_species(self.sheet.header, at)
        if of_species or lost.height < gone.height or not filled(gone, [str(at)]).all():
            self._lost_hunts += lost["row"].sort().to_list()

    def _fields(self, batch: pl.DataFrame) -> dict[str, pl.Expr]:
        header = self.sheet.header
        cells = {name: pl.col(str(at)) for name, at in header.positions.items()}
        cells |= {name: _added(parts, name) for name, parts in header.sums.items()}
        if header.date_parts:
            cells["date"] = _joined_date(header.date_parts)
        if header.tags:
            others = header.tags[1:]
            cells["tag"] = pl.col(str(header.tags[0]))
            if others:
                texts = [_text(at).replace("", None) for at in others]
                cells["other_tags"] = pl.concat_str(
                    texts, separator=TAG_SEPARATOR, ignore_nulls=True
                ).cast(pl.Categorical)
        if self.reader.layout.drive:
            # The cells themselves are not kept: a drive may be told by its organiser.
            keys = [
                pl.lit(""),
                *(tidy(_text(at)).str.to_lowercase().fill_null("") for at in header.drive),
            ]
            cells["drive"] = (
                pl.concat_str(keys, separator="\t").hash().cast(pl.String).cast(pl.Categorical)
            )
        elif "drive" in batch and self.reader.layout.drive is None:
            cells["drive"] = pl.col("drive")
        return cells

    def _lengthened(self, batch: pl.DataFrame, cells: dict[str, pl.Expr]) -> pl.DataFrame:
        """A row for each figure of a wide table."""
        measure, frames = self.reader.source.measure or "", []
        may_be_unknown = measure in self.reader.source.nullable
        for place, (at, labels) in enumerate(self.sheet.header.across.items()):
            rows = batch.filter(~pl.col("malformed")) if place else batch
            if not may_be_unknown:
                rows = rows.filter(filled(rows, [str(at)]) | rows["malformed"])
            given = {
                name: pl.lit(text, pl.Categorical)
                for name, text in (labels | {"source_column": letter(at)}).items()
            }
            frames.append(rows.select(**cells, **given, **{measure: pl.col(str(at))}))
        return pl.concat(frames, how="diagonal").sort("source_row", maintain_order=True)


def _is_species(header: Header, at: int) -> bool:
    return fold(header.names[at]) in known("species")


def _shown(text: str) -> str:
    return f'"{text[:60]}"' if text else "an empty cell"


def _text(at: int) -> pl.Expr:
    return pl.col(str(at)).cast(pl.String).str.strip_chars()


def _holds(cells: pl.Series, texts: tuple[str, ...]) -> pl.Series:
    """A number that a script has written as 7.0 is 7."""
    wanted = {same_text(text) for text in texts}
    wanted |= {f"{text}.0" for text in wanted if text.isdigit()}
    found = distinct(cells).with_columns(tidy(_TEXT))
    matching = pl.Series([same_text(text) in wanted for text in found["text"]], dtype=pl.Boolean)
    return one_of(cells, found["code"].filter(matching)) | (cells.is_null() & ("" in wanted))


def _malformed(batch: pl.DataFrame, width: int) -> pl.Series:
    """Lines longer than the header, unless nearly all end in the same spare separators."""
    if batch.is_empty() or batch["width"].max() <= width:  # type: ignore[operator]
        return batch["width"] == OPEN_QUOTE
    spare = [name for name in cell_columns(batch) if int(name) >= width]
    usual = max(width, batch["width"].mode().min())  # type: ignore[type-var]
    return filled(batch, spare) | ((batch["width"] > usual) & filled(batch))


def _added(parts: tuple[int, ...], name: str) -> pl.Expr:
    """The cells joined by " + ", so that each is read, and can be quoted, as it was written.
    NA in a season's count is a part that is not known. In a drive's bag it is a script's blank."""
    unknown = r"[?\p{L}]" if name not in ("bag", "hunters") else r"\?"
    texts = [_text(at) for at in parts]
    terms = [pl.when(~is_missing(text) | text.str.contains(unknown)).then(text) for text in texts]
    return pl.concat_str(terms, separator=" + ", ignore_nulls=True).cast(pl.Categorical)


def _joined_date(parts: tuple[int, ...]) -> pl.Expr:
    texts = [_text(at).str.replace(r"[.,]0+$", "") for at in parts]
    joined = pl.concat_str(
        [pl.when(~is_missing(text)).then(text).fill_null("") for text in texts], separator="-"
    )
    undated = pl.all_horizontal(is_missing(text) for text in texts)
    return pl.when(~undated).then(joined).cast(pl.Categorical)
