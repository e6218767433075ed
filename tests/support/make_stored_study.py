"""Write tests/stored_study afresh: python -m tests.support.make_stored_study

Once a format has been released its study must stay as it is; give a later format its own folder.
"""

import shutil
import tempfile
from pathlib import Path

from pipelines.cli.main import main
from tests.support.studies import logbook, write

STORED = Path(__file__).parents[1] / "stored_study"
MODELS = ("--only", "catch_effort", "--only", "depletion")
KEPT = (
    "raw",
    "store/fits",
    "store/standings",
    "store/format.json",
    "study.toml",
    "corrections.csv",
)


def make(root):
    write(root, "study.toml", "simulated = true\nsampler.max_draws = 400\n")
    write(root, "raw/units/units.csv", "unit,region,area_km2,territory_type\n007,north,100,open\n")
    rows = [line.split(",")[:4] for line in logbook(["007"]).splitlines()]
    write(root, "raw/logbooks/simulated.csv", "".join(f"{','.join(row)}\n" for row in rows))
    assert main(["run", str(root), "--only", "depletion", "--through", "2012"]) == 0
    assert main(["run", str(root), "--only", "depletion"]) == 0
    write(
        root,
        "corrections.csv",
        "source,source_file,source_row,action,column_name,old_value,new_value,reason\n"
        f"logbooks,logbooks/simulated.csv,55,set,bag,{rows[54][3]},1,a simulated slip\n",
    )
    assert main(["run", str(root), *MODELS]) == 0


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        make(Path(scratch))
        shutil.rmtree(STORED, ignore_errors=True)
        (STORED / "store").mkdir(parents=True)
        for name in KEPT:
            shutil.move(Path(scratch, name), STORED / name)
        # A checkout that changed the line ends would change the files' hashes.
        write(STORED, ".gitattributes", "* -text\n")
