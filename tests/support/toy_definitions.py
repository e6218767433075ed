import os
from pathlib import Path

from pipelines.automation import build_definitions
from pipelines.commands.ui import STUDY_VARIABLE
from pipelines.graph import Graph
from tests.support.studies import TOYS

defs = build_definitions(Graph(Path(os.environ[STUDY_VARIABLE]), TOYS))
