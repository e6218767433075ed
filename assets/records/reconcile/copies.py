"""Files and rows that were delivered twice, as they were or with gaps filled in."""

from itertools import permutations

import polars as pl

from assets.raw.shared.manifest import Part
from assets.records.shared.ledger import ACCEPTED, FILTERED, Ledger
from schemas.rules import repeats
from schemas.rules.conditions import Condition, fault_of, place, say, text_of
from schemas.sources.source import Source

_NEVER_FILLED_LATER = ("unit", "season", "bag")
_TELLING = ("date", "day_order", "mass_kg", "tag", "carcass_id")
_NEARLY_ALL = 0.8
_FEWEST_TO_RESEMBLE = 10
_STANDING = pl.col("fate") == ACCEPTED


def with_identity(rows: pl.DataFrame, source: Source) -> pl.DataFrame:
    values = [pl.col(name) for name in source.field_names if rows[name].count()]
    values += [pl.col(name) for name in ("age_low", "age_high") if name in rows]
    values += [
        pl.when(pl.col(fault_of(name)).is_not_null()).then(text_of(name))
        for name in source.field_names
        if rows[fault_of(name)].count()
    ]
    hashes = rows.select(values).hash_rows() if values else pl.lit(0, pl.UInt64)
    return rows.with_columns(identity=hashes)


def leave_out_copies(ledger: Ledger, delivered: pl.DataFrame) -> None:
    """Of sheets with the same records, keep the one that is corrected, else the shortest name."""
    parts = ledger.manifest.parts
    digests = {file.name: file.sha256 for file in ledger.manifest.files}
    corrected = {each.source_file for each in ledger.corrections if not each.problem}
    contents = delivered.group_by("part").agg(
        pl.len(), (pl.col("identity") // 2**28).sum(), pl.first("source_row")
    )
    twins: dict[tuple, list[int]] = {}
    for number, size, content, row in contents.rows():
        part = parts[number]
        if part.file not in ledger.dropped_files:
            # Two files of one row each can agree by chance.
            proof = None if size > 1 else (digests[part.file], part.sheet, row)
            twins.setdefault((size, content, proof), []).append(number)

    def preference(number: int) -> tuple:
        file = parts[number].file
        accepted_as_copy = any(
            each.source_file == file and each.rule == "duplicate_file"
            for each in ledger.corrections
        )
        return accepted_as_copy, file not in corrected, len(file), number

    copies = []
    for (size, *_), numbers in twins.items():
        kept, *others = sorted(numbers, key=preference) if len(numbers) > 1 else numbers
        original = _name(parts[kept])
        message = (
            f"its {size:,} rows are those of {original}, and count once. Remove one of the two."
        )
        for number in others:
            ledger.remark(number, "duplicate_file", message)
        copies += others
    if copies:
        ledger.settle(ledger.rows.filter(pl.col("part").is_in(copies))["position"], FILTERED)


def _name(part: Part) -> str:
    return part.file + (f' sheet "{part.sheet}"' if part.sheet else "")


def judge_identical_rows(ledger: Ledger) -> None:
    several = len(ledger.manifest.parts) > 1
    ordered = ledger.rows["identity"].sort()
    repeated = ordered.filter(ordered == ordered.shift())
    if not repeated.is_empty():
        is_twin = ledger.rows["identity"].is_in(repeated.implode())
        telling = _is_telling(ledger.source)

        def twins(which: pl.Expr) -> pl.DataFrame:
            return ledger.rows.filter(is_twin & _STANDING & which)

        if several:
            sizes = ledger.rows.group_by("part").len()
            ledger.judge(*repeats.repeated_rows(twins(telling), sizes))
            vague = repeats.repeated_rows(twins(~telling), sizes)[0]
            _doubt(ledger, vague, "{shared:,} of its undated rows are also in")
        if ledger.source.may_be_undated:
            ledger.judge(*repeats.duplicate_drives(twins(telling)))
    if several:
        _judge_revisions(ledger)


def _is_telling(source: Source) -> pl.Expr:
    """Rows with only a season, a sex and a class are alike in any two files."""
    return pl.any_horizontal(
        pl.col(name).is_not_null() for name in _TELLING if name in source.field_names
    )


def _doubt(ledger: Ledger, pairs: pl.DataFrame, evidence: str) -> None:
    """Warn of each `part` that has `shared` rows in an `original`. `evidence` tells how many."""
    alike = pairs.select("part", "original", "shared").unique().sort("part", "original")
    for number, original, shared in alike.rows():
        message = (
            f"{evidence.format(shared=shared)} {_name(ledger.manifest.parts[original])}. Both "
            "count. If one replaces the other, remove the older; if not, accept the warning in "
            "corrections.csv."
        )
        ledger.remark(number, "similar_file", message)


def _judge_revisions(ledger: Ledger) -> None:
    """A file that comes again with a column filled in, or with its masses revised."""
    names = [name for name in ledger.source.field_names if ledger.rows[name].count()]
    optional = [
        name for name in names if name not in _NEVER_FILLED_LATER and ledger.rows[name].null_count()
    ]
    shares = (
        ledger.rows.select("part", "fate", *optional)
        .filter(_STANDING)
        .group_by("part")
        .agg(pl.len(), pl.col(optional).is_null().mean())
    )
    by_gaps: dict[frozenset[str], list[int]] = {}
    for row in shares.sort("part").iter_rows(named=True):
        by_gaps.setdefault(frozenset(name for name in optional if row[name] >= 0.5), []).append(
            row["part"]
        )
    for poorer, richer in permutations(by_gaps, 2):
        if (len(poorer), sorted(poorer)) > (len(richer), sorted(richer)):
            rows = ledger.rows.filter(_STANDING)
            shared = [name for name in names if name not in poorer ^ richer]
            _hold_back(ledger, rows, shared, by_gaps[poorer], by_gaps[richer])
    if ledger.source.holds_carcasses and {"mass_kg", "sex", "date"} <= set(names):
        rows = _with_likeness(
            ledger.rows.filter(_STANDING), [name for name in names if name != "mass_kg"]
        )
        pairs = _pairs(rows, rows, _FEWEST_TO_RESEMBLE).filter(pl.col("part") > pl.col("original"))
        varied = (
            rows.group_by("part")
            .agg(pl.col("sex", "date").n_unique())
            .filter(pl.col("sex") > 1, pl.col("date") > 2)
        )
        evidence = "but for their masses, {shared:,} of its rows are also in"
        _doubt(ledger, pairs.join(varied, on="part"), evidence)


def _with_likeness(rows: pl.DataFrame, names: list[str]) -> pl.DataFrame:
    return rows.with_columns(likeness=rows.select(names).hash_rows())


def _pairs(these: pl.DataFrame, those: pl.DataFrame, fewest: int) -> pl.DataFrame:
    """Parts of which nearly all rows are in another, each as many times. A large file holds
    almost any date and sex, but not just as often."""
    own, other = (rows.group_by("part", "likeness").len("copies") for rows in (these, those))
    own = own.with_columns(size=pl.col("copies").sum().over("part"))
    both = own.join(other.rename({"part": "original"}), on=("likeness", "copies"))
    both = both.with_columns(shared=pl.col("copies").sum().over("part", "original"))
    return both.filter(pl.col("shared") >= fewest, pl.col("shared") >= _NEARLY_ALL * pl.col("size"))


def _hold_back(
    ledger: Ledger, rows: pl.DataFrame, shared: list[str], poorer: list[int], richer: list[int]
) -> None:
    old, new = (
        _with_likeness(rows.filter(pl.col("part").is_in(parts)), shared)
        for parts in (poorer, richer)
    )
    pairs = (
        _pairs(old, new, repeats.FEWEST_REPEATED_ROWS)
        .sort("original")
        .unique(("part", "likeness"), keep="first")
    )
    firsts = new.unique(("part", "likeness"), keep="first").select(
        "likeness", original="part", earlier=place()
    )
    suspects = old.join(pairs, on=("part", "likeness")).join(firsts, on=("original", "likeness"))
    if not set(_TELLING) & set(shared):
        _doubt(ledger, suspects, "with their gaps filled in, {shared:,} of its rows may be in")
        return
    message = say(
        "this is one of ",
        pl.col("shared"),
        " rows that another file holds with more filled in (see ",
        pl.col("earlier"),
        "). If that file replaces this one, remove this one, or drop it in corrections.csv.",
    )
    ledger.judge(
        suspects, [Condition("repeated_rows", "date", pl.col("earlier").is_not_null(), message)]
    )
