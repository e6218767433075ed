"""sounder demo: write a simulated study and run all of it."""

import argparse
from pathlib import Path

from pipelines.cli.shared.refreshing import refresh_and_report


def register(subparsers: argparse._SubParsersAction) -> None:
    summary = "write a simulated study, run every model on it, and say where to look"
    parser = subparsers.add_parser("demo", help=summary, description=summary)
    parser.add_argument(
        "study", metavar="DIR", nargs="?", default="demo", help="a new folder (default: demo)"
    )
    parser.add_argument(
        "--files-only", action="store_true", help="write the records, but do not run anything"
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from assets.demo.study import write_demo

    root = Path(arguments.study).expanduser().resolve()
    write_demo(root)
    print(f"The simulated study is in {root}", flush=True)
    return 0 if arguments.files_only else refresh_and_report(root, heavy=True)
