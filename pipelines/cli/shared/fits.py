"""Stored fits and corrections in words, for `explain` and `diff`."""

import argparse
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from assets.fits.history.store import Fit


def add_filters(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--model", help="only this model")
    parser.add_argument("--scope", help="only this region or unit")


def name_fit(fit: "Fit") -> str:
    return f"{fit.fit_id}: {fit.record.target} (fitted {fit.record.fitted_at:%Y-%m-%d %H:%M} UTC)"


def describe_correction(correction: dict[str, Any]) -> str:
    where = " ".join(
        f"{word}{correction[name]}"
        for word, name in (
            ("", "source_file"),
            ("sheet ", "source_sheet"),
            ("row ", "source_row"),
        )
        if correction.get(name) is not None
    ) or " ".join(str(correction[n]) for n in ("source", "unit", "season") if correction.get(n))
    what = {
        "set": "{column_name} from {old_value!r} to {new_value!r}".format(**correction),
        "drop": "dropped",
        "accept": f"warning {correction['rule']} accepted",
    }[correction["action"]]
    origin = f"corrections.csv row {correction['correction_row']}"
    return f"{where}: {what} ({origin}: {correction['reason']})"


def print_section(title: str, lines: Iterable[str], if_empty: str | None = None) -> None:
    text = "\n".join(lines) or if_empty
    if text:
        print(f"  {title}\n{textwrap.indent(text, '    ')}")
