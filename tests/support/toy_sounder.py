"""`sounder run DIR` and `sounder ui DIR PORT`, with the toy analyses in place of the models."""

import argparse
import sys
from pathlib import Path

from pipelines.cli.commands.ui import LOOPBACK, serve
from pipelines.cli.main import run_command
from tests.support import studies


def run(arguments):
    root = Path(sys.argv[2])
    if sys.argv[1] == "ui":
        return serve(root, LOOPBACK, int(sys.argv[3]), "tests.support.toy_definitions")
    outcome = studies.run(root, heavy="--all" in sys.argv)
    print(outcome)
    return 1 if outcome.problems else 0


if __name__ == "__main__":
    sys.exit(run_command(argparse.Namespace(run=run)))
