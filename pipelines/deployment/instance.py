"""The study's Dagster instance, which holds the history of its runs. No result depends on it."""

import importlib.util
import logging
import os
import re
import shutil
import socket
import sqlite3
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import dagster as dg
import yaml
from filelock import FileLock

from assets.store.atomic import replacing
from assets.store.digests import digest
from assets.store.study import Study
from models.engine.caches import is_writable, spare_folder
from schemas.errors import UsageError

logger = logging.getLogger(__name__)

UNFINISHED = [dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED]
# One file for all runs. Dagster's default makes a database for each run, which is slower.
_EVENT_LOG = {
    "module": "dagster.core.storage.event_log",
    "class": "ConsolidatedSqliteEventLogStorage",
}


def prepare_home(study: Study) -> Path:
    """The folder for DAGSTER_HOME, with its dagster.yaml up to date."""
    home = _home(study)
    if not home.exists():
        # A kill while Dagster creates its tables would leave them half made for good.
        partial = home.with_name(f".partial-{uuid.uuid4().hex[:8]}-dagster")
        partial.mkdir(parents=True)
        (partial / "dagster.yaml").write_text(_config(study, partial), encoding="utf-8")
        with dg.DagsterInstance.from_config(str(partial)) as instance:
            instance.all_instigator_state()
            instance.get_dynamic_partitions("scopes")
            instance.get_runs_count()
        partial.rename(home)
    file, config = home / "dagster.yaml", _config(study, home)
    if not file.exists() or file.read_text(encoding="utf-8", errors="replace") != config:
        with replacing(file) as path:
            path.write_text(config, encoding="utf-8")
    return home


@contextmanager
def open_instance(study: Study) -> Iterator[dg.DagsterInstance]:
    with dg.DagsterInstance.from_config(str(prepare_home(study))) as instance:
        yield instance


def discard_damaged_history(study: Study) -> None:
    """Call it while holding the study. No result is kept in the history, so it starts anew."""
    home = _home(study)
    if damaged := [path for path in home.rglob("*.db") if not _is_sound(path)]:
        logger.warning("%s is damaged, so Dagster's history of runs starts anew", damaged[0])
        shutil.rmtree(home)


def _is_sound(database: Path) -> bool:
    try:
        with closing(sqlite3.connect(database)) as connection:
            (tables,) = connection.execute("SELECT count(*) FROM sqlite_schema").fetchone()
            return bool(tables) and connection.execute("PRAGMA quick_check").fetchone() == ("ok",)
    except UnicodeError:
        return False
    except sqlite3.DatabaseError as error:
        return error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def close_abandoned_runs(instance: dg.DagsterInstance, tags: dict[str, str]) -> None:
    """Call it while holding the study: a run that shows as going on was then killed."""
    for run in instance.get_runs(dg.RunsFilter(statuses=UNFINISHED, tags=tags)):
        instance.report_run_failed(run, "Its process ended before it had finished.")


def _home(study: Study) -> Path:
    """Two machines must never open one SQLite history, since its log needs shared memory. So the
    first machine keeps the usual folder, and each other one gets its own."""
    home = _usual_home(study)
    if study.settings.cluster.postgres_url is not None:
        return home
    machine, owner = socket.gethostname(), home.with_name(f"{home.name}.host")
    home.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(owner.with_suffix(".lock")):
        if not owner.exists():
            with replacing(owner) as path:
                path.write_text(machine, encoding="utf-8")
    if owner.read_text(encoding="utf-8", errors="replace") == machine:
        return home
    return home.with_name(home.name + "-" + re.sub(r"[^\w-]", "_", machine))


def _usual_home(study: Study) -> Path:
    """Dagster reads a path as a pattern and as a URL, and would silently miss its settings."""
    if set(str(study.root)).isdisjoint("[*?%"):
        return study.store / "dagster"
    folder = Path(os.path.expanduser("~/.sounder"))
    folder = folder if is_writable(folder) else spare_folder()
    return folder / f"dagster-{digest(str(study.root))[:16]}"


def _config(study: Study, home: Path) -> str:
    # A wheel has the file beside this module; a checkout has it at the top.
    here = Path(__file__).parent
    path = next(p for p in (here / "dagster.yaml", here.parents[1] / "dagster.yaml") if p.exists())
    return f"{path.read_text(encoding='utf-8')}\n{yaml.safe_dump(_storage(study, home))}"


def _storage(study: Study, home: Path) -> dict[str, object]:
    url = study.settings.cluster.postgres_url
    if url is None:
        return {"event_log_storage": {**_EVENT_LOG, "config": {"base_dir": str(home / "history")}}}
    if not all(map(importlib.util.find_spec, ("dagster_postgres", "dagster_dask"))):
        raise UsageError(
            "study.toml: [cluster] needs Sounder's cluster extra. "
            'In its folder, run: pip install ".[cluster]"'
        )
    # dagster-postgres brings psycopg2, which is no longer SQLAlchemy's default.
    url = url.replace("postgresql://", "postgresql+psycopg2://", 1)
    return {"storage": {"postgres": {"postgres_url": url}}}
