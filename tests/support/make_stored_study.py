"""How the stored studies were made, each by its own release. They must never be made again.

To store a later release's: python -m tests.support.make_stored_study FOLDER
"""

import random
import shutil
import sys
import tempfile
from pathlib import Path

from pipelines.cli.main import main
from tests.support.studies import logbook, write

KEPT = ("raw", "store/fits", "store/standings", "store/format.json", "study.toml")


def with_history(root):
    """tests/stored_study: fits that a correction and a later season have superseded."""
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
    assert main(["run", str(root), "--only", "catch_effort", "--only", "depletion"]) == 0


def with_remarks(root):
    """tests/stored_study_2a7785f: a plan, and fits that have much to say of their records."""
    write(
        root,
        "study.toml",
        "simulated = true\nsampler = { max_draws = 400, target_accept = 0.99 }\n",
    )
    units = "unit,region,area_km2,territory_type\na,north,100,x\nb,north,80,x\nidle,north,50,x\n"
    write(root, "raw/units/units.csv", units)
    lines = logbook(["a"], (2010, 2011, 2012, 2013)).splitlines()
    lines += logbook(["b"], (2010, 2011, 2012), seed=2).splitlines()[1:]
    lines += ["a,2012-10-06,,4", "a,2011-10-06,30,many", "a,2011-10-07,30,?"]
    write(root, "raw/logbooks/simulated.csv", "".join(f"{_four(line)}\n" for line in lines))
    surveys = "unit,season,abundance,cv,sex\na,2011,300,0.1,\nb,2011,150,0.1,M\n"
    seen = "".join(f"a,{2010 + at},seen,{value}\n" for at, value in enumerate((50, 55, 0, 52)))
    write(root, "raw/indices/simulated.csv", f"unit,season,index,value\n{seen}")
    write(root, "raw/surveys/simulated.csv", surveys)
    write(
        root, "raw/trapping/simulated.csv", "unit,date,tag,sex,mass_kg,mark_group\n" + _captures()
    )
    assert main(["run", str(root)]) == 0


def _four(line):
    return ",".join(line.split(",")[:4])


def _captures():
    generator, lines = random.Random(1), []
    for tag in range(80):
        first = season = 2009 + tag % 4
        while season <= 2013:
            if season == first or generator.random() < 0.7:
                lines.append(f"a,{season}-05-10,T{tag},F,,{'xy'[tag % 2]}\n")
            season += 1 if generator.random() < 0.65 else 99
    return "".join(lines)


if __name__ == "__main__":
    stored = Path(sys.argv[1])
    (stored / "store").mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        with_remarks(Path(scratch))
        for name in KEPT:
            shutil.move(Path(scratch, name), stored / name)
    # A checkout that changed the line ends would change the files' hashes.
    write(stored, ".gitattributes", "* -text\n")
