"""Publishing a study's reports without a run, and reading them back."""

import html
import json
import re
import shutil

from assets.analyses.catalogue import discover
from assets.fits.history.standings import Standings
from assets.fits.planning.planner import Planner
from assets.reports.writing import write_reports
from assets.store.checksums import CHECKSUMS
from assets.store.study import Study
from assets.warehouse.building import publish


def copy_of(study, to):
    return shutil.copytree(study, to, ignore=shutil.ignore_patterns("dagster"))


def republish(root):
    publish(Planner(Study(root), discover()))
    rewrite(root)


def rewrite(root):
    write_reports(Planner(Study(root), discover()))


def source_of(root, page):
    return (root / "reports" / page).read_text(encoding="utf-8")


def text_of(root, page):
    markup = re.sub(r"<(style|script).*?</\1>", "", source_of(root, page), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def fit_folder(root, model):
    return root / "store" / "fits" / Standings(Study(root)).all(model)[0].published


def amend(folder, **fields):
    """Change what a stored fit says of itself."""
    path = folder / "fit.json"
    path.write_text(json.dumps(json.loads(path.read_bytes()) | fields))
    (folder / CHECKSUMS).unlink(missing_ok=True)
