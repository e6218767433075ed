"""Numbers and vital rates of a unit's females."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import polars as pl

from assets.reports import words
from assets.reports.blocks import Block, figures_table
from assets.reports.charts import OBSERVED, Chart, Panel, Series, by_name, estimated
from assets.reports.opening import start_month
from assets.reports.published import Place, PublishedFit

_MAST = ("none", "average", "high", "unknown")
_TABLED_SEASONS = 5
_SEXES = {"F": "Females", "M": "Males"}


def numbers(place: Place) -> Iterator[Block]:
    if not (ipm := place.fits.get("ipm")):
        return
    labels = {
        "october_abundance": "Just before the hunt",
        "march_abundance": f"In {start_month(ipm)}, before the births",
        "harvested": "Shot, reported or not",
    }
    data = ipm.stored.data
    bag = data["harvest"].isel(season=data["counted"].values.astype(bool))
    seasons = bag["season"].values.tolist()

    def panel(size_class: str | None) -> Panel:
        series = [
            estimated("band", ipm.rows(name, size_class=size_class), label=label, style=style)
            for style, (name, label) in enumerate(labels.items())
        ]
        seen = bag.sel(size_class=size_class) if size_class else bag.sum("size_class")
        values = seen.values.tolist()
        series.append(Series("points", seasons, values, label="Observed bag", style=OBSERVED))
        return Panel(series, size_class or "", "Females")

    observed = dict(zip(seasons, bag.sum("size_class").values.tolist(), strict=True))
    order = ("march_abundance", "october_abundance", "harvested")
    rows = [
        [
            str(season),
            *(
                words.interval(ipm.row(n, season=season, size_class=None), words.whole)
                for n in order
            ),
            words.whole(observed.get(season)),
        ]
        for season in sorted(ipm.rows("harvested", size_class=None)["season"])[-_TABLED_SEASONS:]
    ]
    yield Block(
        "Females alive, and the bag",
        ipm,
        "Births lift the numbers each season and the hunt brings them down. The observed bag lies "
        "below the number shot where kills go unreported.",
        Chart("abundance", [panel(None)], height=3.4),
        [figures_table(["Season", *(labels[name] for name in order), "Observed bag"], rows)],
    )
    panels = [panel(name) for name in ipm.classes]
    yield Block(
        "Females by size class",
        ipm,
        "Each class has a scale of its own. The young of the year join the smallest.",
        Chart("abundance-by-class", panels, across(panels), 2.5),
    )


def mortality_and_growth(place: Place) -> Iterator[Block]:
    if ipm := place.fits.get("ipm"):
        names = ("hunting_mortality", "natural_mortality")
        panels = [
            Panel(_by_class(ipm, name), words.spaced(name).capitalize(), percent=True)
            for name in names
        ]
        yield Block(
            "Hunting and natural mortality",
            ipm,
            "Hunting mortality is the share shot of the females alive when the hunt starts. "
            "Natural mortality is the share that die of anything else in the season.",
            Chart("mortality", panels, 2, 2.9, shared=True),
            doubts=ipm.marks_of(*names),
        )
        yield _growth(ipm)
        yield _typical_year(ipm)
    if multistate := place.fits.get("multistate"):
        yield _marks_alone(multistate)


def breeding(place: Place) -> Iterator[Block]:
    if not (ipm := place.fits.get("ipm")):
        return
    levels = [mast for mast in _MAST if mast in ipm.rows("breeding_by_mast")["category"].to_list()]
    by_mast = [
        by_name(
            "points",
            ipm.rows("breeding_by_mast", size_class=name),
            "category",
            levels,
            label=name,
            style=style,
        )
        for style, name in enumerate(ipm.classes)
    ]
    panels = [
        Panel(by_mast, "By mast", "Females that breed", "Mast", names=levels, percent=True),
        Panel(_by_class(ipm, "breeding_probability"), "By season", percent=True),
    ]
    yield Block(
        "Breeding by mast",
        ipm,
        "The share of each class that breeds, after an autumn of each kind and in each season.",
        Chart("breeding", panels, 2, 2.9),
        doubts=ipm.marks_of("breeding_probability"),
    )
    panel = Panel(_by_class(ipm, "litter_size"), value_label="Young in a litter")
    yield Block(
        "Litter size",
        ipm,
        "Young of both sexes for each female that breeds.",
        Chart("litter-size", [panel], height=2.5),
        doubts=ipm.marks_of("litter_size"),
    )


def across(panels: Sequence[Panel]) -> int:
    """Columns that leave no panel alone in its row."""
    return 2 if len(panels) == 4 else min(len(panels), 3)


def _by_class(ipm: PublishedFit, parameter: str) -> list[Series]:
    return [
        estimated("trace", ipm.rows(parameter, size_class=name), label=name, style=style)
        for style, name in enumerate(ipm.classes)
    ]


def _growth(ipm: PublishedFit) -> Block:
    classes = ipm.stored.data["size_class"].values.tolist()
    panels = [
        Panel(
            [
                estimated(
                    "trace",
                    ipm.rows("yearly_growth", size_class=origin, category=reached),
                    label=f"to {reached}",
                    style=style,
                )
                for style, reached in enumerate(classes)
                if style > index
            ],
            f"From {origin}",
            "Females that grow",
            percent=True,
        )
        for index, origin in enumerate(classes[:-1])
    ]
    return Block(
        "Growth between size classes",
        ipm,
        "The share of each class that reaches a larger one between the start of the season and "
        "the hunt.",
        Chart("growth", panels, across(panels), 2.7, shared=True),
        doubts=ipm.marks_of("growth"),
    )


def _typical_year(ipm: PublishedFit) -> Block:
    def named(rate: str, label: str = "") -> str:
        text = label or words.spaced(rate).capitalize()
        return f"{text} †" if rate in ipm.prior_driven else text

    rows = []
    for rate in (
        *("hunting_mortality", "natural_mortality", "breeding_probability", "litter_size"),
        *("recapture_probability", "reporting_probability", "postnatal_survival"),
    ):
        form = words.decimal if rate == "litter_size" else words.percent
        common = ipm.row(rate, season=None, size_class=None)
        found = [ipm.row(rate, season=None, size_class=name) or common for name in ipm.classes]
        if any(found):
            label = named(rate) + (" (all classes alike)" if common else "")
            rows.append([label, *(words.interval(row, form) for row in found)])
    for reached in dict.fromkeys(larger for _, larger in combinations(ipm.classes, 2)):
        found = [ipm.row("growth", size_class=name, category=reached) for name in ipm.classes]
        label = named("growth", f"Growth to {reached}")
        rows.append([label, *(words.interval(row, words.percent) for row in found)])
    return Block(
        "Rates in a typical year",
        ipm,
        tables=[figures_table(["Rate", *ipm.classes], rows)],
        notes=["† Decided more by its prior than by the records."] if ipm.prior_driven else [],
    )


def _marks_alone(fit: PublishedFit) -> Block:
    names = ("survival", "hunting_mortality", "natural_mortality")
    rates = fit.table("multistate_rates").rename({"estimate": "median"})

    def cell(sex: str, size_class: str, name: str) -> str:
        found = rates.filter(sex=sex, size_class=size_class, parameter=name)
        row = next(found.iter_rows(named=True), None)
        doubtful = row is not None and row["status"] not in ("estimated", "fixed")
        return words.interval(row, words.percent) + (" †" if doubtful else "")

    rows = [
        [_SEXES[sex], size_class, *(cell(sex, size_class, name) for name in names)]
        for sex in rates["sex"].unique(maintain_order=True)
        for size_class in fit.classes
    ]
    best = fit.table("multistate_models").filter(pl.col("rank") == 1)
    chosen = [
        f"For {_SEXES[row['sex']].lower()}, the best of the four models by {row['criterion']} is "
        f"{row['candidate']}, with a weight of {words.percent(row['weight'])}."
        for row in best.iter_rows(named=True)
    ]
    doubtful = any(text.endswith("†") for row in rows for text in row)
    heads = ["Sex", "Class", *(words.spaced(name).capitalize() for name in names)]
    return Block(
        "Rates from the marked animals alone",
        fit,
        "Maximum-likelihood estimates for each sex, taken as constant in time.",
        tables=[figures_table(heads, rows, labels=2)],
        notes=["† Not fixed by the data, or at 0 or 1: go by the interval."] * doubtful + chosen,
    )
