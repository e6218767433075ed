"""What Dagster loads: the study in the folder that SOUNDER_STUDY names, or in the working one."""

import os
from pathlib import Path

from pipelines.automation import build_definitions
from pipelines.commands.ui import STUDY_VARIABLE
from pipelines.graph import Graph

defs = build_definitions(Graph(Path(os.environ.get(STUDY_VARIABLE, ".")).resolve()))
