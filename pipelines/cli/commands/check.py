"""sounder check: read, validate, aggregate and publish, without fitting."""

import argparse

from pipelines.cli.shared.refreshing import add_study_command, refresh_and_report


def register(subparsers: argparse._SubParsersAction) -> None:
    summary = "read, validate and aggregate the records, and publish them; fit nothing"
    add_study_command(subparsers, "check", summary, run)


def run(arguments: argparse.Namespace) -> int:
    return refresh_and_report(arguments.study, fit=False)
