"""Naming a study and bringing it up to date, for `check`, `run` and `demo`."""

import argparse
from pathlib import Path
from typing import Any


def add_study_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", metavar="DIR", help="the study folder")


def refresh_and_report(folder: str | Path, **request: Any) -> int:
    from pipelines.cli.shared.console import clear_progress
    from pipelines.refresh.on_demand import answer

    answered = answer(folder, **request)
    clear_progress()
    print(f"\n{answered.text}")
    return 1 if answered.failed else 0
