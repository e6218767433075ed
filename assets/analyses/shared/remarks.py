"""What a reader must be told about the records behind a fit."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from assets.listing import some
from models.result import Result


@dataclass(frozen=True)
class Remark:
    """The fit's id follows the kind, the facts and the doubt, but not the text. So a sentence can
    be reworded without a refit, and a fit never outlives what it says of the records.

    facts: plain values. They must hold every name and figure that the text takes from the study.
    doubt: it makes the fit a warning.
    """

    kind: str
    text: str
    facts: Any = None
    doubt: bool = False


def naming(
    kind: str, template: str, names: Iterable[object], *, doubt: bool = False
) -> list[Remark]:
    """A remark that lists the names in place of the template's {}, or none without names."""
    listed = [str(name) for name in names]
    return [Remark(kind, template.format(some(listed)), listed, doubt)] if listed else []


def with_remarks(result: Result, remarks: Sequence[Remark]) -> Result:
    """The doubts come first, since the first caveat is the reason that is given for a warning."""
    doubts = [remark.text for remark in remarks if remark.doubt]
    notes = [remark.text for remark in remarks if not remark.doubt]
    caveats = (*doubts, *result.caveats, *notes)
    return replace(result, caveats=caveats, doubtful=result.doubtful or bool(doubts))
