import random
import re
import zipfile

import duckdb
import polars as pl
import pytest

from assets.quality.tables import gather_quality
from pipelines.cli.main import main
from tests.support.sheets import TODAY, UNITS, as_xlsx, check, outcome, under, write_study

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


def damaged(cells, chance):
    """One line with a slip. Its name, the last cell, is on no other line."""
    *others, name = cells
    at = chance.randrange(len(others))
    before, after = others[:at], others[at + 1 :]
    slips = [
        [chance.choice(";\t| ").join(cells)],
        [";".join(cells[: at + 2]), *cells[at + 2 :]],
        [*before, name, *after, others[at]],
        [*before, name, *after, ""],
        [*before, name, *others[at:]],
        [*before, name, *others[at:], name],
        [*before, *after, name],
        [*before, f'"{others[at]}', *after, name],
        [others[0], *others[1 : at + 1][:-1], f"{others[at]} {name}", *after, ""],
        [others[0], f"{others[1]} ({name})", *cells[2:]],
        [*[""] * at, f"Signed: {name}"],
        [*[""] * at, name],
        ["Organiser", name, "Date", others[1]],
        [f"Total {name}", "", "", "7"],
    ]
    return chance.choice(slips)


def damaged_logbooks(chance):
    files = {"units/u.csv": UNITS + "north,r,9,open\n"} if chance.random() < 0.5 else {}
    for month in (9, 10, 11, 12):
        rows = [
            ["north", f"2019-{month:02}-{day}", "9", "1", "Club A", "Zed Usual"]
            for day in range(10, 29)
        ]
        for at in chance.sample(range(len(rows)), 7):
            name = f"Zed {''.join(chance.choices('éklmnop', k=6)).title()}"
            rows[at] = damaged([*rows[at][:-1], name], chance)
        header = HEADER.strip().split(",")
        top = chance.choice(
            [[header]] * 4
            + [[], [["Book of Zed Title"], header], [[*header, "Zed Corner"]]]
            + [[["Unit", "north", "Organiser", "Zed"]], [[*header[:-1], "boss"]]]
        )
        if header not in top:
            # Where the private column is not known, only a list tells a unit from a name.
            files["units/u.csv"] = UNITS + "north,r,9,open\n"
        text = "".join(",".join(row) + "\n" for row in top + rows)
        if chance.random() < 0.3:
            files[f"logbooks/{month}.xlsx"] = as_xlsx({"s": top + rows})
        else:
            files[f"logbooks/{month}.csv"] = text.encode(chance.choice(["utf-8", "cp1252"]))
    return files


def leaks(root):
    """Every file outside raw/ that holds a name, once it is unpacked."""
    found = []
    for path in root.rglob("*"):
        if not path.is_file() or path.relative_to(root).parts[0] in ("raw", "corrections.csv"):
            continue
        content = path.read_bytes()
        if path.suffix == ".parquet":
            content = f"{pl.read_parquet(path).rows()}{pl.read_parquet_metadata(path)}".encode()
        elif path.suffix == ".xlsx":
            with zipfile.ZipFile(path) as book:
                content = b"".join(map(book.read, book.namelist()))
        elif path.suffix == ".duckdb":
            with duckdb.connect(path, read_only=True) as warehouse:
                tables = "SELECT schema_name || '.' || table_name FROM duckdb_tables()"
                names = [name for (name,) in warehouse.sql(tables).fetchall()]
                content += str([warehouse.table(name).fetchall() for name in names]).encode()
        if re.search(rb"(?<![\w+/])Zed(?![\w+/])|\bzed ", content):
            found.append(path.relative_to(root))
    return found


@pytest.mark.parametrize("seed", range(8))
def test_no_damage_to_a_line_lets_a_name_out(tmp_path, capsys, caplog, seed):
    files = damaged_logbooks(random.Random(seed))
    study = write_study(tmp_path, files)
    if seed:
        outcome(study, "logbooks")
    else:
        main(["check", str(tmp_path)])
    for name in files:
        assert main(["preview", str(tmp_path), name, "--rows", "99"]) == 0
    assert "zed " not in "".join([*capsys.readouterr(), caplog.text]).lower()
    assert leaks(tmp_path) == []


def test_a_withheld_cell_can_be_corrected(tmp_path):
    lines = [f"a,2019-11-10,9,1,{team},Zed Usual\n" for team in ("red", "Red", "blue", "12")]
    lines += ["a,2019-11-11,9,Zed Slip,red,Zed Usual\n", "a,2019-11-12,9,4,Zed Team,\n"]
    corrections = (
        "source_file,source_row,action,column_name,old_value,new_value,reason\n"
        "logbooks/a.csv,6,set,bag,zed slip,3,asked\nlogbooks/a.csv,7,set,team,Zed Team,red,asked\n"
        "logbooks/a.csv,2,set,unit,Zed Stale,a,asked\n"
    )
    files = {"logbooks/a.csv": HEADER + "".join(lines), "corrections.csv": corrections}
    study = write_study(tmp_path, files | under("logbooks", 'drive = ["team"]'))
    seen = outcome(study, "logbooks")
    assert seen.records["bag"].to_list() == [2, 1, 1, 3, 4]
    assert seen.records["team"].to_list() == ["red", "blue", "12", "red", "red"]
    assert leaks(tmp_path) == []
    assert list(study.store.glob("files/*")) == []


@pytest.mark.parametrize("listed", [True, False])
def test_a_name_from_another_file_is_no_unit(listed):
    files = {
        "logbooks/a.csv": HEADER + "".join(f"north,2019-11-1{n},9,1,x,Zed Far\n" for n in range(5)),
        "logbooks/b.csv": "unit,date,hunters,bag\nZed Far,2019-12-01,9,1\nnorth,2019-12-02,9,1\n",
    }
    seen = check(files | ({"units/u.csv": UNITS + "north,r,9,open\n"} if listed else {}))
    assert (seen.found, seen.report.rows_accepted) == ([("unknown_unit", 2)], 6)
    assert "Zed" not in seen.message


def test_a_withheld_unit_counts_once_it_is_listed(tmp_path):
    lines = "".join(f"{unit},2019-11-10,9,1,red,Zed\n" for unit in ("north", "nrth", "valley"))
    units = {"units/u.csv": UNITS + "north,r,9,open\nother,r,9,open\n"}
    study = write_study(tmp_path, units | {"logbooks/a.csv": HEADER + lines})
    message = outcome(study, "logbooks").message
    assert '"nrth" is not in the units files. Did you mean north?' in message
    assert "valley" not in message
    study.corrections.write_text(
        "file,row,action,column,old,new,reason\nunits/u.csv,3,set,unit,other,Valley,renamed\n"
    )
    assert outcome(study, "logbooks").rows("unit") == [("north",), ("Valley",)]


def test_teams_stay_as_they_are_and_a_name_in_their_place_still_tells_its_drive_apart():
    lines = [f"a,2019-11-{day},9,1,Club A,Zed Usual\n" for day in range(10, 16)]
    lines += ["a,2019-11-16,9,1,Club B,Zed Usual\n", "a,2019-11-17,9,1,Zed Usual,Zed Usual\n"]
    lines += ["a,2019-11-20,5,1,Zed Swapped,Club A\n", "a,2019-11-20,5,1,Zed Alone,\n"]
    other = "unit,date,hunters,bag,team,municipality\n"
    other += "a,2019-12-01,9,1,Club C,Privas\na,2019-12-02,9,1,zed usual,Privas\n"
    records = check({"logbooks/a.csv": HEADER + "".join(lines), "logbooks/b.csv": other}).records
    hidden = records.filter(pl.col("team").str.starts_with("(withheld"))
    assert [day.day for day in hidden["date"]] == [17, 20, 20, 2]
    assert hidden["team"].n_unique() == 4
    assert set(records["team"]) - set(hidden["team"]) == {"Club A", "Club B", "Club C"}
    assert set(records["municipality"]) == {None, "Privas"}


def test_a_remark_in_a_sound_row_is_quoted_and_a_name_in_small_letters_is_not():
    lines = [f"a,2019-11-{day},9,1,red,zed usual\n" for day in range(10, 16)]
    lines += ["a,2019-11-16,30 à 34,1,red,zed usual\n", "a,2019-11-17,zed swap,1,red,9\n"]
    message = check({"logbooks/a.csv": HEADER + "".join(lines)}).message
    assert '"30 à 34" is not a number' in message
    assert "zed" not in message


def test_a_name_in_brackets_leaves_its_date_to_be_read(tmp_path):
    dates = (
        "2019-11-10 (Zed)",
        "2019-11-11（Zed）",
        "2019-11-12 (Zed Long) 8h30",
        "2019-11-16(土)",
    )
    lines = "".join(f"a,{date},9,1,red,Zed Usual\n" for date in dates)
    seen = outcome(write_study(tmp_path, {"logbooks/a.csv": HEADER + lines}), "logbooks")
    assert [day.day for day in seen.records["date"]] == [10, 11, 12, 16]
    assert leaks(tmp_path) == []
