"""Fits on the workers of a Dask scheduler, several Dagster runs at a time."""

import logging
import math
import time
import uuid
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import dagster as dg

from assets.fits.history.identity import Target
from assets.fits.planning import partitions
from assets.store.study import Study
from assets.workers.pool import Workers
from assets.workers.process import Crash
from pipelines.shared.graph import QUIET, STAGE_TAG, Graph, fit_selection
from schemas.errors import RunError

logger = logging.getLogger(__name__)

# Several batches for each worker, so that one slow batch leaves the others little to wait for.
_BATCHES_PER_RUN = 4


class Cluster:
    """dagster-dask takes the process's one default client, so each run has a process here."""

    def __init__(self, graph: Graph, study: Study) -> None:
        self.graph, self.study, self.settings = graph, study, study.settings.cluster
        self._stack = ExitStack()
        self._client: Any = None
        self._launchers = Workers(self.settings.max_runs)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._launchers.close()
        self._stack.close()

    def fit(
        self, instance: dg.DagsterInstance, targets: list[Target], through: int | None
    ) -> dict[Target, str]:
        """Fit one model's targets, and return those of any run that broke down, with the reason."""
        failures: dict[Target, str] = {}
        runs = min(self._count_workers(), self.settings.max_runs)
        size = math.ceil(len(targets) / (runs * _BATCHES_PER_RUN))
        logger.info("Handing %d of %s to the cluster", len(targets), targets[0].model)
        pool = ThreadPoolExecutor(runs)
        try:
            pending = {
                pool.submit(self._launch, instance, batch, through)
                for batch in partitions.batches(instance, targets, size)
            }
            while pending:
                done, pending = wait(pending, timeout=2)
                for future in done:
                    failures |= future.result()
                if pending:
                    self._count_workers()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
        return failures

    def _launch(
        self, instance: dg.DagsterInstance, batch: list[Target], through: int | None
    ) -> dict[Target, str]:
        model = batch[0].model
        # Dask names a task after its job and step, and takes tasks of one name for one task.
        name = f"fit_{model}_{uuid.uuid4().hex[:8]}"
        arguments = (str(self.graph.root), self.graph.analyses, model, name)
        tags = {**STAGE_TAG, **partitions.run_tags(batch, through)}
        try:
            failure = self._launchers.call(_execute, instance.get_ref(), arguments, tags)
        except Crash as crash:
            failure = str(crash)
        more = f" and {len(batch) - 1} more" if batch[1:] else ""
        verdict, progress = "failed" if failure else "done", {"progress": ("finished", batch)}
        logger.info("%s%s: %s", batch[0], more, verdict, extra=progress)
        return dict.fromkeys(batch, f"Its run on the cluster failed: {failure}") if failure else {}

    def _count_workers(self) -> int:
        """Dask would wait for ever for a worker; an unattended run must end and say so."""
        from distributed import Client

        address, patience = self.settings.scheduler, self.settings.wait_seconds
        deadline = time.monotonic() + patience
        try:
            if self._client is None:
                client = Client(address, timeout=patience, set_as_default=False)
                self._client = self._stack.enter_context(client)
            while not (workers := self._client.nthreads()):
                if time.monotonic() > deadline:
                    raise RunError(f"The Dask scheduler at {address} has no workers.")
                time.sleep(0.5)
        except (OSError, ValueError) as error:
            raise RunError(f"The Dask scheduler at {address} cannot be reached: {error}") from None
        return len(workers)


def cluster_job(root: str, analyses: str, model: str, name: str) -> dg.JobDefinition:
    """Called by name on each Dask worker, to build the job there."""
    from dagster_dask import dask_executor

    address = Study(Path(root)).settings.cluster.scheduler
    executor = dask_executor.configured({"cluster": {"existing": {"address": address}}})
    return Graph(Path(root), analyses).job(name, fit_selection(model), executor)


def _execute(reference: Any, arguments: tuple[str, ...], tags: dict[str, str]) -> str | None:
    """Run one job on the cluster, and return why it failed, if it did."""
    job = dg.build_reconstructable_job(
        __name__,
        cluster_job.__name__,
        reconstructable_args=arguments,  # type: ignore[arg-type]
        # Dagster imports from here first, so it must not be a folder with a models/ of its own.
        reconstructor_working_directory=str(Study(Path(arguments[0])).store),
    )
    with (
        dg.DagsterInstance.from_ref(reference) as instance,
        dg.execute_job(job, instance, run_config=QUIET, tags=tags) as result,
    ):
        errors = [
            getattr(event.event_specific_data, "error", None)
            for event in result.all_events
            if event.is_step_failure or event.is_job_failure
        ]
    if not errors:
        return None
    error = next(filter(None, errors), None)
    return (error.cause or error).message.strip() if error else "see the run in `sounder ui`"
