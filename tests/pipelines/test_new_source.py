"""One declaration is all that a source needs."""

import subprocess
import sys
from pathlib import Path

from tests.support.studies import query, write

SETTINGS = """
units.merged.ab = ["a", "b"]
sources.damage.columns.unit = "Gemeinde"
"""


def test_a_declared_source_is_read_configured_judged_and_published(tmp_path):
    write(tmp_path, "study.toml", SETTINGS)
    write(tmp_path, "raw/damage/1.csv", "Gemeinde,2018,2019\nab,4,6\nc,3,-1\nTotal,7,5\n")
    write(tmp_path, "raw/damage/2.csv", "Gemeinde;Saison;Dossiers\na;2020;2\nc;2018;9\n")
    command = [sys.executable, "-m", "tests.support.toy_source", str(tmp_path)]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    records = query(tmp_path, "SELECT unit, season, claims FROM records.damage ORDER BY ALL")
    assert records == [("ab", 2018, 4), ("ab", 2019, 6), ("c", 2018, 3)]
    sql = "SELECT source_file, source_row, rule FROM quality.findings ORDER BY ALL"
    assert query(tmp_path, sql) == [
        ("damage/1.csv", 3, "out_of_range"),
        ("damage/2.csv", 2, "survey_of_merged_part"),
        ("damage/2.csv", 3, "conflicting_rows"),
    ]
