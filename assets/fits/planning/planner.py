"""Which fit today's data and settings call for, worked out without fitting anything."""

import traceback
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

from assets.analyses.catalogue import Catalogue, in_order, parents
from assets.analyses.shared.analysis import Analysis, Inputs, Task
from assets.analyses.shared.evidence import KINDS
from assets.fits.history.identity import Target, fit_id, hash_data, plain
from assets.fits.history.standings import Standing
from assets.fits.history.store import Fit, FitStore
from assets.fits.planning.inputs import StudyInputs
from assets.fits.planning.late_units import noting_late_units
from assets.fits.planning.scopes import Scopes
from assets.records.validation import load_report
from assets.store.digests import digest, file_digest, file_identity
from assets.store.study import Study
from assets.summary.lineage import sources_behind
from assets.workers.process import describe_error
from models.result import CannotFit, NotEnoughData
from schemas.sources.catalogue import SOURCES


@dataclass(frozen=True)
class Plan:
    target: Target
    fit_id: str
    inputs: StudyInputs
    task: Task
    data_hash: str
    upstream: dict[str, list[Fit]]

    @property
    def upstream_ids(self) -> dict[str, list[str]]:
        return {name: [fit.fit_id for fit in fits] for name, fits in self.upstream.items()}


@dataclass(frozen=True)
class Declined:
    """No fit can be made. `details` is the traceback of an unforeseen error."""

    status: Literal["skipped", "failed"]
    reason: str
    details: str | None = None


def dependencies(analysis: Analysis) -> list[str]:
    """The tables that an analysis reads, with those that give it its scopes and seasons."""
    regions = ["records.units"] if analysis.scope == "region" else []
    return list(dict.fromkeys([*analysis.reads, "summary.seasons", *regions]))


def own_tables(analysis: Analysis) -> list[str]:
    """As `dependencies`, with summary.seasons, which draws on every source, narrowed down."""
    tables = [name for name in dependencies(analysis) if name != "summary.seasons"]
    return list(dict.fromkeys([*tables, *KINDS[analysis.evidence].tables]))


def declared_tables(analysis: Analysis) -> frozenset[str]:
    """What it may ask for: its dependencies, and what was counted while its sources were read."""
    sources = sources_behind(own_tables(analysis))
    counts = (f"{schema}.{name}" for schema in ("tallies", "losses") for name in sources)
    return frozenset({*dependencies(analysis), *counts})


class Planner:
    """Holds while the records and summaries stay as they are; new fits are seen at once."""

    def __init__(self, study: Study, catalogue: Catalogue) -> None:
        self.study = study
        self.catalogue = catalogue
        self.store = FitStore(study)

    @cached_property
    def scopes(self) -> Scopes:
        return Scopes(self.study)

    def blocked(self, model: str) -> str | None:
        """Why the model may not run, if it descends from a blocked source."""
        if not self._blocked_sources:
            return None
        family = in_order(self.catalogue, self.study.settings, [model])
        tables = [table for name in family for table in self.used_tables(name)]
        behind = sources_behind(tables, through_rules=True)
        if names := [name for name in behind if name in self._blocked_sources]:
            return f"Blocked by errors in {' and '.join(names)}; see quality.findings."
        return None

    def used_tables(self, model: str) -> list[str]:
        """Its own tables, but for those that the settings leave out."""
        unused = self.catalogue[model].unused(self.study.settings)
        return [table for table in own_tables(self.catalogue[model]) if table not in unused]

    def agenda(self, models: Iterable[str], through: int | None) -> dict[str, list[Target]]:
        """Each model's targets, parents first: its latest assessments, and what others build on."""
        order = in_order(self.catalogue, self.study.settings, models)
        wanted: dict[str, set[Target]] = {model: set() for model in order}
        for model in reversed(order):
            if self.blocked(model):
                continue
            analysis = self.catalogue[model]
            wanted[model].update(self._targets(analysis, self.scopes.names(analysis), through))
            for target in wanted[model]:
                for parent, targets in self.upstream_targets(target).items():
                    wanted[parent].update(targets)
        return {model: sorted(wanted[model]) for model in order}

    def gaps(self, model: str, through: int | None) -> list[Standing]:
        """Where the model is skipped for want of a scope or of an assessment."""
        analysis, scopes = self.catalogue[model], self.scopes
        blocked = self.blocked(model)
        reasons: dict[str | None, str | None] = {None: blocked or scopes.why_no_scope(analysis)}
        if not blocked and (marked := scopes.marked_only(analysis)):
            reasons = dict(marked.items())
        for scope in [] if blocked else scopes.names(analysis):
            if scopes.assessment(analysis, scope, through) is None:
                reasons[scope] = scopes.why_no_assessment(analysis, scope, through)
        return [
            Standing(model=model, scope=scope, assessment=None, status="skipped", reason=reason)
            for scope, reason in reasons.items()
            if reason
        ]

    def upstream_targets(self, target: Target) -> dict[str, list[Target]]:
        analysis = self.catalogue[target.model]
        others = [self.catalogue[name] for name in parents(analysis, self.study.settings)]
        return {
            other.name: self._targets(
                other, self.scopes.related(analysis, target.scope, other), target.assessment
            )
            for other in others
        }

    def exists(self, target: Target) -> bool:
        return target.assessment in self.scopes.finished(self.catalogue[target.model], target.scope)

    def plan(self, target: Target, through: int | None = None) -> Plan | Declined:
        analysis = self.catalogue[target.model]
        if reason := self.blocked(target.model):
            return Declined("skipped", reason)
        if not self.exists(target):
            return Declined(
                "skipped", f"{target.scope} has no finished season {target.assessment}."
            )
        upstream = {
            name: [fit for parent in targets if (fit := self._usable(parent, through))]
            for name, targets in self.upstream_targets(target).items()
        }
        if absent := [name for name in analysis.needs if not upstream[name]]:
            return Declined("skipped", f"It needs a fit of {' and of '.join(absent)}.")
        late = self.scopes.left_out(analysis, target.scope, target.assessment)
        inputs = StudyInputs(
            self.study,
            target.scope,
            target.assessment,
            self.scopes.units(analysis, target.scope),
            through,
            left_out=frozenset((row.unit, row.season) for row in late),
            declared=declared_tables(analysis),
        )
        prepared = prepared_task(analysis.prepare, inputs, self._state)
        if isinstance(prepared, Declined):
            return prepared
        task, data_hash = prepared
        task = noting_late_units(task, self.scopes, analysis, target)
        ids = {name: [fit.fit_id for fit in fits] for name, fits in upstream.items()}
        name = fit_id(target, analysis.version, data_hash, task.options, ids)
        return Plan(target, name, inputs, task, data_hash, upstream)

    def stored(self, target: Target, through: int | None) -> Fit | None:
        """The fit that is called for, if it has been made."""
        plan = self.plan(target, through)
        return self.store.get(plan.fit_id) if isinstance(plan, Plan) else None

    def why_stale(self, fit: Fit, through: int | None) -> str | None:
        record = fit.record
        if record.model not in self.catalogue:
            return "This release of Sounder does not have the model."
        plan = self.plan(record.target, through)
        if isinstance(plan, Declined):
            return plan.reason
        if plan.fit_id == fit.fit_id:
            return None
        if plan.data_hash != record.data_hash:
            return "Its data have changed."
        if plain(plan.task.options) != record.options:
            return "Its settings have changed."
        if self.catalogue[record.model].version != record.model_version:
            return "The model has a new version."
        return "A fit that it builds on has changed."

    def tables_version(self, model: str) -> str:
        tables = dependencies(self.catalogue[model])
        return digest([file_digest(self.study.parquet(*name.split("."))) for name in tables])

    def _targets(self, analysis: Analysis, scopes: list[str], through: int | None) -> list[Target]:
        seasons = {scope: self.scopes.assessment(analysis, scope, through) for scope in scopes}
        return [Target(analysis.name, s, last) for s, last in seasons.items() if last is not None]

    def _usable(self, target: Target, through: int | None) -> Fit | None:
        fit = self.stored(target, through)
        return fit if fit and fit.record.usable else None

    @cached_property
    def _blocked_sources(self) -> set[str]:
        return {name for name in SOURCES if load_report(self.study, name).blocked}

    @cached_property
    def _state(self) -> str:
        folders = (self.study.store / "records", self.study.store / "summary")
        tables = sorted(path for folder in folders for path in folder.glob("[!.]*.parquet"))
        return digest([self.study.settings.model_dump_json(), *map(file_identity, tables)])


@lru_cache(maxsize=20_000)
def prepared_task(
    prepare: Callable[[Inputs], Task], inputs: StudyInputs, state: str
) -> tuple[Task, str] | Declined:
    """Kept, because one run asks when it plans, when it fits and when it publishes."""
    try:
        task = prepare(inputs)
        return Task(task.data, plain(task.options)), hash_data(task.data)
    except NotEnoughData as error:
        return Declined("skipped", str(error))
    except CannotFit as error:
        return Declined("failed", str(error))
    except OSError:
        raise
    except Exception as error:
        reason = f"Its data could not be prepared: {describe_error(error)}."
        return Declined("failed", reason, traceback.format_exc())
