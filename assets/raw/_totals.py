"""Rows that add up other rows. A word alone rarely decides: the figures are added up too."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl

from assets.raw.cells import among, distinct, is_missing, one_of, rewrite, spread
from schemas._words import ALL, Label, total_label
from schemas.sources import Source
from schemas.vocabulary import fold

_TEXT = pl.col("text")
_IS_A_DAY = _TEXT.str.contains(r"^\d+\D+\w+\D+\d+|^\d{5}")
_PLACING = ("unit", "region", "date", "season", "month", "day_order", "sex", "size_class")
_GROUPS = ("sex", "size_class")
_ROUNDING = 0.051
# A whole that is estimated apart from its parts, or holds kills of no known unit, is not exactly
# their sum. It must then be within these ratios to it, in most seasons.
_NEAR, _MOSTLY = (0.95, 1.2), 0.8

Outcome = Literal["total", "doubtful", "mismatch", "kept", "whole"]


@dataclass(frozen=True)
class Verdict:
    """total: left out. doubtful, mismatch: left out with a warning. kept: with a warning.
    whole: a count of all sexes or classes, named in `columns`, to be set against its parts.
    of_unit: it holds for all the rows of a unit alike.
    """

    position: int
    outcome: Outcome
    why: str = ""
    columns: tuple[str, ...] = ()
    of_unit: bool = False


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
    placing = [name for name in _PLACING if name in source.field_names and rows[name].count()]
    rows = rows.with_columns(
        rewrite(rows[name], pl.when(~is_missing(_TEXT)).then(_TEXT)) for name in placing
    )
    suspect = lacking = _lacks_place(rows, source, placing)
    for mask in labels.values():
        suspect = suspect | mask
    rows = rows.with_columns(
        lacking=lacking,
        suspect=suspect & ~rows["malformed"],
        **{f"{name}:label": mask for name, mask in labels.items()},
    )
    numbers = rows["part"] if _has_unit_totals(source) else rows["part"].filter(rows["suspect"])
    for number in numbers.unique():
        part = _Part(rows.filter(part=number), source, placing, list(labels))
        yield from part.rows_of_totals()
        if _has_unit_totals(source):
            yield from part.units_of_totals()


def _has_unit_totals(source: Source) -> bool:
    return source.measure in ("count", "abundance")


def _lacks_place(rows: pl.DataFrame, source: Source, placing: list[str]) -> pl.Series:
    """Rows with a figure that lack what would place a record, where others in the part have it."""
    if source.measure in (None, "mast", "value") or not placing:
        return pl.repeat(False, rows.height, eager=True)
    if "date" in source.field_names:
        own = [pl.col(name).is_null() for name in ("date", "day_order", "sex") if name in placing]
        lacking = [pl.all_horizontal(own)] if own else []
    else:
        lacking = [pl.col(name).is_null() for name in placing]
    lacking = [each for each in lacking if rows.select(each.any()).item()]
    unusual = pl.any_horizontal(
        pl.lit(False), *(each & ~each.all().over("part") for each in lacking)
    )
    return rows.select(unusual & pl.col(source.measure or "").is_not_null()).to_series()


def _numbers(cells: pl.Series, whole: bool) -> pl.Series:
    """Read roughly, for comparing only. A count has no decimals, so its marks part thousands."""
    if not cells.count():
        return pl.repeat(None, len(cells), dtype=pl.Float64, eager=True)
    text = _TEXT.str.replace_all(r"[ ']|\p{L}+\d?$", "")
    if whole:
        text = text.str.replace_all(r"(\d)[.,](\d{3})\b", "$1$2")
    terms = text.str.replace_all(",", ".").str.split("+").cast(pl.List(pl.Float64), strict=False)
    found = distinct(cells).with_columns(
        value=pl.when(terms.list.drop_nulls().list.len() > 0).then(terms.list.sum())
    )
    return spread(cells, found["code"], found["value"].fill_nan(None))


class _Part:
    def __init__(
        self, rows: pl.DataFrame, source: Source, placing: list[str], labels: list[str]
    ) -> None:
        self.source, self.dated = source, "date" in source.field_names
        self.placing = [name for name in placing if rows[name].count()]
        self.labels = labels
        self.figures = [name for name in (source.measure, "hunters") if name in source.field_names]
        rows = rows.with_columns(
            _numbers(rows[name], name in ("bag", "count")).alias(f"{name}:value")
            for name in self.figures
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
                if all(abs(each[index] - value) < _ROUNDING for index, value in given)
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
        if measure == "count" and set(row["columns"]) <= set(_GROUPS):
            blank = [name for name in _GROUPS if name in self.placing and not row[name]]
            if all(row[name] for name in self.placing if name not in _GROUPS):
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
        stated = row[f"{measure}:value"] if measure in ("bag", "count") else None
        if stated is not None and row["summed"] and abs(stated - row["sum"]) > _ROUNDING:
            return Verdict(
                position,
                "mismatch",
                f"it says {stated:,.10g}, but its rows add up to {row['sum']:,.10g}",
            )
        if not sure or (stated and not row["summed"]):
            return Verdict(position, "doubtful", "its words say so, though no rows add up to it")
        return Verdict(position, "total")

    def units_of_totals(self) -> Iterator[Verdict]:
        """A "unit" such as State, which in every season equals all the others together."""
        if "unit" not in self.placing:
            return
        keys = ["any", *(name for name in self.placing if name != "unit")]
        value = pl.col(f"{self.source.measure}:value")
        rows = self.rows.filter(self.counts).drop_nulls("unit").with_columns(any=0)
        cells = (
            rows.drop_nulls(f"{self.source.measure}:value")
            .group_by("unit", *keys)
            .agg(own=value.sum())
        )
        own, rest = pl.col("own"), pl.col("rest")
        cells = cells.with_columns(rest=own.sum().over(keys) - own, others=pl.len().over(keys) - 1)
        cells = cells.filter(pl.col("others") >= 2, own > 0)
        units = cells.group_by("unit").agg(
            groups=pl.len(),
            animals=pl.sum("own"),
            others=pl.min("others"),
            exact=((own - rest).abs() < _ROUNDING).all(),
            near=(own / rest).is_between(*_NEAR).mean(),
        )
        for unit in units.filter(pl.col("near") >= _MOSTLY).iter_rows(named=True):
            label, rest_of_name = total_label(unit["unit"])
            named = label > Label.PERHAPS or (label == Label.PERHAPS and not rest_of_name)
            how = "exactly" if unit["exact"] else "about"
            why = f'"{unit["unit"][:60]}" is {how} the sum of the other units'
            often, among_many = unit["groups"] >= 3, unit["others"] >= 3
            outcome: Outcome
            proven = unit["exact"] and (named or (often and unit["animals"] >= 20))
            if proven or (named and often and among_many):
                outcome = "doubtful"
            elif label or (among_many and (unit["exact"] or often)):
                outcome = "kept"
            else:
                continue
            places = rows.filter(pl.col("unit") == unit["unit"])["position"]
            yield from (Verdict(position, outcome, why, of_unit=True) for position in places)
