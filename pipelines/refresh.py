"""Bringing a study up to date. The command line, the schedule and the sensors all call this.

Which scopes there are is known only once the records are read, so a refresh is a series of
Dagster runs under one lock: intake, the fits of each model in turn, and publishing.
"""

import logging
from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass

import dagster as dg

from assets.fits import partitions
from assets.fits.catalogue import check_names, in_order, parents
from assets.fits.identity import Target
from assets.fits.planning import Declined, Plan, Planner
from assets.fits.standings import Standing, Standings
from assets.locking import writing
from assets.study import Study
from assets.wiring import key
from models._caches import redirect_unwritable_caches
from pipelines import changes
from pipelines.cluster import Cluster
from pipelines.graph import INTAKE, PUBLISH, QUIET, STAGE_TAG, Graph, fit_selection
from pipelines.instance import close_abandoned_runs, open_instance
from pipelines.notify import _tell, notifying
from pipelines.outcome import Outcome, read_outcome

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    """fit: false for a check. only: these models and their parents. heavy: on-request ones too."""

    fit: bool = True
    through: int | None = None
    only: tuple[str, ...] = ()
    heavy: bool = False


def refresh(graph: Graph, request: Request, instance: dg.DagsterInstance | None = None) -> Outcome:
    with notifying(Study(graph.root)) as problems, ExitStack() as stack:
        check_names(graph.catalogue, request.only)
        # A mistake in the settings is reported before any wait, and before anything is written.
        _ = Study(graph.root).settings
        redirect_unwritable_caches()
        stack.enter_context(writing(Study(graph.root)))
        signature = changes.intake_signature(Study(graph.root))
        study = Study(graph.root)
        instance = instance or stack.enter_context(open_instance(study))
        close_abandoned_runs(instance, STAGE_TAG)
        outcome = _Refresh(graph, study, request, instance).run(signature, stack)
        if outcome.problems:
            problems += [*outcome.problems, *outcome.shortfalls]
            return outcome
    is_whole_refit = request.heavy and not request.only and outcome.standings
    if outcome.shortfalls:
        _tell(study, "incomplete", outcome.shortfalls)
    elif is_whole_refit and study.settings.notify.report_success:
        _tell(study, "ok", [], _tally(outcome.standings))
    return outcome


def _tally(standings: list[Standing]) -> str:
    counts = Counter(standing.status for standing in standings)
    season = max(one.assessment or 0 for one in standings if one.status != "skipped")
    fits = ", ".join(f"{number} {status}" for status, number in sorted(counts.items()))
    return f"season {season}; fits: {fits}."


class _Refresh:
    def __init__(
        self, graph: Graph, study: Study, request: Request, instance: dg.DagsterInstance
    ) -> None:
        self.graph, self.study, self.request, self.instance = graph, study, request, instance
        self.planner = Planner(study, graph.catalogue)
        self.standings = Standings(study)
        self.materialized: set[Target] = set()
        self.fitted: set[Target] = set()

    def run(self, signature: str, stack: ExitStack) -> Outcome:
        # A new history, as after a move to PostgreSQL, has yet to hear of the assets.
        known = self.instance.has_asset_key(key("summary.seasons"))
        if self.request.fit and known and changes.intake_is_current(self.study, signature):
            logger.info("The files are as they were at the last reading")
        else:
            logger.info("Reading and checking the records")
            self._execute(self.graph.job("intake", INTAKE))
            changes.note_intake(self.study, signature)
        partitions.register(self.instance, self.planner)
        standings: list[Standing] = []
        if self.request.fit:
            remote = self.study.settings.cluster.scheduler is not None
            cluster = stack.enter_context(Cluster(self.graph, self.study)) if remote else None
            for model, targets in self.planner.agenda(self._models(), self.request.through).items():
                standings += self._fit(model, targets, cluster)
        logger.info("Publishing")
        self._execute(self.graph.job("publish", PUBLISH))
        return read_outcome(
            self.planner, standings, self.fitted, self.request.through, self.request.heavy
        )

    def _models(self) -> list[str]:
        catalogue, settings, only = self.graph.catalogue, self.study.settings, self.request.only
        if not only:
            return [n for n, one in catalogue.items() if self.request.heavy or not one.on_request]
        running = set(in_order(catalogue, settings, only))
        following = (one for one in catalogue.values() if one.follows)
        return [*only, *(one.name for one in following if running >= set(parents(one, settings)))]

    def _fit(self, model: str, targets: list[Target], cluster: Cluster | None) -> list[Standing]:
        through = self.request.through
        skipped = self.planner.gaps(model, through)
        recorded = self.instance.get_materialized_partitions(key(f"fits.{model}"))
        new, outdated = [], []
        for target in targets:
            plan = self.planner.plan(target, through)
            if isinstance(plan, Declined) and plan.status == "skipped":
                skipped.append(Standing(**vars(target), status="skipped", reason=plan.reason))
            elif isinstance(plan, Plan) and self.planner.store.get(plan.fit_id) is None:
                new.append(target)
            elif partitions.partition_key(target) not in recorded or self._lags(target, plan):
                outdated.append(target)
        self.fitted.update(new)
        self.materialized.update(new, outdated)
        local = outdated if cluster else new + outdated
        if cluster and new:
            for target, reason in cluster.fit(self.instance, new, through).items():
                if self.planner.stored(target, through):
                    local.append(target)
                else:
                    self.standings.record(Standing(**vars(target), status="failed", reason=reason))
        for batch in partitions.batches(self.instance, local):
            job = self.graph.job(f"fit_{model}", fit_selection(model))
            self._execute(job, partitions.run_tags(batch, through))
        current = {(one.scope, one.assessment): self.standings.record(one) for one in skipped}
        for target in targets:
            if standing := self.standings.get(target):
                current[target.scope, target.assessment] = standing
        self._forget_old_skips(model, set(current))
        return list(current.values())

    def _lags(self, target: Target, plan: Plan | Declined) -> bool:
        """Whether Dagster's record lags, though there is nothing to fit.

        Its data versions are those of whole tables. When another region's rows have changed,
        this partition is materialised again from the stored fit, or the UI would show it stale.
        """
        standing = self.standings.get(target)
        if standing is None or isinstance(plan, Declined):
            return True
        fit = self.planner.store.get(plan.fit_id)
        parents = (p for group in self.planner.upstream_targets(target).values() for p in group)
        return (
            (standing.fit_id, standing.status) != (plan.fit_id, fit and fit.record.status)
            or standing.tables != self.planner.tables_version(target.model)
            or not self.materialized.isdisjoint(parents)
        )

    def _forget_old_skips(self, model: str, current: set[tuple[str | None, int | None]]) -> None:
        through = self.request.through
        for old in self.standings.all(model):
            superseded = (old.scope, old.assessment) not in current
            in_reach = through is None or (old.assessment or 0) <= through
            if superseded and in_reach and old.status == "skipped" and old.published is None:
                self.standings.forget(old)

    def _execute(self, job: dg.JobDefinition, tags: dict[str, str] | None = None) -> None:
        job.execute_in_process(
            run_config=QUIET,
            instance=self.instance,
            tags={**STAGE_TAG, **(tags or {})},
            resources={"study": self.study},
        )
