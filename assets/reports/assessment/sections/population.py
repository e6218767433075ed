"""Numbers and vital rates of a unit's animals: the females, or each sex and both together."""

from collections.abc import Iterator, Sequence

import polars as pl

from assets.analyses.ipm.options import IpmOptions
from assets.listing import listing
from assets.reports.assessment.sections import observed
from assets.reports.assessment.shared.animal_names import animals, by_age, titled
from assets.reports.assessment.shared.blocks import Block, figures_table
from assets.reports.assessment.shared.opening import start_month
from assets.reports.figures.charts import OBSERVED, Chart, Panel, Series, by_name, estimated
from assets.reports.shared import words
from assets.reports.shared.published import Place, PublishedFit

_MAST = ("none", "average", "high", "unknown")
_TABLED_SEASONS = 5
_SEXES = {"F": "Females", "M": "Males"}
_MORTALITIES = ("hunting_mortality", "natural_mortality")
_NUMBERS = ("march_abundance", "october_abundance", "harvested")
_AGES_OF_MOTHERS = "A mother's class is her age at the last hunt."


def numbers(place: Place) -> Iterator[Block]:
    if not (ipm := place.fits.get("ipm")):
        return
    yield _all_animals(ipm)
    if not ipm.table("scale_range").is_empty():
        yield _other_scales(ipm)
    if len(ipm.classes) * len(ipm.sexes) > 1:
        yield _by_sex_and_class(ipm)


def mortality_and_growth(place: Place) -> Iterator[Block]:
    if ipm := place.fits.get("ipm"):
        yield _mortality(ipm)
        if "growth" in ipm.rates:
            yield _growth(ipm)
        yield _typical_year(ipm)
    if multistate := place.fits.get("multistate"):
        yield _marks_alone(multistate)


def breeding(place: Place) -> Iterator[Block]:
    if not (ipm := place.fits.get("ipm")):
        return
    several = len(ipm.classes) > 1
    who, ages = "each class" if several else "the females", [_AGES_OF_MOTHERS] * by_age(ipm)
    yearly = _by_class(ipm, "breeding_probability")
    title, text = "Females that breed", f"The share of {who} that breeds in each season."
    panels = [Panel(yearly, value_label=title, percent=True)]
    if by_mast := _by_mast(ipm):
        title = "Breeding by mast"
        text = f"The share of {who} that breeds, after an autumn of each kind and in each season."
        panels = [by_mast, Panel(yearly, "By season", percent=True)]
    yield Block(
        title,
        ipm,
        " ".join([text, *ages * several]),
        Chart("breeding", panels, len(panels), 2.9 if by_mast else 2.5),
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


def _labels(ipm: PublishedFit) -> dict[str, str]:
    return {
        "october_abundance": "Just before the hunt",
        "march_abundance": f"In {start_month(ipm)}, before the births",
        "harvested": "Shot, reported or not",
    }


def _numbers_of(ipm: PublishedFit, sex: str | None, size_class: str | None, title: str) -> Panel:
    series = [
        estimated("band", ipm.rows(name, sex=sex, size_class=size_class), label=label, style=style)
        for style, (name, label) in enumerate(_labels(ipm).items())
    ]
    bags = observed.bags(ipm.stored.data, sex, size_class)
    series.append(Series("points", [*bags], [*bags.values()], label="Observed bag", style=OBSERVED))
    if size_class is None:
        series += observed.surveys(ipm.stored.data, sex)
    return Panel(series, title, animals(sex).capitalize())


def _all_animals(ipm: PublishedFit) -> Block:
    def cells(season: int, sex: str | None) -> list[str]:
        found = (ipm.row(name, season=season, sex=sex, size_class=None) for name in _NUMBERS)
        bag = observed.bags(ipm.stored.data, sex, None).get(season)
        return [*(words.interval(row, words.whole) for row in found), words.whole(bag)]

    seasons = ipm.totals("harvested")["season"].tail(_TABLED_SEASONS).to_list()
    rows = [[str(season), *cells(season, ipm.whole)] for season in seasons]
    if ipm.whole is None:
        last = seasons[-1]
        rows += [[f"{last}, {animals(sex)}", *cells(last, sex)] for sex in ipm.sexes]
    heads = ["Season", *(_labels(ipm)[name] for name in _NUMBERS), "Observed bag"]
    return Block(
        f"{animals(ipm.whole).capitalize()} alive, and the bag",
        ipm,
        "Births lift the numbers each season and the hunt brings them down. The observed bag lies "
        "below the number shot where kills go unreported.",
        Chart("abundance", [_numbers_of(ipm, ipm.whole, None, "")], height=3.4),
        [figures_table(heads, rows)],
    )


def _other_scales(ipm: PublishedFit) -> Block:
    scales, who = ipm.table("scale_range"), animals(ipm.whole).capitalize()
    rows = [
        [words.percent(share), words.rounded(before), words.rounded(after)]
        for share, before, after in scales["share_shot", "before_hunt", "after_hunt"].iter_rows()
    ]
    return Block(
        "The numbers if another share is shot",
        ipm,
        "No record of this unit shows what share of the animals is shot, so the numbers above rest "
        f"on priors. The bag of season {scales['season'][0]} could come from any row below.",
        tables=[figures_table(["Share shot", f"{who} before the hunt", "Left after it"], rows)],
    )


def _by_sex_and_class(ipm: PublishedFit) -> Block:
    """A sex's total has a panel where it is all there is, or where surveys counted that sex."""
    both, several = ipm.whole is None, len(ipm.classes) > 1
    surveyed = both and any(any(observed.surveys(ipm.stored.data, sex)) for sex in ipm.sexes)
    shown: list[str | None] = [None] if surveyed or not several else []
    shown += ipm.classes if several else []
    panels = [
        _numbers_of(ipm, sex, name, titled(ipm, sex, name or "all classes" * several))
        for sex in ipm.sexes
        for name in shown
    ]
    kinds = ["sex"] * both + ["age" if by_age(ipm) else "size class"] * several
    text = "Each panel has a scale of its own."
    if several and by_age(ipm):
        text += f" In {start_month(ipm)} an animal's class is its age at the last hunt."
    elif several:
        text += " The young of the year join the smallest class."
    columns = len(shown) if both and 1 < len(shown) <= 4 else across(panels)
    return Block(
        f"{animals(ipm.whole).capitalize()} by {listing(kinds)}",
        ipm,
        text,
        Chart("abundance-by-class", panels, columns, 2.5 if len(panels) <= columns else 2.0),
    )


def _is_pooled(ipm: PublishedFit, rate: str, sex: str | None) -> bool:
    return f"{rate}.{sex}" in IpmOptions.of(ipm.stored).pooled


def _by_class(ipm: PublishedFit, parameter: str, sex: str = "F") -> list[Series]:
    rows, classes = ipm.rows(parameter, sex=sex), ipm.classes
    if len(classes) == 1:
        return [estimated("trace", rows)]
    if _is_pooled(ipm, parameter, sex):
        rows = rows.filter(size_class=classes[0])
        return [estimated("trace", rows, label="All classes alike", style=len(classes))]
    return [
        estimated("trace", rows.filter(size_class=name), label=name, style=style)
        for style, name in enumerate(classes)
    ]


def _by_mast(ipm: PublishedFit) -> Panel | None:
    rows = ipm.rows("breeding_by_mast")
    levels = [mast for mast in _MAST if mast in rows["category"]]
    if levels == ["unknown"]:
        return None
    series = [
        by_name(
            "points",
            rows.filter(size_class=name),
            "category",
            levels,
            label=name if len(ipm.classes) > 1 else None,
            style=style,
        )
        for style, name in enumerate(ipm.classes)
    ]
    return Panel(series, "By mast", "Females that breed", "Mast", names=levels, percent=True)


def _mortality(ipm: PublishedFit) -> Block:
    panels = [
        Panel(
            _by_class(ipm, name, sex),
            titled(ipm, sex, words.spaced(name)).capitalize(),
            percent=True,
        )
        for sex in ipm.sexes
        for name in _MORTALITIES
    ]
    text = (
        f"Hunting mortality is the share shot of the {animals(ipm.whole)} alive when the hunt "
        "starts. Natural mortality is the share that die of anything else in the season."
    )
    if by_age(ipm) and len(ipm.classes) > 1:
        text += " A class is the age at that season's hunt."
    return Block(
        "Hunting and natural mortality",
        ipm,
        text,
        Chart("mortality", panels, 2, 2.9 if ipm.whole else 2.1, shared=True),
        doubts=ipm.marks_of(*_MORTALITIES),
        heading="" if "growth" in ipm.rates else "Mortality",
    )


def _growth(ipm: PublishedFit) -> Block:
    classes = ipm.stored.data["size_class"].values.tolist()
    panels = [
        Panel(
            [
                estimated(
                    "trace",
                    ipm.rows("yearly_growth", sex=sex, size_class=origin, category=reached),
                    label=f"to {reached}",
                    style=style,
                )
                for style, reached in enumerate(classes)
                if style > index
            ],
            f"From {origin}" if ipm.whole else titled(ipm, sex, f"from {origin}"),
            f"{animals(ipm.whole).capitalize()} that grow",
            percent=True,
        )
        for sex in ipm.sexes
        for index, origin in enumerate(classes[:-1])
    ]
    columns = across(panels)
    return Block(
        "Growth between size classes",
        ipm,
        "The share of each class that reaches a larger one between the start of the season and "
        "the hunt.",
        Chart("growth", panels, columns, 2.7 if len(panels) <= columns else 1.8, shared=True),
        doubts=ipm.marks_of("growth"),
    )


def _typical_year(ipm: PublishedFit) -> Block:
    rates: list[tuple[str, str | None]] = [
        (rate, None)
        for rate in (
            *(*_MORTALITIES, "breeding_probability", "litter_size"),
            *("recapture_probability", "reporting_probability", "postnatal_survival"),
        )
    ]
    rates += [("growth", reached) for reached in ipm.classes[1:]]
    rows = []
    for rate, reached in rates:
        typical = ipm.rows(rate, season=None, category=reached)
        form = words.decimal if rate == "litter_size" else words.percent
        for (sex,), own in typical.group_by("sex", maintain_order=True):
            found = {row["size_class"]: row for row in own.iter_rows(named=True)}
            label = f"Growth to {reached}" if reached else words.spaced(rate).capitalize()
            if ipm.whole is None and rate not in ("breeding_probability", "litter_size"):
                label += f", {animals(sex) if sex else 'both sexes'}"
            if rate in ipm.driven.get(sex or "F", ()):
                label += " †"
            if len(ipm.classes) > 1 and (None in found or _is_pooled(ipm, rate, sex)):
                label += " (all classes alike)"
            cells = (words.interval(found.get(name, found.get(None)), form) for name in ipm.classes)
            rows.append([label, *cells])
    ages = "A class is the age at the season's hunt, but a mother's is her age at the hunt before."
    return Block(
        "Rates in a typical year",
        ipm,
        ages if by_age(ipm) and len(ipm.classes) > 1 else "",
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
        f"{row['candidate']}, with {words.percent(row['weight'])} of the support."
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
