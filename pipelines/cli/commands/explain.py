"""sounder explain: the files, corrections and settings behind a fit."""

import argparse
import json
from typing import TYPE_CHECKING

from pipelines.cli.shared.fits import add_filters, describe_correction, name_fit, print_section
from pipelines.cli.shared.refreshing import add_study_command
from pipelines.cli.shared.tables import format_table

if TYPE_CHECKING:
    from assets.fits.history.store import Fit
    from assets.store.study import Study


def register(subparsers: argparse._SubParsersAction) -> None:
    summary = "trace a fit to the files, corrections and settings behind it"
    parser = add_study_command(subparsers, "explain", summary, run)
    parser.add_argument(
        "fit",
        metavar="FIT",
        nargs="?",
        help="a fit's id, or its start, or a model's name; without it, every latest fit",
    )
    add_filters(parser)
    parser.add_argument("--assessment", type=int, metavar="SEASON", help="default: the latest")
    parser.add_argument("--format", choices=("text", "json"), default="text", help="default: text")


def run(arguments: argparse.Namespace) -> int:
    from assets.fits.history import lookup
    from assets.store.study import open_study

    study = open_study(arguments.study)
    if arguments.fit and set(arguments.fit) <= set("0123456789abcdef"):
        fits = [lookup.by_id(study, arguments.fit)]
    else:
        model = arguments.fit or arguments.model
        fits = lookup.published(study, model, arguments.scope, arguments.assessment)
    if arguments.format == "json":
        records = [fit.record.model_dump_json() for fit in fits]
        print(json.dumps([json.loads(r, parse_constant=lambda _: None) for r in records], indent=1))
        return 0
    for fit in fits:
        _explain(study, fit)
    return 0


def _explain(study: "Study", fit: "Fit") -> None:
    from assets.fits.history.comparison import flatten

    record = fit.record
    print(f"Fit {name_fit(fit)}")
    print_section("Status", [f"{record.status}{f'. {record.reason}' if record.reason else ''}"])
    family = _family(study, fit)
    print_section("Builds on", map(name_fit, family[1:]))
    files = {(f["source_file"], f["sha256"]): f for one in family[::-1] for f in one.record.files}
    rows = [
        (name, files[name, sha256]["rows"], sha256, _state(study, name, sha256))
        for name, sha256 in sorted(files)
    ]
    table = format_table(("file", "rows in scope", "sha256", "now"), rows)
    print_section("Files", [table] if rows else [], "none")
    corrections = (describe_correction(c) for one in family for c in one.record.corrections)
    print_section("Corrections", dict.fromkeys(corrections), "none")
    # Ages and a single class have no growth to time.
    idle = record.model == "ipm" and record.usable and "growth" not in fit.estimates["parameter"]
    options = (
        f"{name} = {json.dumps(value)}"
        for name, value in flatten(record.options)
        if not (idle and name == "growth_timing")
    )
    print_section("Settings", options)
    versions = ", ".join(f"{name} {version}" for name, version in record.versions.items())
    print_section(
        "Made with",
        [
            f"model version {record.model_version}, seed {record.seed}",
            f"data hash {record.data_hash}",
            versions,
        ],
    )
    print_section("Kept in", [str(fit.folder)])
    print()


def _family(study: "Study", fit: "Fit") -> list["Fit"]:
    """The fit, then all that it builds on."""
    from assets.fits.history.store import FitStore

    family = [fit]
    for member in family:
        known = {one.fit_id for one in family}
        parents = {name for names in member.record.upstream.values() for name in names} - known
        family += filter(None, map(FitStore(study).get, sorted(parents)))
    return family


def _state(study: "Study", name: str, sha256: str) -> str:
    from assets.raw.formats.files import as_listed, digest, list_files

    paths = list_files(study.raw(name.partition("/")[0]))
    if (path := paths.get(as_listed(name, paths))) is None:
        return "gone"
    return "unchanged" if digest(path) == sha256 else "changed"
