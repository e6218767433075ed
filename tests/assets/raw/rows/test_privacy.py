import zipfile

import polars as pl

from assets.quality.tables import gather_quality
from tests.support.sheets import TODAY, as_xlsx, outcome, write_study

HEADER = "unit,date,hunters,bag,team,organiser\n"


def test_an_organiser_reaches_nothing_that_is_written(tmp_path, caplog):
    lines = [
        *(f"a,2019-11-{day},9,1,red,Zed Usual\n" for day in range(10, 20)),
        "a,2019-11-20,9,1,red,Zed Long,spare\n",
        'a,2019-11-21,9,1,red,"Zed Open\n',
        "a,2019-11-22,9,1,Zed Short\n",
        "a,2019-11-23,9,Zed Shifted,,\n",
        "a,2019-11-24,9,Zed Swapped,red,2\n",
        "a,2019-11-25,9,1,ZED USUAL,Zed Usual\n",
        "Zed Usual,2019-11-26,9,1,red,a\n",
    ]
    study = write_study(
        tmp_path,
        {
            "logbooks/slips.csv": HEADER + "".join(lines),
            "logbooks/headless.csv": "a,2019-11-10,9,1,red,Zed Headless\n" * 2,
            "logbooks/unmapped.csv": "unit,date,hunters,bag,boss\na,2019-12-01,9,1,Zed Unmapped\n",
            "logbooks/titled.xlsx": as_xlsx({"s": [["Book of Zed Title"], ["unit", "organiser"]]}),
            "corrections.csv": "source_file,source_row,action,column_name,old_value,reason\n"
            "logbooks/slips.csv,2,set,organiser,Zed Usual,misspelt\n",
        },
    )
    gather_quality(study, TODAY)

    assert outcome(study, "logbooks").report.rows_accepted == 13
    written = [*study.store.rglob("*.*"), *study.reports.rglob("*.*")]
    assert {".parquet", ".xlsx", ".json"} <= {path.suffix for path in written}
    for path in written:
        content = path.read_bytes()
        if path.suffix == ".parquet":
            content += pl.read_parquet(path).write_csv().encode()
        elif path.suffix == ".xlsx":
            content = zipfile.ZipFile(path).read("xl/sharedStrings.xml")
        assert b"zed " not in content.lower(), path
    assert "Zed" not in caplog.text
