"""Study folders taken as far as the models' input, for the benchmarks and the tests."""

import shutil
from pathlib import Path

from assets.fits.inputs import StudyInputs
from assets.raw.reading import read_source
from assets.records.validation import validate_source
from assets.study import Study
from assets.summary.building import build_summary
from models.simulation.forest import Forest
from schemas.sources import SOURCES
from schemas.summary import TABLES


def copy_raw(study: Path, root: Path) -> Path:
    """A writable copy of a study's raw files."""
    for path in (study / "raw").glob("*/*"):
        folder = root / "raw" / path.parent.name
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, folder / path.name)
    return root


def write_forest(root: Path, forest: Forest, settings: str = "") -> Path:
    """A simulated forest as the files that an agency would hold."""
    tables = {"trapping": forest.trapping, "necropsy": forest.necropsy}
    tables = {name: rows.drop("season", "size_class") for name, rows in tables.items()}
    for name, rows in (tables | {"mast": forest.mast}).items():
        (root / "raw" / name).mkdir(parents=True, exist_ok=True)
        rows.write_csv(root / "raw" / name / f"{name}.csv")
    females, males = forest.limits_kg.tolist()
    (root / "study.toml").write_text(
        f"simulated = true\n[classes]\nnames = {forest.truth['size_class'].values.tolist()}\n"
        f"female_limits_kg = {females}\nmale_limits_kg = {males}\n{settings}\n"
    )
    return root


def inputs_of(root: Path, unit: str, assessment: int) -> StudyInputs:
    """Read, validate and aggregate a study, and give one unit's share of it."""
    study = Study(root)
    for source in SOURCES:
        read_source(study, source)
        validate_source(study, source)
    for table in TABLES:
        build_summary(study, table)
    return StudyInputs(study, unit, assessment, [unit])
