"""Bringing the three reports up to date."""

from assets.fits.planning import Planner
from assets.reports.assessment import write_assessment
from assets.reports.pages import Draft, Written, keep_current, render
from assets.reports.quality import write_quality
from assets.study import Study

_COMPANIONS = ("findings.xlsx", "data_docs/index.html", "figures")


def write_reports(planner: Planner) -> dict[str, Written]:
    study = planner.study
    quality, assessment = write_quality(study), write_assessment(planner)
    index = _write_index(study, quality, assessment)
    return {"quality": quality, "assessment": assessment, "index": index}


def _write_index(study: Study, quality: Written, assessment: Written) -> Written:
    shown = {
        "quality": quality.gist,
        "assessment": assessment.gist,
        "companions": [name for name in _COMPANIONS if (study.reports / name).exists()],
    }
    return keep_current(
        study, "index", shown, lambda: Draft({"index.html": render(study, "index", **shown)})
    )
