"""What check, run and demo share."""

import argparse
from pathlib import Path
from typing import Any


def add_study_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", metavar="DIR", help="the study folder")


def refresh_and_report(folder: str | Path, **request: Any) -> int:
    from assets.study import Study, open_study
    from pipelines.notify import notifying

    with notifying(Study(Path(folder).expanduser().resolve())):
        study = open_study(folder)

        from pipelines.graph import Graph
        from pipelines.refresh import Request, refresh

    outcome = refresh(Graph(study.root), Request(**request))
    print(f"\n{outcome}")
    return 1 if outcome.problems else 0
