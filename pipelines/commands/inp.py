"""sounder inp: a study's capture histories in MARK's .inp format."""

import argparse
from pathlib import Path

from schemas.errors import UsageError


def register(subparsers: argparse._SubParsersAction) -> None:
    summary = "write the capture histories for program MARK (.inp)"
    parser = subparsers.add_parser("inp", help=summary, description=summary)
    parser.add_argument("study", metavar="DIR", help="the study's folder")
    parser.add_argument("--unit", help="the unit; needed if several have marked animals")
    parser.add_argument(
        "--form",
        choices=("live", "live-dead"),
        default="live-dead",
        help="one character a season, or two (LDLD, the default)",
    )
    parser.add_argument("--classes", action="store_true", help="write size classes as states")
    parser.add_argument("--output", metavar="FILE", help="where to write (default: the screen)")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    import polars as pl

    from assets.atomic import replacing
    from assets.raw.histories import from_summary
    from assets.raw.mark import format_inp
    from assets.study import open_study

    study = open_study(arguments.study)
    path = study.parquet("summary", "histories")
    if not path.exists():
        raise UsageError(f'There are no histories yet. Run: sounder check "{arguments.study}"')
    seen = pl.read_parquet(path, glob=False)
    units = sorted(seen["unit"].unique())
    if not units:
        raise UsageError("The study has no marked animals.")
    unit = arguments.unit or (units[0] if len(units) == 1 else None)
    if unit not in units:
        raise UsageError(f"Name a unit with marked animals in --unit: {', '.join(units)}.")
    histories, heading = from_summary(
        seen.filter(pl.col("unit") == unit),
        study.settings.classes.names,
        live_dead=arguments.form == "live-dead",
        classes=arguments.classes,
    )
    text = format_inp(histories, f"Unit {unit}\n{heading}")
    if not arguments.output:
        print(text, end="")
        return 0
    with replacing(Path(arguments.output).expanduser()) as partial:
        partial.write_text(text, encoding="utf-8")
    print(f"Wrote {histories.animals:,} histories to {arguments.output}")
    return 0
