"""Declares one more source, and then publishes the study that is named on the command line.

The settings are made when they are imported, so this needs a process of its own.
"""

import sys
from pathlib import Path

from schemas.sources.catalogue import SOURCES, YEAR
from schemas.sources.fields import UNIT, Field
from schemas.sources.source import Source

CLAIMS = Field("claims", "count", "Claims for damage to crops.", "dossiers", bounds=(0, None))

if __name__ == "__main__":
    SOURCES["damage"] = Source(
        "damage",
        "Damage to crops: a row for each unit and season.",
        (UNIT, YEAR, CLAIMS),
        key=("unit", "season"),
        measure="claims",
        whole_units_only=True,
    )
    from assets.fits.planning.planner import Planner
    from assets.quality.tables import gather_quality
    from assets.store.study import Study
    from assets.summary.building import READS, build_summary
    from assets.warehouse.building import publish

    study = Study(Path(sys.argv[1]))
    gather_quality(study)
    for name in READS:
        build_summary(study, name)
    publish(Planner(study, {}))
