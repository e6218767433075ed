"""Two real deer studies, laid out from their files as saved and described only in study.toml."""

import shutil
from pathlib import Path

ELK = """\
name = "Idaho cow elk"

[classes]
by = "age"
names = ["1", "2", "3+"]

[sources.harvest_counts]
constants = { unit = "elk", sex = "F" }

[sources.collars]
constants = { unit = "elk", sex = "F" }

[sources.reporting]
constants.unit = "elk"
columns = { checked = "Hunters surveyed", reported = "Registered harvest" }
"""

TENNESSEE = """\
name = "Tennessee white-tailed deer"

[calendar]
hunting_months = [9, 10, 11, 12, 1]

[classes]
by = "age"
names = ["fawn", "yearling", "adult"]
antlerless = true

[sources.harvest_counts]
columns.unit = "DMU"
codes.sex = { Antlerless = "F", Antlered = "M" }
leave_out.DMU = "NA"

[sources.samples]
columns.unit = "DMU"
files."AF_*".constants.sex = "F"
files."Am_*".constants.sex = "M"
"""


def elk(data: Path, root: Path, settings: str = "") -> Path:
    """Lay the study out in `root`. `data` is the folder elk, or the one that holds it."""
    files = {
        "age_at_harvest.csv": "harvest_counts",
        "telemetry.csv": "collars",
        "hunter_survey.csv": "reporting",
    }
    return _laid_out(data, "elk", root, files, f"{ELK}\n{settings}")


def tennessee(data: Path, root: Path, settings: str = "") -> Path:
    """As `elk`, for the folder tennessee_deer. The 72 deer of no known unit are left out."""
    files = {
        "Reported_Harvest_Summary.csv": "harvest_counts",
        "AF_Harvest_Summary.csv": "samples",
        "Am_Harvest_Summary.csv": "samples",
    }
    return _laid_out(data, "tennessee_deer", root, files, f"{TENNESSEE}\n{settings}")


def _laid_out(data: Path, folder: str, root: Path, files: dict[str, str], settings: str) -> Path:
    own = data / folder if (data / folder).is_dir() else data
    for name, source in files.items():
        (root / "raw" / source).mkdir(parents=True, exist_ok=True)
        shutil.copyfile(own / name, root / "raw" / source / name)
    (root / "study.toml").write_text(settings, encoding="utf-8")
    return root
