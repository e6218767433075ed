"""sounder inp: a study's capture histories in MARK's .inp format."""

import argparse
from pathlib import Path

from pipelines.cli.shared.console import write_for_programs
from schemas.errors import UsageError


def register(subparsers: argparse._SubParsersAction) -> None:
    summary = "write the capture histories for program MARK (.inp)"
    parser = subparsers.add_parser("inp", help=summary, description=summary)
    parser.add_argument("study", metavar="DIR", help="the study's folder")
    parser.add_argument("--unit", help="the unit; needed if several have marked animals")
    parser.add_argument(
        "--form",
        choices=("live", "live-dead", "recovery-matrix"),
        default="live-dead",
        help="one character a season, two (LDLD, the default), or a matrix of recoveries",
    )
    parser.add_argument("--classes", action="store_true", help="write the classes as states")
    parser.add_argument(
        "--seasons",
        nargs=2,
        type=int,
        default=(),
        metavar=("FIRST", "LAST"),
        help="also cover these seasons, though nothing was seen in them",
    )
    parser.add_argument("--output", metavar="FILE", help="where to write (default: the screen)")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    import polars as pl

    from assets.exchange.mark import format_inp
    from assets.exchange.mark_export import from_summary
    from assets.store.atomic import replacing
    from assets.store.study import open_study

    if not all(1900 <= season <= 2200 for season in arguments.seasons):
        raise UsageError("--seasons takes two years, as in: --seasons 2010 2019.")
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
    captures = pl.read_parquet(study.parquet("records", "trapping"), glob=False).filter(unit=unit)
    of_animals = captures.group_by("tag").agg(
        pl.col("^(mark_group|not_sought)$").drop_nulls().first()
    )
    as_matrix = arguments.form == "recovery-matrix"
    histories, heading = from_summary(
        seen.filter(pl.col("unit") == unit).join(of_animals, on="tag", how="left"),
        study.settings.classes.names,
        live_dead=arguments.form != "live",
        classes=arguments.classes,
        seasons=arguments.seasons,
    )
    if as_matrix:
        heading = heading.replace("live-dead (LDLD)", "recoveries by the season of marking")
    text = format_inp(histories, f"Unit {unit}\n{heading}", as_matrix=as_matrix)
    if not arguments.output:
        write_for_programs()
        print(text, end="")
        return 0
    with replacing(Path(arguments.output).expanduser()) as partial:
        partial.write_text(text, encoding="utf-8")
    print(f"Wrote {histories.animals:,} histories to {arguments.output}")
    return 0
