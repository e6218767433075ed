"""A wheel and a git URL both give a working command, SQL files and templates included."""

import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.support.studies import write_study

ROOT = Path(__file__).parents[1]


def run(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["wheel", "git"])
def test_an_installed_sounder_works_beside_a_users_own_models_folder(tmp_path, kind):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    source = f"git+{ROOT.as_uri()}"
    if kind == "wheel":
        run(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT)
        (source,) = tmp_path.glob("*.whl")
    home = tmp_path / "environment"
    venv.create(home)
    paths = sysconfig.get_paths("venv", {"base": home, "platbase": home})
    run(*pip, "--python", home, "install", "--no-deps", source)
    # The libraries are borrowed, but not the .pth file beside them that leads to this checkout.
    Path(paths["purelib"], "libraries.pth").write_text(sysconfig.get_path("purelib"))

    folder = tmp_path / "work"
    for package in "models", "assets":
        (folder / package).mkdir(parents=True)
        (folder / package / "__init__.py").write_text("raise SystemExit('the wrong package')")
    write_study(folder / "study")
    sounder = Path(paths["scripts"], "sounder")
    run(sounder, "run", "study", "--only", "depletion", cwd=folder)
    assert "depletion" in run(sounder, "query", "study", "FROM results.fits", cwd=folder)
    assert (folder / "study" / "reports" / "assessment.html").exists()
    installed = Path(paths["purelib"])
    assert (installed / "assets" / "demo" / "folder" / "study.toml").exists()
    assert (installed / "pipelines" / "dagster.yaml").exists()
