"""A logbook's subtotals that have a date, and so look like drives."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
import polars as pl

from assets.raw.shared.cells import distinct, one_of
from assets.raw.totals.sums import ROUNDING, Verdict, rough_numbers
from schemas.sources.words import Label, total_label

_EQUALS = "it has a date, but equals the sum of the rows above"


def day_totals(rows: pl.DataFrame) -> Iterator[Verdict]:
    """Suspects say "Total" in some cell, or have only the date of the row above."""
    marked = rows["marked"]
    for name in ("team", "municipality"):
        texts = distinct(rows[name])
        plain = [total_label(text)[0] == Label.PLAIN for text in texts["text"]]
        if any(plain):
            marked |= one_of(rows[name], texts["code"].filter(pl.Series(plain)))
    suspect = (marked | rows["borrowed"]) & rows["date"].is_not_null()
    if suspect.any():
        rows = rows.with_columns(marked=marked).drop_nulls("date")
        for number in rows["part"].filter(rows["marked"] | rows["borrowed"]).unique().sort():
            yield from _of_sheet(rows.filter(part=number))


def _of_sheet(rows: pl.DataFrame) -> Iterator[Verdict]:
    rows = rows.with_columns(
        rough_numbers(rows[name], name == "bag") for name in ("bag", "hunters")
    )
    # Bag, hunters and rows so far: of each day, each unit, the sheet, and since the last total.
    sums: dict[tuple, np.ndarray] = defaultdict(lambda: np.zeros(3))
    labelled, unlabelled, unexplained = [], [], []
    sizes: Counter[tuple] = Counter()
    names = ("position", "unit", "date", "bag", "hunters", "marked", "borrowed")
    for position, unit, date, bag, hunters, marked, borrowed in rows.select(names).iter_rows():
        keys = [(unit, date), (unit,), (), ("since", "the", "last")]
        own = np.array([bag or 0, hunters or 0, 1])
        sizes[unit, date] += 1
        exact = [
            sums[key][2]
            for key in (keys if marked or borrowed else ())
            if (abs(sums[key] - own)[: 1 + (hunters is not None)] < ROUNDING).all()
        ]
        day = sums[keys[0]]
        if marked and (
            max(exact, default=0) > 1
            or (day[2] in exact and day[2])
            or (bag and bag == day[0] and day[2] > 1)
        ):
            labelled.append(position)
        elif borrowed and bag and hunters and max(exact, default=0) > 1:
            unlabelled.append(position)
        else:
            unexplained += [position] * marked
            for key in keys:
                sums[key] += own
            continue
        del sums[keys[-1]]
    yield from (Verdict(at, "doubtful", _EQUALS, of_unit=True) for at in labelled)
    for at in unexplained if labelled else ():
        yield Verdict(
            at, "kept", "it is marked like the subtotals, but does not equal the rows above"
        )
    # One drive can equal two others by chance.
    usual = len(unlabelled) > 1 and 2 * len(unlabelled) >= sum(size > 2 for size in sizes.values())
    for at in unlabelled:
        if usual or at == rows["position"][-1]:
            yield Verdict(at, "doubtful", _EQUALS, of_unit=True)
        else:
            yield Verdict(
                at, "kept", "it has no date of its own, and equals the sum of the rows above"
            )
