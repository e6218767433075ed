"""MARK's files keep their meaning on the way into a study and on the way out."""

from collections import Counter

import pytest

from assets.exchange.mark import parse_inp, read_inp
from assets.store.study import Study
from pipelines.cli.main import main
from tests.support.sheets import outcome, summarised

MATRIX = (
    "recovery matrix group=1;\n3 2 1;\n4 0;\n20 10;\nrecovery matrix group=2;\n0 1 0;\n0 0 5;\n8 "
    "9;\n"
)


@pytest.fixture
def bring(tmp_path, capsys):
    def bring(text, *options, name="marks", status=0):
        path = tmp_path / f"{name}.inp"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        where = ["--first-season", "1990", "--unit", "wood"]
        assert (
            main(["import", "inp", str(path), str(tmp_path / "study"), *where, *options]) == status
        )
        return "".join(capsys.readouterr())

    return bring


@pytest.fixture
def written(tmp_path, capsys):
    def written(form, *options):
        summarised(Study(tmp_path / "study"), "histories")
        assert main(["inp", str(tmp_path / "study"), "--form", form, *options]) == 0
        return parse_inp(capsys.readouterr().out)

    return written


def tally(histories, order=None):
    """Animals by history, group and whether they were released."""
    counts = Counter()
    for history, frequencies in zip(histories.histories, histories.frequencies, strict=True):
        for group, count in enumerate(frequencies):
            counts[history, order[group] if order else group, count > 0] += abs(count)
    return +counts


def test_dots_losses_and_groups_come_back(bring, written, tmp_path):
    text = "111 2 0 1 0;\n1.1 3 1 0 0;\n110 0 -2 0 4;\n.10 -1 0 2 0;\n"
    said = bring(text, "--form", "live", "--groups", "F,M,F,M")
    assert "7 dots" in said
    assert tally(written("live")) == tally(parse_inp(text))
    assert outcome(Study(tmp_path / "study"), "trapping").found == []
    # 25 + 7 captures, less the three at which an animal was lost.
    assert summarised(Study(tmp_path / "study"), "histories")["released"].sum() == 32 - 3


def test_several_files_for_one_unit_are_different_animals(bring, written):
    for name, text in (
        ("old", "1100 2;\n"),
        ("young", "0011 3;\n"),
        ("a", "/* 1 */ 1000 1;\n"),
        ("b", "/* 1 */ 0001 1;\n"),
    ):
        said = bring(text, "--form", "live", name=name)
    assert "already has a tag 1" in said
    assert tally(written("live")) == tally(parse_inp("1100 2; 0011 3; 1000 1; 0001 1;"))


def test_columns_that_may_be_groups_are_not_dropped_in_silence(bring):
    assert "more groups" in bring(
        "101 1 0 0;\n110 0 0 1;\n", "--form", "live", "--groups", "F,M", status=2
    )
    said = bring("101 4 3 5 2.5;\n110 3 1 2 4;\n000 1 0 0 0;", "--form", "live", "--groups", "F,M")
    assert "If they are groups, 7 animals are missing" in said
    assert "1 animals were never seen" in said


def test_recovery_matrices(bring, written):
    assert "is a recovery matrix" in bring(MATRIX, "--form", "live", status=2)
    bring(MATRIX, "--groups", "F,M")
    assert (
        tally(written("recovery-matrix")) == tally(written("live-dead")) == tally(parse_inp(MATRIX))
    )
    assert tally(parse_inp(MATRIX))["100100", 0, True] == 2
    assert tally(parse_inp(MATRIX))["001000", 1, True] == 4


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("recovery matrix group=1;\n3 2;\n4;\n20;", "must end with the numbers released"),
        ("recovery matrix group=1;\n3 2;\n4 1;\n20 9;", "line 3 has 2 years"),
        ("recovery matrix group=1;\n3 2;\n4;\n20 3;", "4 recoveries of only 3"),
        ("ch freq\n0101 1\n11 2\n", "line 3 .* leading zeros"),
    ],
)
def test_a_mistake_in_another_layout_is_named(text, complaint):
    with pytest.raises(ValueError, match=complaint):
        parse_inp(text)


def test_an_rmark_table_gives_sexes_and_groups(bring, tmp_path):
    assert "1 columns of covariates" in bring(
        '"ch","sex","age","wt"\n"101","Female","old",3.5\n"011","Male","young",2\n',
        "--form",
        "live",
    )
    captures = outcome(Study(tmp_path / "study"), "trapping")
    assert captures.rows("season", "sex", "mark_group") == [
        (1990, "F", "old"),
        (1992, "F", "old"),
        (1991, "M", "young"),
        (1992, "M", "young"),
    ]


@pytest.mark.parametrize(
    "text", ["CH,Freq\n101,4\n011,2\n", '"ch" "freq"\n"1" "101" 4\n"2" "011" 2\n']
)
def test_a_tables_frequencies_are_found_however_it_was_written(text):
    assert tally(parse_inp(text)) == tally(parse_inp("101 4; 011 2;"))


def test_recovery_matrices_go_by_their_group_numbers():
    first, second = (f"recovery{part}" for part in MATRIX.split("recovery")[1:])
    assert tally(parse_inp(second + first)) == tally(parse_inp(MATRIX))
    with pytest.raises(ValueError, match="same group number"):
        parse_inp(first + first)


def test_labels_that_would_be_one_tag_stay_two_animals(bring, written):
    bring("/* A-1 */ 101 1;\n/* A1 */ 010 1;\n", "--form", "live")
    assert tally(written("live")) == tally(parse_inp("101 1; 010 1;"))


def test_occasions_without_a_capture_can_be_written_again(bring, written):
    text = "01100 3;\n00110 1;\n"
    assert "--seasons" in bring(text, "--form", "live")
    assert tally(written("live", "--seasons", "1990", "1994")) == tally(parse_inp(text))


def test_a_last_occasion_of_dots_comes_back(bring, written):
    bring("11. 3;\n01. 1;\n", "--form", "live")
    assert tally(written("live")) == tally(parse_inp("11. 3; 01. 1;"))


def test_the_dippers(reference_data, bring, written):
    path = reference_data / "mark" / "dipper.inp"
    bring(path.read_bytes(), "--form", "live", "--groups", "M,F")
    assert tally(written("live"), order=(1, 0)) == tally(read_inp(path))
    assert read_inp(path).animals == 294


def test_the_mallards_are_the_same_birds_in_both_layouts(reference_data, bring, written):
    matrix, table = (
        read_inp(reference_data / "mark" / name) for name in ("brownadt.inp", "brownie.inp")
    )
    adults = Counter({key: count for key, count in tally(table).items() if key[1] == 0})
    assert (table.group_names, tally(matrix), matrix.animals) == (("Adult", "Young"), adults, 6835)
    bring((reference_data / "mark" / "brownie.inp").read_bytes(), "--form", "live-dead")
    assert tally(written("recovery-matrix")) == tally(table)
