"""The study's Dagster instance, which holds the history of its runs. No result depends on it."""

import importlib.util
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dagster as dg
import yaml

from assets.atomic import replacing
from assets.study import Study
from schemas.errors import UsageError

UNFINISHED = [dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED]


def prepare_home(study: Study) -> Path:
    """The folder for DAGSTER_HOME, with its dagster.yaml up to date."""
    home, config = study.store / "dagster", _config(study)
    if not home.exists():
        # A kill while Dagster creates its tables would leave them half made for good.
        partial = home.with_name(f".partial-{uuid.uuid4().hex[:8]}-dagster")
        partial.mkdir(parents=True)
        (partial / "dagster.yaml").write_text(config, encoding="utf-8")
        with dg.DagsterInstance.from_config(str(partial)) as instance:
            instance.all_instigator_state()
            instance.get_dynamic_partitions("scopes")
            instance.get_runs_count()
        partial.rename(home)
    file = home / "dagster.yaml"
    if not file.exists() or file.read_text(encoding="utf-8") != config:
        with replacing(file) as path:
            path.write_text(config, encoding="utf-8")
    return home


@contextmanager
def open_instance(study: Study) -> Iterator[dg.DagsterInstance]:
    with dg.DagsterInstance.from_config(str(prepare_home(study))) as instance:
        yield instance


def close_abandoned_runs(instance: dg.DagsterInstance, tags: dict[str, str]) -> None:
    """Call it while holding the study: a run that shows as going on was then killed."""
    for run in instance.get_runs(dg.RunsFilter(statuses=UNFINISHED, tags=tags)):
        instance.report_run_failed(run, "Its process ended before it had finished.")


def _config(study: Study) -> str:
    # A wheel has the file beside this module; a checkout has it at the top.
    here = Path(__file__).parent
    path = next(p for p in (here / "dagster.yaml", here.parent / "dagster.yaml") if p.exists())
    config = path.read_text(encoding="utf-8")
    url = study.settings.cluster.postgres_url
    if url is None:
        return config
    if not all(map(importlib.util.find_spec, ("dagster_postgres", "dagster_dask"))):
        raise UsageError(
            "study.toml: [cluster] needs Sounder's cluster extra. "
            'In its folder, run: pip install ".[cluster]"'
        )
    return f"{config}\n{yaml.safe_dump({'storage': {'postgres': {'postgres_url': url}}})}"
