"""sounder correct: the filled-in workbook of findings, taken back into corrections.csv."""

import argparse
from pathlib import Path

from schemas.errors import UsageError


def register(subparsers: argparse._SubParsersAction) -> None:
    summary = "add the decisions in the filled-in workbook of findings to corrections.csv"
    parser = subparsers.add_parser("correct", help=summary, description=summary)
    parser.add_argument("study", metavar="DIR", help="the study's folder")
    parser.add_argument(
        "workbook",
        metavar="WORKBOOK",
        nargs="?",
        help="the filled-in workbook (default: reports/findings.xlsx in the study)",
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from assets.quality.workbook import set_aside, take_back, workbook_path
    from assets.store.locking import writing
    from assets.store.study import open_study

    study = open_study(arguments.study)
    path = Path(arguments.workbook).expanduser() if arguments.workbook else workbook_path(study)
    if not path.is_file():
        raise UsageError(f"There is no workbook {path}. `sounder check` writes one.")
    with writing(study):
        added, known = take_back(study, path)
    if not added and not known:
        print(f"{path.name} has no decisions: fill in its yellow cells and save it.")
        for kept in set_aside(study):
            print(f"A filled-in workbook was kept as {kept}")
        return 0
    already = f" ({known:,} already there)" if known else ""
    print(f"Corrections added to {study.corrections}: {added:,}{already}")
    print(f'To apply them: sounder check "{arguments.study}"')
    return 0
