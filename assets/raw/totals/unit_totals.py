"""Names among the units that stand for several of them: the state, a region, an average."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from assets.raw.totals.sums import ROUNDING, Outcome, Verdict
from schemas.sources.vocabulary import fold
from schemas.sources.words import Label, known, total_label

# A whole that is estimated apart from its parts, or holds kills of no known unit, is not exactly
# their sum. It must then be within these ratios to it, in most seasons.
_NEAR, _MOSTLY = (0.95, 1.2), 0.8
_OFTEN, _MANY_ANIMALS = 3, 20
_THOUSANDTHS = 1000

Found = Iterator[tuple[str, Outcome, str]]


def units_of_totals(
    sheets: list[pl.DataFrame], keys: list[str], *, whole: bool = True
) -> Iterator[Verdict]:
    """Each sheet is searched alone, and then all together. `keys` tell a unit's figures apart.

    `whole` figures are animals counted. Others, such as trap-nights, may be the same every season
    by design, so that a season which repeats another proves nothing more.
    """
    verdicts: dict[int, Verdict] = {}
    columns = ("position", pl.col("unit").cast(pl.String), "value")
    group = pl.struct(pl.lit(0).alias("any"), *keys).hash().alias("group")
    sheets = [each.drop_nulls("unit").select(*columns, group).sort("position") for each in sheets]
    searches = [(each, (_averages, _whole, _regions, _whole)) for each in sheets]
    for rows, steps in searches + ([(pl.concat(sheets), (_whole,))] if len(sheets) > 1 else []):
        for step in steps:
            gone = [at for at, each in verdicts.items() if each.outcome != "kept"]
            rows = rows.filter(~pl.col("position").is_in(gone))
            cells = (
                rows.drop_nulls("value")
                .group_by("unit", "group", maintain_order=True)
                .agg(own=pl.sum("value"))
            )
            for unit, outcome, why in step(cells if whole else _without_repeats(cells)):
                for at in rows.filter(unit=unit)["position"]:
                    verdicts[at] = Verdict(at, outcome, f'"{unit[:60]}" {why}', of_unit=True)
    yield from verdicts.values()


def _without_repeats(cells: pl.DataFrame) -> pl.DataFrame:
    seasons = cells.group_by("group", maintain_order=True).agg(
        pl.col("unit", "own").sort_by("unit")
    )
    firsts = {
        (tuple(units), tuple(figures)): group for group, units, figures in seasons.rows()[::-1]
    }
    return cells.filter(
        pl.col("group").is_in(pl.Series(list(firsts.values()), dtype=pl.UInt64).implode())
    )


def _with_rest(cells: pl.DataFrame) -> pl.DataFrame:
    own = pl.col("own")
    return cells.with_columns(
        rest=own.sum().over("group") - own, others=pl.len().over("group") - 1
    ).filter(pl.col("others") >= 2, own > 0)


def _averages(cells: pl.DataFrame) -> Found:
    for unit in cells["unit"].unique(maintain_order=True):
        if fold(unit) in known("averages"):
            own = _with_rest(cells).filter(unit=unit)
            if own.height and ((own["own"] - own["rest"] / own["others"]).abs() <= 1).all():
                yield unit, "doubtful", "is the average of the other units"
            else:
                yield unit, "kept", "can mean an average"


def _whole(cells: pl.DataFrame) -> Found:
    """A "unit" such as State, which in every season equals all the others together."""
    own, rest = pl.col("own"), pl.col("rest")
    units = (
        _with_rest(cells)
        .group_by("unit", maintain_order=True)
        .agg(
            groups=pl.len(),
            animals=own.sum(),
            others=pl.min("others"),
            exact=((own - rest).abs() < ROUNDING).all(),
            near=(own / rest).is_between(*_NEAR).mean(),
        )
    )
    for unit in units.filter(pl.col("near") >= _MOSTLY).iter_rows(named=True):
        label, rest_of_name = total_label(unit["unit"])
        named = label > Label.PERHAPS or (label == Label.PERHAPS and not rest_of_name)
        why = f"is {'exactly' if unit['exact'] else 'about'} the sum of the other units"
        often, among_many = unit["groups"] >= _OFTEN, unit["others"] >= 3
        proven = unit["exact"] and (named or (often and unit["animals"] >= _MANY_ANIMALS))
        if proven or (named and often and among_many):
            yield unit["unit"], "doubtful", why
        elif label or (among_many and (unit["exact"] or often)):
            yield unit["unit"], "kept", why


def _regions(cells: pl.DataFrame) -> Found:
    """Names that equal the units listed just below them, or just above. Chance can do that for
    one name in one season, but not in several, nor for names that share out the whole list."""
    if cells["unit"].n_unique() < 4:
        return
    table = cells.pivot("group", index="unit", values="own").fill_null(0)
    units, figures = table["unit"].to_list(), table.drop("unit").to_numpy()
    for side, step in (("below", 1), ("above", -1)):
        names, values = units[::step], figures[::step]
        blocks = _blocks(values)
        tiled = len(blocks) > 1 and sum(end - at for at, end in blocks) >= _MOSTLY * len(units)
        for at, _ in blocks:
            seasons, large = np.count_nonzero(values[at]), values[at].sum() >= _MANY_ANIMALS
            why = f"is exactly the sum of the units just {side} it"
            if (tiled and seasons > 1) or (large and seasons > _OFTEN):
                yield names[at], "doubtful", why
            elif large and (tiled or seasons == _OFTEN):
                yield names[at], "kept", why
        if tiled:
            return


def _blocks(values: np.ndarray) -> list[tuple[int, int]]:
    """Each row that is the sum of two or more that follow, and where those end."""
    values = (values * _THOUSANDTHS).round().astype(np.int64)
    running = values.cumsum(axis=0)
    ends = {row.tobytes(): at + 1 for at, row in enumerate(running)}
    blocks, at = [], 0
    while at < len(values):
        end = ends.get((running[at] + values[at]).tobytes(), 0)
        if values[at + 1 : end].any(axis=1).sum() >= 2:
            blocks.append((at, end))
            at = end
        else:
            at += 1
    return blocks
