"""Rules about how sure a figure is said to be: its cv, and the se that may stand for it."""

from collections.abc import Iterator

import polars as pl

from schemas.rules.conditions import CORRECT, CORRECT_OR_ACCEPT, Condition, cell, fault_of, say
from schemas.sources import fields
from schemas.sources.source import Source

_LEAST_CV, _MOST_CV = (bound or 0 for bound in fields.CV.bounds)
_LEAST_LIKELY_CV = 0.01
# An estimate of a handful of animals can have an se of several times itself.
_HANDFUL = 5
_AGREEMENT = 0.1

_CV, _SE = pl.col("cv"), pl.col("se")


def percent_remedy(source: Source) -> str:
    return (
        f"If the column holds percentages, set cv_percent = true under [sources.{source.name}] in "
        "study.toml."
    )


def precision_conditions(source: Source) -> Iterator[Condition]:
    bare = ~cell("cv").str.contains("%")
    possible = _CV.is_between(_LEAST_CV, _MOST_CV)
    among_percentages = (_CV > _MOST_CV).filter(bare).mean().over("part") >= 0.5
    message = say(
        cell("cv"),
        f" stands among values above {_MOST_CV:g}, so it may be a percentage like them. "
        f"{percent_remedy(source)} If not, correct those values in corrections.csv.",
    )
    # Below 1, it would be a percentage that hardly any survey reaches.
    yield Condition("out_of_range", "cv", bare & possible & (_CV >= 1) & among_percentages, message)
    message = say(
        cell("cv"),
        " is read as a cv of ",
        _CV,
        ", which is under 1% and lets this row outweigh all other data. If the header says % but "
        f"0.2 means 20%, set cv_percent = false under [sources.{source.name}] in study.toml. "
        "Otherwise correct it, or accept the warning, in corrections.csv.",
    )
    yield Condition("tiny_error", "cv", possible & (_CV < _LEAST_LIKELY_CV), message)
    if "se" in source.field_names:
        yield from _standard_errors(source.measure or "", possible)


def _standard_errors(measure: str, cv_possible: pl.Expr) -> Iterator[Condition]:
    figure = pl.col(measure)
    given = [
        pl.col(name).is_not_null() | pl.col(fault_of(name)).is_not_null() for name in ("cv", "se")
    ]
    message = say("the value is missing. Give a cv or an se, or drop the row, in corrections.csv.")
    lacking = (figure > 0) & ~pl.any_horizontal(*given, "malformed")
    yield Condition("missing_value", "cv", lacking, message)
    message = say(
        "0 would say that the count is exact. Give the number of animals by which it may be "
        "wrong, or drop the row, in corrections.csv."
    )
    yield Condition("out_of_range", "se", _SE == 0, message)
    implied, usable = _SE / figure, (figure > 0) & (_SE > 0)
    means = (
        cell("se"),
        f" with the {measure} of ",
        cell(measure),
        " means a cv of ",
        implied.round_sig_figs(2),
    )
    in_animals = ". An se is a number of animals, and a share belongs under cv."
    impossible = (implied < _LEAST_CV) | (_MOST_CV * figure.clip(_HANDFUL) < _SE)
    alone = usable & _CV.is_null()
    yield Condition(
        "out_of_range", "se", alone & impossible, say(*means, f"{in_animals} {CORRECT}")
    )
    tiny = alone & ~impossible & (implied < _LEAST_LIKELY_CV)
    yield Condition("tiny_error", "se", tiny, say(*means, f"{in_animals} {CORRECT_OR_ACCEPT}"))
    # A cv may be rounded to two decimals, and an se to whole animals.
    rounding = 0.005 + pl.when(_SE.round() == _SE).then(0.5 / figure).otherwise(0)
    differs = (implied - _CV).abs() > pl.max_horizontal(rounding, _AGREEMENT * _CV)
    message = say(
        *means, ", but the cv is ", _CV, ". Correct or empty one of the two in corrections.csv."
    )
    yield Condition("cv_against_se", "se", usable & cv_possible & differs, message)


def with_cv_and_se(rows: pl.DataFrame, measure: str) -> pl.DataFrame:
    """Each is filled from the other. A figure of 0 allows neither to be worked out."""
    figure = pl.when(pl.col(measure) > 0).then(measure)
    return rows.with_columns(
        _CV.fill_null((_SE / figure).round_sig_figs(12)),
        _SE.fill_null((_CV * figure).round_sig_figs(12)),
    )
