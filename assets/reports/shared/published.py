"""The latest fits as the assessment shows them: by place, each with its reasons for doubt."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import duckdb
import numpy as np
import polars as pl

from assets.analyses.shared.analysis import Headline
from assets.fits.history.store import Fit, FitStore
from assets.fits.planning.planner import Planner
from assets.listing import listing
from assets.reports.shared import words
from models.ipm.checks.priors import LeftToPriors, left_to_priors
from models.ipm.inputs.sexes import WORDS

RATES = (
    *("hunting_mortality", "natural_mortality", "growth", "breeding_probability"),
    *("litter_size", "postnatal_survival", "reporting_probability"),
)
# It says that a target is too ambitious, not that the fit is poor.
NO_FAULT = "target_reachable"


@dataclass(frozen=True)
class Mark:
    """kind: its look on the page."""

    kind: str
    label: str
    reason: str = ""


@dataclass(frozen=True, eq=False)
class PublishedFit:
    """outdated: why it no longer answers for today's records. parents: the fits it builds on.
    start_month: that of today's calendar. Records by season give the same fit under any calendar.
    introduction: the description of a model that another package has added.
    """

    stored: Fit
    outdated: str | None
    warehouse: duckdb.DuckDBPyConnection
    parents: list["PublishedFit"] = field(default_factory=list)
    headline: Headline | None = None
    start_month: int | None = None
    introduction: str | None = None

    @property
    def model(self) -> str:
        return self.stored.record.model

    @property
    def scope(self) -> str:
        return self.stored.scope

    @property
    def assessment(self) -> int:
        return self.stored.assessment

    def table(self, name: str) -> pl.DataFrame:
        return self.stored.table(name)

    def rows(self, parameter: str, **labels: Any) -> pl.DataFrame:
        """A parameter's estimates. A label of None asks for the total, or the typical year."""
        wanted = (pl.col(name).eq_missing(label) for name, label in labels.items())
        return self.stored.estimates.filter(pl.col("parameter") == parameter, *wanted)

    def row(self, parameter: str, **labels: Any) -> dict[str, Any] | None:
        return next(self.rows(parameter, **labels).iter_rows(named=True), None)

    def totals(self, parameter: str) -> pl.DataFrame:
        return totals_of(self.stored.estimates, parameter)

    def draws(self, parameter: str) -> tuple[pl.DataFrame, np.ndarray]:
        """The unit and season of each total of a parameter, and their draws (total, draw)."""
        rows = self.warehouse.sql(
            "SELECT unit, season, sex, draws FROM results.draw_lists "
            "WHERE fit_id = ? AND parameter = ? AND size_class IS NULL ORDER BY unit, season",
            params=[self.stored.fit_id, parameter],
        ).pl()
        rows = _undivided(rows, "sex")
        return rows["unit", "season"], np.array(rows["draws"].to_list(), dtype=float)

    @cached_property
    def sexes(self) -> tuple[str, ...]:
        """Those of a population model, or of its forecast."""
        return ("F", "M") if "M" in self.stored.estimates["sex"] else ("F",)

    @property
    def whole(self) -> str | None:
        """The sex of the rows that hold all the animals that are modelled."""
        return None if "M" in self.sexes else "F"

    @cached_property
    def rates(self) -> list[str]:
        """Ages and a single class have no growth."""
        return [rate for rate in RATES if rate != "growth" or self.rows(rate).height]

    @cached_property
    def classes(self) -> list[str]:
        """As they were when it was fitted, lightest or youngest first."""
        return (
            self.stored.estimates["size_class"].drop_nulls().unique(maintain_order=True).to_list()
        )

    @cached_property
    def prior_driven(self) -> list[str]:
        """The rates that are fixed, or that the records have hardly moved from their priors."""
        return [rate for rate in RATES if any(rate in own for own in self.driven.values())]

    @cached_property
    def left_to_priors(self) -> LeftToPriors:
        return left_to_priors(self.stored.data, self.table("prior_overlap"))

    @cached_property
    def driven(self) -> dict[str, list[str]]:
        """The same for each sex. A rate that the sexes share is listed with the females."""
        overlaps = self.table("prior_overlap")
        if overlaps.is_empty():
            return {}
        of_males = pl.col("label").str.contains(r"^males(\.|$)").fill_null(False)
        driven = {}
        for sex in self.sexes:
            own = overlaps.filter(of_males == (sex == "M")) if "M" in self.sexes else overlaps
            shares = dict(own.group_by("parameter").agg(pl.mean("weakly_informed")).iter_rows())
            driven[sex] = [
                rate
                for rate in self.rates
                if (sex == "F" or self.rows(rate, sex="M").height)
                and (shares.get(rate, 1) > 0.5 or rate in self.left_to_priors.of_sex(sex))
            ]
        return driven

    def driven_in_words(self, rates: Iterable[str]) -> list[str]:
        names = []
        for rate in rates:
            sexes = [sex for sex, own in self.driven.items() if rate in own]
            only_one = len(sexes) == 1 and self.rows(rate, sex="M").height
            whose = f"the {WORDS[sexes[0]]}' " if only_one else ""
            names += [whose + words.spaced(rate)] if sexes else []
        return names

    def marks_of(self, *rates: str) -> list[Mark]:
        """The marks of a figure that rests on these rates."""
        marks = []
        if self.outdated:
            marks.append(
                Mark("outdated", "Out of date", f"The fit is out of date. {self.outdated}")
            )
        for fit in (self, *self.parents):
            marks += fit._weaknesses()
            if driven := fit.driven_in_words(rates):
                every = driven == [words.spaced(rate) for rate in fit.rates]
                named = "every rate" if every else listing(driven)
                priors = "Priors" if fit.model == "ipm" else f"In {fit.model}, priors"
                reason = f"{priors}, more than the records, decide {named}."
                marks.append(Mark("prior", "Rests on priors", reason))
        # A fit that builds on a weak one repeats its reason.
        reasons = {mark.reason for mark in marks}
        return [m for m in marks if not any(r.endswith(f". {m.reason}") for r in reasons)]

    @property
    def marks(self) -> list[Mark]:
        # The bag fixes the numbers only through the share that is shot.
        fits = (self, *self.parents)
        decisive = any("hunting_mortality" in fit.prior_driven for fit in fits)
        return self.marks_of(*RATES) if decisive else self.marks_of()

    def _weaknesses(self) -> list[Mark]:
        record = self.stored.record
        reasons = [record.reason] if record.status == "warning" and record.reason else []
        if not self.stored.estimates.is_empty() and not self.model.endswith("_checks"):
            reasons += [c.message for c in record.checks if not c.passed and c.name != NO_FAULT]
        if record.status == "warning" and not reasons:
            reasons = [f"The model {self.model} is unreliable for these data."]
        return [Mark("weak", "Weak", reason) for reason in reasons]


@dataclass(frozen=True)
class Place:
    """A region, or a unit with a population model: its latest fits, by model."""

    name: str
    kind: str
    fits: dict[str, PublishedFit]
    store: FitStore
    history: pl.DataFrame

    @property
    def headlined(self) -> list[PublishedFit]:
        """The fits that have a headline, the leading one first. One that is out of date yields."""
        ranks = {
            f: (bool(f.outdated), -f.headline.precedence) for f in self.fits.values() if f.headline
        }
        return sorted(ranks, key=ranks.__getitem__)


def totals_of(estimates: pl.DataFrame, parameter: str) -> pl.DataFrame:
    """By season, a parameter's estimates for the whole scope. Empty if it has them only by unit."""
    rows = estimates.filter(pl.col("size_class").is_null(), parameter=parameter)
    return _undivided(rows, "unit", "sex", "category").drop_nulls("season").sort("season")


def _undivided(rows: pl.DataFrame, *labels: str) -> pl.DataFrame:
    """Where a label has several values, the whole is the rows that have none."""
    for label in labels:
        if rows[label].n_unique() > 1:
            rows = rows.filter(pl.col(label).is_null())
    return rows


def places(
    planner: Planner, warehouse: duckdb.DuckDBPyConnection, fits: pl.DataFrame
) -> list[Place]:
    """`fits` is from `freshness`. Units come first, since they carry the advice."""
    added = {name: one.description for name, one in planner.catalogue.items() if one.added}
    latest = {
        fit_id: PublishedFit(
            stored,
            outdated,
            warehouse,
            headline=planner.catalogue[stored.record.model].headline,
            introduction=added.get(stored.record.model),
            start_month=planner.study.settings.calendar.season_start_month,
        )
        for fit_id, outdated in fits.filter("latest").select("fit_id", "outdated").iter_rows()
        if (stored := planner.store.get(fit_id))
    }
    grouped: dict[tuple[str, str], dict[str, PublishedFit]] = defaultdict(dict)
    for fit in latest.values():
        upstream = (one for ids in fit.stored.record.upstream.values() for one in ids)
        fit.parents.extend(latest[one] for one in upstream if one in latest)
        grouped[planner.catalogue[fit.model].scope, fit.scope][fit.model] = fit
    history = warehouse.table("results.fit_history").pl()
    order = sorted(grouped, key=lambda place: (place[0] != "unit", place[1]))
    return [Place(name, kind, grouped[kind, name], planner.store, history) for kind, name in order]
