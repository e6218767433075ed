"""Files that are written while a check reads them."""

import hashlib
import itertools
from pathlib import Path

import pytest

from assets.raw import reading
from assets.raw.formats import files
from assets.raw.gathering import SourceReader
from assets.records import validation
from tests.support.sheets import DRIVES, outcome, write_study

LINES = [f"a,2019-11-{1 + at % 25:02},{10 + at},1\n" for at in range(100)]
WHOLE, HALF = DRIVES + "".join(LINES), DRIVES + "".join(LINES[:50])


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "_REST_SECONDS", 0.01)
    return write_study(tmp_path, {"logbooks/a.csv": WHOLE})


def write(study, text):
    write_study(study.root, {"logbooks/a.csv": text})


def assert_whole(study):
    report = outcome(study, "logbooks").report
    assert (report.rows_accepted, report.blocked) == (100, [])
    assert report.files[0].sha256 == hashlib.sha256(WHOLE.encode()).hexdigest()


@pytest.mark.parametrize("times_move", [True, False])
def test_a_file_copied_over_itself_is_read_again(study, monkeypatch, times_move):
    take, halves = SourceReader.take, [HALF]

    def during_a_copy(*arguments):
        write(study, halves.pop() if halves else WHOLE)
        found = take(*arguments)
        monkeypatch.setattr(SourceReader, "take", take)
        write(study, WHOLE)
        return found

    monkeypatch.setattr(SourceReader, "take", during_a_copy)
    if not times_move:
        monkeypatch.setattr(files, "identity", lambda _: (1,))
    assert_whole(study)


def test_a_file_that_never_rests_blocks_until_it_does(study, monkeypatch):
    write_study(study.root, {"study.toml": "quality.block_on_lost_file = false"})
    take, sizes = SourceReader.take, itertools.count(1)

    def while_it_grows(*arguments):
        found = take(*arguments)
        write(study, DRIVES + "".join(LINES[: next(sizes)]))
        return found

    with monkeypatch.context() as patch:
        patch.setattr(SourceReader, "take", while_it_grows)
        seen = outcome(study, "logbooks")
    assert (seen.rules, seen.report.rows_accepted) == ({"changing_file"}, 0)
    assert "run the command again" in seen.report.blocked[0]
    write(study, WHOLE)
    assert_whole(study)


def test_a_write_in_the_same_tick_as_the_reading_is_noticed(study, monkeypatch):
    monkeypatch.setattr(files, "identity", lambda _: (1,))
    write(study, WHOLE.replace(",1\n", ",2\n"))
    reading.read_source(study, "logbooks")
    write(study, WHOLE)
    assert outcome(study, "logbooks").records["bag"].sum() == 100


def test_files_at_rest_are_not_hashed_by_each_step(study, monkeypatch):
    monkeypatch.setattr(reading, "_TICK_SECONDS", -1)
    reading.read_source(study, "logbooks")
    monkeypatch.setattr(files, "digest", None)
    assert_whole(study)


def test_records_are_made_from_the_state_that_names_them(study, monkeypatch):
    context = validation._context

    def after_a_change(study, source, *arguments):
        if source.name == "logbooks":
            write(study, HALF)
        return context(study, source, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(validation, "_context", after_a_change)
        outcome(study, "logbooks")
    write(study, WHOLE)
    assert_whole(study)


def test_corrections_that_change_while_they_are_read_block(study, monkeypatch):
    write_study(study.root, {"corrections.csv": "source_file,action\n"})
    read = Path.read_bytes

    def while_it_grows(path):
        data = read(path)
        if path == study.corrections:
            path.write_bytes(data + b"\n")
        return data

    with monkeypatch.context() as patch:
        patch.setattr(Path, "read_bytes", while_it_grows)
        assert "changed while it was read" in outcome(study, "logbooks").report.blocked[0]
    assert_whole(study)
