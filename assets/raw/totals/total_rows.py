"""Rows that add up other rows. A word alone rarely decides: the figures are added up too."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import polars as pl

from assets.raw.shared.cells import among, distinct, is_missing, one_of, rewrite
from assets.raw.totals.day_totals import day_totals
from assets.raw.totals.sums import ROUNDING, Verdict, rough_numbers, rough_totals
from assets.raw.totals.unit_totals import units_of_totals
from schemas.sources.languages import everywhere
from schemas.sources.source import Source
from schemas.sources.vocabulary import fold
from schemas.sources.words import ALL, Label, known, total_label

_TEXT = pl.col("text")
_IS_A_DAY = _TEXT.str.contains(r"^\d+\D+\w+\D+\d+|^\d{5}")
_HAS_NO_DAY = _TEXT.str.contains(r"^\D+\d{4}$|^\d{4}\D+(?:\d\d?\D?)?$|^\d\d?\D\d{4}$")
_PLACING = ("unit", "region", "date", "season", "month", "day_order", "sex", "size_class")
_GROUPS = ("sex", "size_class")
_OF_WHICH = everywhere("of_which")


def labelled(rows: pl.DataFrame, words: dict[str, pl.DataFrame]) -> dict[str, pl.Series]:
    """For each column that has any, which rows hold a word for a total."""
    found = {}
    for name, texts in words.items():
        if name in rows and name != "territory_type":
            least = Label.NAMED if name in ("region", "team") else Label.PERHAPS
            hits = [text != ALL and total_label(text)[0] >= least for text in texts["text"]]
            if any(hits):
                found[name] = one_of(rows[name], texts["code"].filter(pl.Series(hits)))
    return found


def find_totals(
    rows: pl.DataFrame, source: Source, words: dict[str, pl.DataFrame]
) -> Iterator[Verdict]:
    """`rows` are in the order of their parts, and `position` is their place."""
    labels = labelled(rows, words)
    candidates = dict.fromkeys((*_PLACING, *(source.key if source.has_totals else ())))
    placing = [name for name in candidates if name in source.field_names and rows[name].count()]
    rows = rows.with_columns(
        rewrite(rows[name], pl.when(~is_missing(_TEXT)).then(_TEXT)) for name in placing
    )
    if "date" in placing:
        rows = _without_weak_dates(rows, source, labels.get("date"))
    if source.may_be_undated:
        verdicts = list(day_totals(rows))
        yield from verdicts
        rows = _without(rows, verdicts)
        labels = labelled(rows, words) if verdicts else labels
    verdicts = list(_restatements(rows, source, words))
    yield from verdicts
    if verdicts:
        rows = _without(rows, verdicts)
        labels = labelled(rows, words)
    suspect = lacking = _lacks_place(rows, source, placing)
    for mask in labels.values():
        suspect = suspect | mask
    rows = rows.with_columns(
        lacking=lacking,
        suspect=suspect & ~rows["malformed"],
        **{f"{name}:label": mask for name, mask in labels.items()},
    )
    numbers = rows["part"] if _has_unit_totals(source) else rows["part"].filter(rows["suspect"])
    records = []
    for number in numbers.unique().sort():
        part = _Part(rows.filter(part=number), source, placing, list(labels))
        yield from part.rows_of_totals()
        if _has_unit_totals(source) and "unit" in placing:
            records.append(
                part.rows.filter(part.counts).with_columns(value=f"{source.measure}:value")
            )
    keys = [name for name in placing if name != "unit"]
    yield from units_of_totals(records, keys, whole=source.measure_is_whole)


def _without(rows: pl.DataFrame, verdicts: list[Verdict]) -> pl.DataFrame:
    gone = [each.position for each in verdicts if each.outcome != "kept"]
    return rows.filter(~pl.col("position").is_in(gone)) if gone else rows


def _without_weak_dates(
    rows: pl.DataFrame, source: Source, labels: pl.Series | None
) -> pl.DataFrame:
    """A month alone, or an animal's date that was filled in from above, does not prove a record."""
    weak = among(rows["date"], _HAS_NO_DAY)
    if not source.may_be_undated:
        weak |= rows["borrowed"] & rows["date"].is_not_null()
    if labels is not None:
        weak &= ~labels
    return rows.with_columns(pl.when(~weak).then("date")) if weak.any() else rows


def _restatements(
    rows: pl.DataFrame, source: Source, words: dict[str, pl.DataFrame]
) -> Iterator[Verdict]:
    """Rows headed "Average" or "of which females". Mittel and Media are also places, but a place
    has dates and sexes. Where the source has neither, `units_of_totals` tries the figures."""
    dated = "date" in source.field_names
    for name in sorted({"unit", "date"} & set(words)):
        texts = words[name]["text"]
        found = [
            (dated and fold(text) in known("averages")) or _is_part_of_another(text)
            for text in texts
        ]
        if not any(found):
            continue
        own = rows.filter(one_of(rows[name], words[name]["code"].filter(pl.Series(found))))
        if dated:
            own = own.filter(~among(own["date"], _IS_A_DAY))
        if "sex" in own and dated and name == "unit":
            own = own.filter(
                ~among(own[name], pl.col("text").str.contains(r"^\S+$")) | own["sex"].is_null()
            )
        why = "its words say that it is an average or a part of other rows"
        yield from (Verdict(at, "doubtful", why, of_unit=True) for at in own["position"])


def _is_part_of_another(text: str) -> bool:
    start = text.lower().lstrip("-– (")
    return any(
        start.startswith(phrase if phrase >= "\u3000" else (f"{phrase} ", f"{phrase}:"))
        for phrase in _OF_WHICH
    )


def _has_unit_totals(source: Source) -> bool:
    return source.has_totals and source.measure is not None and "season" in source.key


def _may_be_empty(source: Source) -> list[str]:
    """Columns in which an empty cell has a meaning, and so is no sign of a total."""
    return [each.name for each in source.fields if each.default is not None]


def _rough_figures(cells: pl.Series, source: Source) -> pl.Series:
    whole = cells.name == source.measure and source.measure_is_whole
    return (
        rough_totals(cells)
        if _has_unit_totals(source) and not whole
        else rough_numbers(cells, whole)
    )


def _lacks_place(rows: pl.DataFrame, source: Source, placing: list[str]) -> pl.Series:
    """Rows with a figure that lack what would place a record, where others in the part have it."""
    if source.measure is None or not source.has_totals or not placing:
        return pl.repeat(False, rows.height, eager=True)
    if "date" in source.field_names:
        own = [pl.col(name).is_null() for name in ("date", "day_order", "sex") if name in placing]
        lacking = [pl.all_horizontal(own)] if own else []
    else:
        lacking = [pl.col(name).is_null() for name in placing if name not in _may_be_empty(source)]
    lacking = [each for each in lacking if rows.select(each.any()).item()]
    unusual = pl.any_horizontal(
        pl.lit(False), *(each & ~each.all().over("part") for each in lacking)
    )
    return rows.select(unusual & pl.col(source.measure or "").is_not_null()).to_series()


class _Part:
    def __init__(
        self, rows: pl.DataFrame, source: Source, placing: list[str], labels: list[str]
    ) -> None:
        self.source, self.dated = source, "date" in source.field_names
        self.placing = [name for name in placing if rows[name].count()]
        self.labels = labels
        self.figures = [name for name in (source.measure, "hunters") if name in source.field_names]
        rows = rows.with_columns(
            _rough_figures(rows[name], source).alias(f"{name}:value") for name in self.figures
        )
        rows = (
            rows.sort(pl.col("source_column").to_physical(), maintain_order=True)
            if rows["source_column"].count()
            else rows
        )
        self.rows = rows.with_row_index("at")
        self.values = np.zeros((rows.height, 1))
        if self.figures:
            self.values = (
                rows.select(f"{name}:value" for name in self.figures).fill_null(0).to_numpy()
            )
        self.counts = np.ones(rows.height, dtype=bool)
        self._names: dict[str, dict[str, str]] = {}

    def rows_of_totals(self) -> Iterator[Verdict]:
        """The finest totals come first, since a coarser one adds up only the records."""
        suspects = self.rows.filter("suspect")
        own_day = among(suspects["date"], _IS_A_DAY) if self.dated else pl.lit(False)
        patterns: dict[tuple[str, ...], list[dict]] = {}
        for row in suspects.with_columns(own_day=own_day).iter_rows(named=True):
            self._describe(row)
            if not row["label"] and not row["lacking"]:
                continue
            patterns.setdefault(tuple(row["keys"]), []).append(row)
            self.counts[row["at"]] = row["label"] < Label.NAMED and not (
                self.dated and not row["label"]
            )
        for keys in sorted(patterns, key=len, reverse=True):
            group = patterns[keys]
            coarse = [
                row["at"]
                for other, rows in patterns.items()
                if len(other) <= len(keys)
                for row in rows
            ]
            self._add_up(group, keys, np.sort(coarse))
            plain = [row for row in group if not row["label"]]
            hits = [row for row in plain if row["adds"]]
            systematic = 2 * len(hits) >= len(plain) and any(row["adds"] > 1 for row in hits)
            for row in group:
                verdict = self._labelled(row) if row["label"] else self._unlabelled(row, systematic)
                self.counts[row["at"]] = verdict is None or verdict.outcome == "kept"
                if verdict:
                    yield verdict

    def _describe(self, row: dict) -> None:
        """Give the row its `label`, the `columns` that carry it, and the `keys` of its group."""
        row["columns"], row["label"], row["of_known"] = [], Label.NONE, False
        row["keys"] = {name: row[name] for name in self.placing if row[name] not in (None, ALL)}
        for name in (name for name in self.labels if row[f"{name}:label"]):
            label, rest = total_label(row[name])
            of_known = label != Label.PLAIN and name in self.placing and rest in self._known(name)
            bare = row["lacking"] and len(row["keys"]) == 1
            is_place = name == "unit" and row[name] in self._places and not bare
            if label == Label.PERHAPS and not of_known and (rest or is_place):
                continue
            row["columns"].append(name)
            row["keys"].pop(name, None)
            if of_known:
                row["keys"][name], row["of_known"] = self._known(name)[rest], True
            row["label"] = max(row["label"], Label.NAMED if of_known else label)
        row["keys"] = {name: row["keys"][name] for name in self.placing if name in row["keys"]}
        named = {"unit", "team", "region"}
        row["whole"] = set(row["columns"]) <= named and all(row[name] for name in self._usual)

    def _known(self, name: str) -> dict[str, str]:
        if name not in self._names:
            self._names[name] = {fold(text): text for text in distinct(self.rows[name])["text"]}
        return self._names[name]

    @cached_property
    def _places(self) -> set[str]:
        """The units that have a whole record, and so are places, whatever they sound like."""
        return set(distinct(self.rows.drop_nulls(self._usual)["unit"])["text"])

    @cached_property
    def _usual(self) -> list[str]:
        """What most records of this part have."""
        return [name for name in self.placing if 2 * self.rows[name].count() >= self.rows.height]

    def _add_up(self, group: list[dict], keys: tuple[str, ...], bounds: np.ndarray) -> None:
        """Set `adds` to the number of rows that add up to each row, or 0, and `sum` to a sum."""
        pooled = np.column_stack([self.values, np.ones(len(self.values))]) * self.counts[:, None]
        running = np.vstack([np.zeros(pooled.shape[1]), pooled.cumsum(axis=0)])
        names = [f"sum {index}" for index in range(pooled.shape[1])]
        table = self.rows.select("at", *keys).hstack(pl.DataFrame(pooled, names, orient="row"))
        totals = table.group_by(*keys, pl.lit(0).alias("any")).agg(pl.col(names).sum())
        sums = {row[: len(keys)]: np.array(row[len(keys) + 1 :]) for row in totals.rows()}
        columns = self.rows["source_column"].to_physical().fill_null(0).to_numpy()
        edges = np.flatnonzero(np.r_[True, columns[1:] != columns[:-1], True])
        for row in group:
            at, place = row["at"], np.searchsorted(bounds, row["at"])
            top, end = edges[np.searchsorted(edges, at, "right") - 1 :][:2]
            start = max(bounds[place - 1] + 1 if place else 0, top)
            stop = min(bounds[place + 1] if place + 1 < len(bounds) else end, end)
            own = sums.get(tuple(row["keys"].values()), np.zeros(len(names)))
            member = all(row[name] == text for name, text in row["keys"].items())
            options = [own - pooled[at] * member, running[at] - running[start]]
            if row["label"] or not keys:
                options += [running[at] - running[top], running[stop] - running[at + 1]]
            given = [
                (index, value)
                for index, name in enumerate(self.figures)
                if (value := row[f"{name}:value"]) is not None
            ]
            matches = [
                each[-1]
                for each in options
                if all(abs(each[index] - value) < ROUNDING for index, value in given)
            ]
            row["adds"] = int(max(matches, default=0)) if any(value for _, value in given) else 0
            row["sum"], row["summed"] = options[0][0], options[0][-1]

    def _unlabelled(self, row: dict, systematic: bool) -> Verdict | None:
        """An empty sex can mean "unknown" as well as "both", so the other such rows are heard."""
        if row["own_day"] or (self.dated and row["sex" if "sex" in row else "day_order"]):
            return None
        could_be_record = not self.dated and all(
            row[name] for name in self.placing if name not in _GROUPS
        )
        if could_be_record and systematic and not row["adds"]:
            return Verdict(
                row["position"],
                "kept",
                "other rows like it are subtotals, but it does not equal the rows above",
            )
        if row["adds"] > 1 and could_be_record and not systematic:
            return Verdict(
                row["position"], "kept", "it equals the sum of the other rows of its group"
            )
        if row["adds"] > 1 or (row["adds"] and systematic):
            return Verdict(
                row["position"], "doubtful", "it has no label, but equals the sum of other rows"
            )
        return None

    def _labelled(self, row: dict) -> Verdict | None:
        label, position, measure = row["label"], row["position"], self.source.measure
        if set(row["columns"]) <= set(_GROUPS) & set(self.source.key):
            blank = [name for name in _GROUPS if name in self.placing and not row[name]]
            optional = (*_GROUPS, *_may_be_empty(self.source))
            if all(row[name] for name in self.placing if name not in optional):
                return Verdict(position, "whole", columns=(*row["columns"], *blank))
        if row["own_day"] and "date" not in row["columns"]:
            adds = measure == "bag" and row["adds"] > 1
            return (
                Verdict(position, "doubtful", "it has a date, but equals the sum of other rows")
                if adds
                else None
            )
        if label == Label.PERHAPS:
            if row["adds"] > 1:
                return Verdict(position, "total")
            why = "its word can mean a total, and it is no whole record"
            return None if row["keys"] else Verdict(position, "doubtful", why)
        sure = label == Label.PLAIN or row["of_known"]
        if row["adds"] > (not sure and row["whole"]):
            return Verdict(position, "total")
        if row["whole"] and not (sure and (row["of_known"] or _has_unit_totals(self.source))):
            doubt = sure or _has_unit_totals(self.source)
            return Verdict(position, "kept", "its name can mean a total") if doubt else None
        exact = self.source.measure_is_whole or self.source.needs_every_part
        stated = row[f"{measure}:value"] if exact else None
        if stated is not None and row["summed"] and abs(stated - row["sum"]) > ROUNDING:
            where = f" in column {row['source_column']}" if row.get("source_column") else ""
            why = f"it says {stated:,.10g}{where}, and its rows add up to {row['sum']:,.10g}"
            return Verdict(position, "mismatch", why)
        if not sure or (stated and not row["summed"]):
            return Verdict(position, "doubtful", "its words say so, though no rows add up to it")
        return Verdict(position, "total")
