"""Makes a `sounder run` for each line of its input, and prints each phase as it starts and ends.

The runs are forked from one process, so that hundreds of them pay the imports once.
"""

import contextlib
import functools
import json
import logging
import os
import sys
import time

import great_expectations  # noqa: F401

from assets.fits.history.standings import Standings
from assets.fits.history.store import FitStore
from assets.reports import assets as reports
from assets.reports.figures import drawing  # noqa: F401
from assets.warehouse import assets as warehouse
from pipelines.cli.main import main
from pipelines.refresh import changes


def mark(phase):
    os.write(1, f"{phase} {time.monotonic()}\n".encode())


def watch(owner, name, before=None):
    function = getattr(owner, name)

    @functools.wraps(function)
    def watched(*arguments, **options):
        if before:
            mark(before)
        result = function(*arguments, **options)
        mark("other")
        return result

    setattr(owner, name, watched)


class Progress(logging.Handler):
    def emit(self, record):
        if record.getMessage().startswith("Reading and checking"):
            mark("intake")
        elif record.getMessage().startswith(("warming up", "sampling")):
            mark("sampling")


def serve():
    for name in ("pipelines", "models"):
        logging.getLogger(name).addHandler(Progress())
    watch(changes, "note_intake")
    watch(FitStore, "add", "storing")
    watch(Standings, "record")
    watch(warehouse, "publish", "publishing")
    watch(reports, "write_reports", "reports")
    for line in sys.stdin:
        if (child := os.fork()) == 0:
            os.setsid()
            os.write(1, f"{os.getpid()}\n".encode())
            with contextlib.redirect_stdout(sys.stderr):
                os._exit(main(json.loads(line)))
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        os.write(1, f"exit {status}\n".encode())


if __name__ == "__main__":
    serve()
