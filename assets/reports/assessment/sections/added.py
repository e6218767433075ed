"""The estimates of models that other packages have added, as plain tables."""

from collections.abc import Iterator

from assets.reports.assessment.shared.blocks import Block, figures_table
from assets.reports.shared import words
from assets.reports.shared.published import Place
from models.estimates import DIMENSIONS

_MOST_ROWS = 500


def added_models(place: Place) -> Iterator[Block]:
    for fit in place.fits.values():
        if fit.introduction is None:
            continue
        estimates = fit.stored.estimates
        labels = [name for name in DIMENSIONS if estimates[name].count()]
        rows = [
            [
                words.spaced(row["parameter"]),
                *("" if row[name] is None else str(row[name]) for name in labels),
                words.interval(row, words.figure),
            ]
            for row in estimates.head(_MOST_ROWS).iter_rows(named=True)
        ]
        heads = ["Parameter", *(words.spaced(name).capitalize() for name in labels)]
        fold = f"Show {words.count(len(rows), 'estimate')}"
        table = figures_table([*heads, "Median (95% interval)"], rows, len(heads), fold)
        cut = f"These are the first {_MOST_ROWS} estimates. results.estimates has them all."
        yield Block(
            f"{place.name}: {words.spaced(fit.model)}",
            fit,
            fit.introduction,
            tables=[table] if rows else [],
            notes=[cut] if estimates.height > _MOST_ROWS else [],
        )
