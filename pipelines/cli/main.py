"""The `sounder` command. Each module in `commands/` adds one subcommand."""

import argparse
import atexit
import gc
import importlib
import io
import os
import pkgutil
import signal
import sys
import tempfile
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from assets.workers.process import OBJECTS_BETWEEN_COLLECTIONS
from pipelines.cli import commands
from pipelines.cli.shared.console import showing_progress
from pipelines.shared.failures import explain_failure

_FIRST = ("init", "demo", "preview", "check", "run", "query", "ui")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sounder",
        description="From the field records of a hunted population to validated tables, "
        "population estimates and harvest advice.",
        epilog="Exit status: 0 done, 1 a blocking data problem or a failed fit, "
        "2 wrong usage or settings.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    found = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in dict.fromkeys([*_FIRST, *found]):
        importlib.import_module(f"{commands.__name__}.{name}").register(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    return run_command(arguments)


def run_command(arguments: argparse.Namespace) -> int:
    """Run a parsed command with its progress shown, and turn any error into a message."""
    try:
        with _console():
            status = arguments.run(arguments)
            sys.stdout.flush()
            return status
    except BrokenPipeError:
        # The reader, such as `head`, has all that it wants.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except SystemExit:
        raise
    except BaseException as error:
        failure = explain_failure(error)
        details = "" if failure.foreseen else _keep_traceback()
        print(f"sounder: {failure.message}{details}", file=sys.stderr)
        return failure.status


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"sounder {version('sounder')}")
        parser.exit()


@contextmanager
def _console() -> Iterator[None]:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # Nothing needs collecting when the process ends.
    # A script's `&` leaves SIGINT ignored, and Dagster gives SIGTERM the handler of SIGINT.
    before = {
        number: signal.signal(number, signal.default_int_handler)
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        with showing_progress():
            yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


def _keep_traceback() -> str:
    try:
        with tempfile.NamedTemporaryFile(
            "w", prefix="sounder-error-", suffix=".txt", delete=False, encoding="utf-8"
        ) as file:
            traceback.print_exc(file=file)
    except OSError:
        return ""
    return f"\nThis is a fault in Sounder. Please report it with {file.name}"
