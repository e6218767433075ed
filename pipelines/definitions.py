"""The definitions that Dagster loads.

The study is the folder that SOUNDER_STUDY names. Without that, it is the working folder if that is
a study, and otherwise `demo` in it.
"""

import os
from pathlib import Path

from assets.store.study import open_study
from pipelines.automation.jobs import build_definitions
from pipelines.cli.commands.ui import STUDY_VARIABLE
from pipelines.shared.graph import Graph
from schemas.errors import UsageError


def chosen_study() -> Path:
    if named := os.environ.get(STUDY_VARIABLE):
        return Path(named).expanduser().resolve()
    try:
        return open_study(".").root
    except UsageError:
        return Path("demo").resolve()


defs = build_definitions(Graph(chosen_study()))
