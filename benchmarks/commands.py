"""How long the commands take from start to exit: python -m benchmarks.commands [STUDY]

It works on a copy of the study, by default the demo, which it first runs in full.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from assets.demo.study import write_demo


def measure(*arguments: str | Path) -> tuple[float, float]:
    """Wall and processor seconds of one command, its subprocesses included."""
    before, start = os.times(), time.perf_counter()
    command = [sys.executable, "-P", "-m", "pipelines", *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True)
    wall, after = time.perf_counter() - start, os.times()
    used = [times.children_user + times.children_system for times in (before, after)]
    return wall, used[1] - used[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?", type=Path)
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch, "study")
        if arguments.study:
            shutil.copytree(arguments.study, root)
        else:
            write_demo(root)
        measure("run", root)
        fits = set(root.glob("store/fits/*"))
        commands: dict[str, tuple[str | Path, ...]] = {
            "--help": ("--help",),
            "query": ("query", root, "SELECT * FROM results.fits"),
            "check, nothing changed": ("check", root),
            "run, nothing changed": ("run", root),
        }
        # Interleaved, so that a busy spell on the machine falls on all alike.
        rounds = [
            {name: measure(*command) for name, command in commands.items()}
            for _ in range(arguments.repeats)
        ]
        refitted = set(root.glob("store/fits/*")) - fits
    wall, cpu = ({name: median(r[name][at] for r in rounds) for name in commands} for at in (0, 1))
    print(f"Medians of {arguments.repeats}\n\n| Command | Wall s | CPU s |\n|---|---|---|")
    for name in commands:
        print(f"| `sounder` {name} | {wall[name]:.2f} | {cpu[name]:.2f} |")
    ratio = wall["run, nothing changed"] / wall["check, nothing changed"]
    print(f"\nrun takes {ratio:.2f} of check's time, and refitted {len(refitted)} of {len(fits)}")


if __name__ == "__main__":
    main()
