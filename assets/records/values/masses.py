"""Live and dressed masses, made into the kind that the class limits use."""

import polars as pl

from assets.raw.formats.files import layout_for
from assets.records.shared.ledger import QUARANTINED, Ledger
from schemas.settings import Settings


def convert_masses(ledger: Ledger, settings: Settings) -> None:
    """`weighed_kg` is the mass as weighed, and `mass_kg` becomes the kind that the classes use.
    `delivered_kg` is the same, and stays when a rule empties that."""
    if "mass_kg" not in ledger.source.field_names:
        return
    classes, layouts = settings.classes, getattr(settings.sources, ledger.source.name)
    factors = []
    for number, part in enumerate(ledger.manifest.parts):
        stated = layout_for(layouts, part.file).mass
        kind, ratio = stated or part.mass_kind or classes.mass, classes.dressed_ratio or 1.0
        factors.append(1.0 if kind == classes.mass else ratio if kind == "live" else 1 / ratio)
        if kind == classes.mass or "mass_kg" not in part.columns:
            continue
        rows = ledger.rows.filter(part=number)
        remedy = (
            f'In study.toml, under [classes], set dressed_ratio, or mass = "{kind}" if the limits '
            "are too."
        )
        if classes.dressed_ratio is not None:
            text = f"{kind} masses are converted to {classes.mass} ones at a ratio of {ratio:g}."
            ledger.record(rows, "converted_masses", text, "mass_kg")
        elif part.kind_is_foreign and not stated:
            # The settings name this very column, so its masses may be meant to be used as they are.
            message = (
                f"its header says that the masses are {kind}, but the class limits are "
                f"{classes.mass}, and they are compared as they are. {remedy}"
            )
            ledger.remark(number, "unclear_header", message, "mass_kg")
        else:
            message = f"its masses are {kind}, but the class limits are {classes.mass}. {remedy}"
            ledger.remark(number, "mass_kind", message, "mass_kg")
            ledger.settle(rows["position"], QUARANTINED)
    factor = pl.Series(factors, dtype=pl.Float64).gather(ledger.rows["part"])
    # Rounded, so that 24 kg at a ratio of 0.8 is on the 30 kg limit and not beside it.
    converted = (pl.col("mass_kg") * factor).round(6)
    ledger.rows = ledger.rows.with_columns(
        weighed_kg="mass_kg", mass_kg=converted, delivered_kg=converted
    )
