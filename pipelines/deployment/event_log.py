"""Dagster's event log in one SQLite file that stays open.

Its default makes a database for each run and reconnects for each event, which took two thirds of
the time of a check.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import sqlalchemy
from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage
from dagster._core.storage.event_log.polling_event_watcher import SqlPollingEventWatcher


class EventLog(ConsolidatedSqliteEventLogStorage):
    @cached_property
    def _engine(self) -> sqlalchemy.Engine:
        url = sqlalchemy.URL.create("sqlite", database=self.get_db_path())
        engine = sqlalchemy.create_engine(url, connect_args={"timeout": 60}, max_overflow=-1)
        # With a write-ahead log, this can lose the last events in a power cut, but harms no file.
        sqlalchemy.event.listen(
            engine, "connect", lambda link, _: link.execute("PRAGMA synchronous = NORMAL")
        )
        return engine

    @cached_property
    def _watcher(self) -> SqlPollingEventWatcher:
        """The parent watches the file's date, which an open write-ahead log leaves unchanged."""
        return SqlPollingEventWatcher(self)

    @contextmanager
    def _connect(self) -> Iterator[sqlalchemy.Connection]:
        with self._engine.begin() as connection:
            yield connection

    def watch(self, run_id: str, cursor: str | None, callback: Any) -> None:
        self._watcher.watch_run(run_id, cursor, callback)

    def end_watch(self, run_id: str, handler: Any) -> None:
        self._watcher.unwatch_run(run_id, handler)

    def dispose(self) -> None:
        self._watcher.close()
        self._engine.dispose()
