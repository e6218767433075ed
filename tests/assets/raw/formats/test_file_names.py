"""A name means the same file whether its accents are composed (NFC) or apart (NFD)."""

import hashlib
from itertools import product
from unicodedata import normalize

import pytest

from pipelines.cli.commands import explain
from pipelines.cli.main import main
from tests.support.sheets import check, outcome, write_study

NAMES = [normalize(form, "harvest_counts/été/prélevés.csv") for form in ("NFC", "NFD")]
COUNTS = "unit,season,count\nnorth,2021,55\nnorth,2022,500\n"
HEADER = "source_file,source_row,column_name,action,old_value,new_value,reason\n"


@pytest.mark.parametrize(("saved", "typed"), list(product(NAMES, NAMES)))
def test_corrections_patterns_and_commands_find_the_file(tmp_path, capsys, saved, typed):
    files = {
        saved: COUNTS,
        "corrections.csv": f"{HEADER}{typed},3,count,set,500,50,typo\n",
        "study.toml": f'[sources.harvest_counts.files."{typed}"]\nconstants.sex = "F"',
    }
    study = write_study(tmp_path, files)
    rows = outcome(study, "harvest_counts").rows("count", "sex", "source_file")
    assert rows == [(55, "F", NAMES[0]), (50, "F", NAMES[0])]
    assert explain._state(study, typed, hashlib.sha256(COUNTS.encode()).hexdigest()) == "unchanged"
    assert main(["preview", str(tmp_path), typed]) == 0
    assert "500" not in capsys.readouterr().out


@pytest.mark.parametrize("corrected", [0, 1])
def test_two_files_that_differ_only_in_form_both_count(tmp_path, corrected):
    (tmp_path / "é").touch()
    if (tmp_path / normalize("NFD", "é")).exists():
        pytest.skip("this file system cannot hold both")
    files = {NAMES[0]: COUNTS, NAMES[1]: COUNTS.replace("north", "south")}
    seen = check(files | {"corrections.csv": f"{HEADER}{NAMES[corrected]},3,count,set,500,50,x\n"})
    assert seen.records.height == 4
    assert seen.records.filter(count=50)["unit"].to_list() == [("north", "south")[corrected]]
