"""Rules about rows that repeat or contradict earlier ones.

Each function takes the rows still standing, and gives the suspects, with the columns that its
conditions read. `identity` is a hash of a row's values.
"""

from collections.abc import Sequence

import polars as pl

from schemas.rules.conditions import CORRECT_OR_ACCEPT, Condition, cell, place, say, text_of
from schemas.sources.source import Source

Suspects = tuple[pl.DataFrame, list[Condition]]

FEWEST_REPEATED_ROWS = 5
_RARE_REUSE = 0.1
_EARLIER = pl.col("earlier")
_DROP_ONE = "Drop or correct one of the two in corrections.csv."


def _with_earlier(rows: pl.DataFrame, key: Sequence[str], *more: str) -> pl.DataFrame:
    """The rows that are not the first with their key, with the place (and `more`) of the first."""
    is_first = pl.struct(key).is_first_distinct()
    firsts = rows.filter(is_first).select(
        *key, *(pl.col(name).alias(f"earlier_{name}") for name in more), earlier=place()
    )
    return rows.filter(~is_first).join(firsts, on=key, nulls_equal=True)


def repeated_rows(twins: pl.DataFrame, sizes: pl.DataFrame) -> Suspects:
    """`twins` are the rows whose identity is not unique; `sizes` has each part's `len`."""
    counts = twins.group_by("identity", "part").len("copies")
    originals = (
        counts.sort("part")
        .unique("identity", keep="first")
        .rename({"part": "original", "copies": "originals"})
    )
    shared = counts.join(originals, on="identity").filter(pl.col("part") != pl.col("original"))
    overlaps = (
        shared.group_by("part", "original")
        .agg(shared=pl.min_horizontal("copies", "originals").sum())
        .join(sizes, on="part")
        .join(sizes, left_on="original", right_on="part")
        .filter(
            pl.col("shared") >= FEWEST_REPEATED_ROWS,
            pl.col("shared") * 2 > pl.min_horizontal("len", "len_right"),
        )
    )
    shared = shared.join(overlaps, on=("part", "original"))
    suspects = twins.join(shared, on=("identity", "part"), maintain_order="left")
    firsts = twins.join(shared, on="identity", how="semi", maintain_order="left")
    firsts = firsts.unique("identity", keep="first").select("identity", earlier=place())
    suspects = suspects.with_columns(copy=pl.int_range(pl.len()).over("identity", "part"))
    message = say(
        "this is one of ",
        pl.col("shared"),
        " rows that another file also holds (see ",
        _EARLIER,
        "). If one file replaces the other, remove the older, or drop it in corrections.csv.",
    )
    broken = pl.col("copy") < pl.col("originals")
    return suspects.join(firsts, on="identity"), [
        Condition("repeated_rows", "date", broken, message)
    ]


def duplicate_drives(twins: pl.DataFrame) -> Suspects:
    message = say(
        "the same as ",
        _EARLIER,
        ". Both are counted. If it was entered twice, drop it in corrections.csv; if not, "
        "accept the warning.",
    )
    condition = Condition("duplicate_drive", "hunters", _EARLIER.is_not_null(), message)
    return _with_earlier(twins, [name for name in ("identity", "drive") if name in twins]), [
        condition
    ]


def duplicate_carcasses(rows: pl.DataFrame) -> Suspects:
    numbered = rows.filter(pl.col("carcass_id").is_not_null()).sort(
        "date", "position", nulls_last=True
    )
    numbered = numbered.with_columns(key=pl.col("carcass_id").cast(pl.String).str.to_lowercase())
    scope = ["key", "named_unit", "season"]
    twice = _with_earlier(numbered, scope, "date", "mass_kg")
    anew = twice.filter(
        pl.col("date") != pl.col("earlier_date"), pl.col("mass_kg") != pl.col("earlier_mass_kg")
    )
    if anew.height > max(1, _RARE_REUSE * numbered.height) and "1" in anew[
        "key"
    ].str.strip_chars_start("0"):
        # The numbers start again at each hunt.
        scope.append("date")
    twice = _with_earlier(numbered, scope)
    again = _with_earlier(numbered.filter(pl.struct(scope).is_first_distinct()), ["key"])
    if again.height > max(1, _RARE_REUSE * numbered.height):
        again = again.clear()
    suspects = pl.concat(
        [twice.with_columns(same_season=True), again.with_columns(same_season=False)]
    )
    seen = (cell("carcass_id"), " is already in ", _EARLIER)
    return suspects, [
        Condition(
            "duplicate_carcass",
            "carcass_id",
            pl.col("same_season"),
            say(*seen, ". Drop this row, or correct its number, in corrections.csv."),
        ),
        Condition(
            "reused_carcass_id",
            "carcass_id",
            ~pl.col("same_season"),
            say(*seen, ", in another unit or season. Both are counted. ", CORRECT_OR_ACCEPT),
        ),
    ]


def repeated_keys(rows: pl.DataFrame, source: Source) -> Suspects:
    key = ["named_unit" if source.additive and name == "unit" else name for name in source.key]
    # Counts of finer classes that are mapped to one class differ in their `band`, and add up.
    key += ["band"] * ("band" in rows)
    values = [name for name in source.field_names if name not in source.key]
    suspects = _with_earlier(rows, key, *values)
    what = " and ".join(name for name in source.key if rows[text_of(name)].count())
    change = " If the area has changed, give each row its first season in a column from_season."
    ending = f" for the same {what}. {_DROP_ONE}"
    conflicts = [_conflict(name, ending + change * (name == "area_km2")) for name in values]
    same = ~pl.any_horizontal(each.broken for each in conflicts)
    message = say("the same as ", _EARLIER, ", and counted once. Drop it in corrections.csv.")
    return suspects, [Condition("duplicate_row", "unit", same, message), *conflicts]


def _conflict(name: str, ending: str) -> Condition:
    before = pl.col(f"earlier_{name}")
    message = say(cell(name), ", but ", _EARLIER, " gives ", before, ending)
    return Condition("conflicting_rows", name, pl.col(name).ne_missing(before), message)


def changes_within_units(rows: pl.DataFrame, source: Source) -> Suspects:
    ending = f" for the same unit, and this cannot change between seasons. {_DROP_ONE}"
    conditions = [_conflict(name, ending) for name in source.same_for_unit]
    return _with_earlier(rows, ["named_unit"], *source.same_for_unit), conditions


def wholes_below_one_sex(rows: pl.DataFrame, source: Source) -> Suspects:
    """For a source in which an empty sex means both."""
    measure, sex = source.measure or "", pl.col("sex")
    occasion = [name for name in source.key if name != "sex"]
    one_sex = pl.col(measure).filter(sex.is_not_null()).max().over(occasion)
    message = say(
        "a row without a sex is for both sexes together, but ",
        cell(measure),
        " is less than the ",
        pl.col("one_sex"),
        " given for one sex. Correct or drop it in corrections.csv.",
    )
    broken = sex.is_null() & (pl.col(measure) < pl.col("one_sex"))
    return rows.with_columns(one_sex=one_sex), [
        Condition("both_sexes_too_few", measure, broken, message)
    ]


def repeated_fates(rows: pl.DataFrame, source: Source) -> Suspects:
    """Rows of single animals are often alike, and rows of several seldom are."""
    group = ["named_unit", "season", "sex", "size_class"]
    group += [name for name in ("age_low", "age_high") if name in rows]
    several = rows.filter(pl.sum_horizontal(source.figures) > 1)
    alike = _with_earlier(several, [*group, *source.figures])
    elsewhere = _with_earlier(several, group, "part").filter(
        pl.col("part") != pl.col("earlier_part")
    )
    suspects = pl.concat([alike, elsewhere.drop("earlier_part")]).unique("position", keep="first")
    message = say(
        "these may be the animals of ",
        _EARLIER,
        " again. Both are counted. If they are the same, drop one in corrections.csv; if not, "
        "accept the warning.",
    )
    return suspects, [Condition("repeated_collars", "survived", _EARLIER.is_not_null(), message)]


def mixed_day_orders(rows: pl.DataFrame) -> Suspects:
    month = ["unit", "season", "month"]
    dated = rows.lazy().filter(pl.col("date").is_not_null()).select(month).unique().collect()
    suspects = rows.filter(pl.col("day_order").is_not_null()).join(dated, on=month, how="semi")
    message = say(
        "other drives of this unit and month have dates, so this one cannot be put in order among "
        "them. Its bag counts, but not its catch rate. Set its date, or accept the warning, in "
        "corrections.csv."
    )
    return suspects, [Condition("mixed_day_order", "day_order", pl.col("date").is_null(), message)]


def counts_with_carcasses(rows: pl.DataFrame, carcasses: pl.DataFrame) -> Suspects:
    """`carcasses` are the accepted records of necropsy."""
    shot = (
        carcasses.filter(pl.col("cause") == "shot")
        .group_by(pl.col("unit").cast(pl.Categorical), "season")
        .agg(carcasses=pl.len(), carcass_file=pl.col("source_file").min())
    )
    message = say(
        pl.col("unit"),
        " also has ",
        pl.col("carcasses"),
        " shot carcasses in season ",
        pl.col("season"),
        " (",
        pl.col("carcass_file"),
        "), and only those are counted. Drop the totals, or the carcass rows if they are "
        "incomplete, in corrections.csv. If the carcasses are a sample of the total, set "
        "classes.carcasses_are_samples = true in study.toml.",
    )
    condition = Condition("counts_and_carcasses", "count", pl.col("carcasses") > 0, message)
    return rows.drop_nulls("count").join(shot, on=("unit", "season")), [condition]
