"""No table under raw/ goes unread without a word."""

import polars as pl

from assets.quality.tables import gather_quality
from tests.support.sheets import CAPTURES, CARCASSES, DRIVES, TODAY, as_xlsx, write_study

CARCASS = CARCASSES + "a,2019-11-23,F,40\n"


def test_each_stray_table_is_named_with_its_nearest_source(tmp_path):
    files = {
        "necropsy/a.csv": CARCASS,
        "necropsy/.old/b.csv": CARCASS,
        "necropsy/c.csv.crdownload": CARCASS,
        "necropsy/~$a.xlsx": "lock",
        "necropsies/2018/a.csv": CARCASS,
        "Trapping sheets/a.csv": CAPTURES,
        "drives.txt": DRIVES,
        "logbook/foreign.xlsx": as_xlsx({"s": [["p", "q"], [1, 2]]}),
        "misc/other.csv": "p,q\n1,2\n",
        "misc/letter.pdf": "%PDF",
        "README.txt": "Sent in May.\n",
        "../units/a.csv": "unit,region,area,habitat\n",
    }
    study = write_study(tmp_path, files)
    gather_quality(study, TODAY)
    found, decisions = (
        pl.read_parquet(study.parquet("quality", name)) for name in ("findings", "decisions")
    )
    assert set(found["rule"]) == {"unknown_folder"}
    assert dict(found.select("source_file", "source").rows()) == {
        "necropsies/2018/a.csv": "necropsy",
        "Trapping sheets/a.csv": "trapping",
        "drives.txt": "logbooks",
        "logbook/foreign.xlsx": "logbooks",
        "misc/other.csv": None,
        "../units/a.csv": "units",
    }
    assert decisions["source_file"].to_list() == ["necropsy/.old", "necropsy/c.csv.crdownload"]
