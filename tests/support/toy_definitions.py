import os
from pathlib import Path

from pipelines.automation.jobs import build_definitions
from pipelines.cli.commands.ui import STUDY_VARIABLE
from pipelines.shared.graph import Graph
from tests.support.studies import TOYS

defs = build_definitions(Graph(Path(os.environ[STUDY_VARIABLE]), TOYS))
