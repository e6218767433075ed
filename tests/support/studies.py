"""A small simulated study, and ways to run the toy analyses on it and to look at the outcome."""

import random
import subprocess
import sys
import time

import duckdb

from pipelines.refresh.stages import Request, refresh
from pipelines.shared.graph import Graph

TOYS = "tests.support.toys.catalogue"
REGIONS = {"north": ("007", "Forêt"), "south|east, [2]": ("s1",)}
NORTH, SOUTH = REGIONS
SEASONS = (2011, 2012, 2013)
ORGANISER = "Organiser-Zq"


def write(root, name, text):
    (root / name).parent.mkdir(parents=True, exist_ok=True)
    (root / name).write_text(text, encoding="utf-8")


def logbook(units, seasons=SEASONS, seed=1):
    generator, lines = random.Random(seed), ["unit,date,hunters,bag,organiser"]
    for unit in units:
        for season in seasons:
            for step, month in enumerate((9, 10, 11, 12, 1, 2)):
                for day in (5, 12, 19):
                    hunters, year = generator.randint(20, 40), season + (month < 3)
                    bag = round(hunters * 0.4 * 0.8**step + generator.random() * 3)
                    lines.append(f"{unit},{year}-{month:02}-{day:02},{hunters},{bag},{ORGANISER}")
    return "\n".join(lines) + "\n"


def write_study(root):
    """Two regions with logbooks. Of their units, 007 has three seasons of counts and s1 has one."""
    units = (f'{unit},"{region}",100,open\n' for region in REGIONS for unit in REGIONS[region])
    write(root, "raw/units/units.csv", "unit,region,area_km2,territory_type\n" + "".join(units))
    write(root, "raw/logbooks/north.csv", logbook(REGIONS[NORTH]))
    write(root, "raw/logbooks/south.csv", logbook(REGIONS[SOUTH], seed=2))
    counts = "".join(f"007,{season},F,small,{season - 1990}\n" for season in SEASONS)
    header = "unit,season,sex,size_class,count\n"
    write(root, "raw/harvest_counts/counts.csv", f"{header}{counts}s1,2013,F,small,9\n")
    return root


def run(root, **request):
    return refresh(Graph(root, TOYS), Request(**request))


def start(root, *arguments, prefix=(), **options):
    """`sounder run` with the toy analyses, as a process in a group of its own."""
    return subprocess.Popen(
        [*prefix, sys.executable, "-m", "tests.support.toy_sounder", "run", str(root), *arguments],
        **{"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, **options},
        text=True,
        start_new_session=True,
    )


def query(root, sql, *parameters):
    with duckdb.connect(root / "warehouse.duckdb", read_only=True) as connection:
        return connection.execute(sql, parameters).fetchall()


def published(root):
    sql = "SELECT model, scope, assessment, fit_id FROM results.fits WHERE published"
    return {tuple(place): fit_id for *place, fit_id in query(root, sql)}


def estimates(root):
    return query(root, "SELECT * FROM results.estimates ORDER BY ALL")


def started(root):
    """The toy fits begun so far, in order."""
    log = root / "started.log"
    lines = log.read_text(encoding="utf-8").splitlines() if log.exists() else []
    return [line.rpartition(" ")[0] for line in lines]


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.2)
    return value
