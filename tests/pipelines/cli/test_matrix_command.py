import json
import subprocess
import sys

import pytest

from pipelines.cli.main import main

PRESET = ["matrix", "--preset", "gamelon2012"]
OWN = """
[classes]
names = ["young", "old"]
female_limits_kg = [30]
male_limits_kg = [40]

[matrix]
target = 0.8
population = 200
postnatal_survival = 0.5
breeding_probability = [0, 1]
litter_size = [0, 4]
newborn_growth = [1, 0]

[matrix.females]
natural_survival = [1, 1]
hunting_mortality = [0.5, 0.5]
growth = [[0, 1], [0, 1]]
"""


def answer(capsys, *arguments):
    assert main([*arguments, "--format", "json"]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def test_the_preset_answers_without_the_heavy_libraries():
    script = (
        "import sys; from pipelines.cli.main import main; status = main(sys.argv[1:]); "
        "assert not {'polars', 'xarray', 'scipy', 'dagster', 'numba'} & set(sys.modules); "
        "sys.exit(status)"
    )
    command = [sys.executable, "-c", script, *PRESET, "--target", "0.9", "--format", "json"]
    found = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    assert found["growth_rate"] == pytest.approx(1.0489, abs=5e-5)
    assert found["generation_time"] == pytest.approx(2.04, abs=5e-3)
    expected = {"small": 0.773, "medium": 0.489, "large": None}
    assert found["exact_harvest"] == pytest.approx(expected, abs=5e-4)


def test_the_table_says_what_cannot_be_reached(capsys):
    assert main([*PRESET, "--target", "0.9"]) == 0
    text = capsys.readouterr().out
    assert "0.995 (241)  cannot be reached" in text
    assert "Shooting every large female leaves the growth rate at 0.916." in text


def test_a_target_can_be_too_high(capsys):
    found = answer(capsys, *PRESET, "--target", "1.3")
    assert found["exact_harvest"]["small"] is None
    assert found["unreachable"] == {
        "small": "sparing every small female leaves the growth rate at 1.220"
    }


def test_a_flag_changes_a_rate(capsys):
    found = answer(capsys, *PRESET, "--hunting-mortality", "0", "0", "0")
    assert found["growth_rate"] == pytest.approx(1.9263, abs=5e-5)


@pytest.mark.parametrize(
    "change", ["--hunting-mortality 1 1 1", "--postnatal-survival 0", "--natural-survival 0 0 0"]
)
def test_a_population_that_dies_out_has_no_generation_time(capsys, change):
    assert answer(capsys, *PRESET, *change.split())["generation_time"] is None
    assert main([*PRESET, *change.split()]) == 0


def test_own_values_of_two_classes(tmp_path, capsys):
    (tmp_path / "study.toml").write_text(OWN)
    found = answer(capsys, "matrix", "--values", str(tmp_path))
    # With a share h of the young shot, λ² = λ / 2 + (1 - h) / 2.
    assert found["growth_rate"] == pytest.approx((1 + 5**0.5) / 4)
    assert found["exact_harvest"]["young"] == pytest.approx(0.52)
    assert found["population"] == 200


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[[0, 1], [0, 1]]", "[[0, 1], [0.5, 0.5]]", "smaller class"),
        ("[[0, 1], [0, 1]]", "[[0.2, 0.7], [0, 1]]", "must sum to 1"),
        ("[0.5, 0.5]", "[0.5]", "one for each of young, old"),
        ("[0.5, 0.5]", "[50, 50]", "hunting_mortality"),
        ("litter_size = [0, 4]", "", "needs breeding_probability and litter_size"),
        (OWN, "", "no rates of your own"),
    ],
)
def test_wrong_values_are_named(tmp_path, capsys, old, new, message):
    (tmp_path / "rates.toml").write_text(OWN.replace(old, new))
    assert main(["matrix", "--values", str(tmp_path / "rates.toml")]) == 2
    assert message in capsys.readouterr().err


def test_wrong_flags_are_named(tmp_path, capsys):
    assert main([*PRESET, "--litter-size", "4"]) == 2
    assert "a value for each of small, medium, large" in capsys.readouterr().err
    assert main(["matrix", "--values", str(tmp_path)]) == 2
    for target in "0", "nan", "fast":
        with pytest.raises(SystemExit, match="2"):
            main([*PRESET, "--target", target])
