"""Rules about a row that gives the share of kills that were reported."""

from collections.abc import Iterator

import polars as pl

from schemas.rules.conditions import CORRECT, CORRECT_OR_ACCEPT, Condition, cell, is_empty, say

_LEAST_LIKELY = 0.05
_ROUNDING = 0.011

_SHARE, _SE = pl.col("probability"), pl.col("se")
_CHECKED, _REPORTED = pl.col("checked"), pl.col("reported")


def reporting_conditions() -> Iterator[Condition]:

    message = say(
        "the value is missing. Give a probability, or both checked and reported, or drop the row, "
        "in corrections.csv."
    )
    for name, other in (("checked", "reported"), ("reported", "checked")):
        lacking = is_empty(name) & ~is_empty(other) & is_empty("probability")
        yield Condition("missing_value", name, lacking, message)
    nothing = is_empty("probability") & is_empty("checked") & is_empty("reported")
    yield Condition("missing_value", "probability", nothing, message)
    message = say(cell("reported"), " is more than the ", _CHECKED, f" checked. {CORRECT}")
    yield Condition("impossible_share", "reported", _REPORTED > _CHECKED, message)
    message = say(f"0 would say that no kill is ever reported. {CORRECT}")
    yield Condition("impossible_share", "probability", _SHARE == 0, message)
    counted = _REPORTED / _CHECKED
    message = say(
        cell("probability"),
        " disagrees with the counts, which give ",
        counted.round(3),
        ". Correct or empty one of them in corrections.csv.",
    )
    differs = ((counted - _SHARE).abs() > _ROUNDING) & (counted <= 1) & (_SHARE <= 1)
    yield Condition("impossible_share", "probability", differs, message)
    message = say(
        cell("se"), " is too large an error for a probability of ", _SHARE, f". {CORRECT}"
    )
    too_large = _SE.is_between(0, 0.5, closed="right") & (_SHARE * (1 - _SHARE) <= _SE**2)
    yield Condition("impossible_share", "se", too_large & (_SHARE <= 1), message)
    message = say(
        cell("probability"),
        " is read as ",
        (100 * _SHARE).round(4),
        f"%, so nearly all kills would be unreported. {CORRECT_OR_ACCEPT}",
    )
    tiny = _SHARE.is_between(0, _LEAST_LIKELY, closed="none")
    yield Condition("tiny_share", "probability", tiny, message)
