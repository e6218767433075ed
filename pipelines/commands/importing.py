"""sounder import: another program's data, written into a study as raw files."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from schemas.errors import UsageError

if TYPE_CHECKING:
    import polars as pl

    from assets.study import Study


def register(subparsers: argparse._SubParsersAction) -> None:
    summary = "make a study, or add to one, from another program's data"
    parser = subparsers.add_parser("import", help=summary, description=summary)
    formats = parser.add_subparsers(title="formats", metavar="FORMAT", required=True)

    def add(name: str, about: str) -> argparse.ArgumentParser:
        each = formats.add_parser(name, help=about, description=about)
        each.add_argument("file", metavar="FILE", help="the file to import")
        each.add_argument("study", metavar="DIR", help="the study's folder, made if need be")
        each.add_argument(
            "--first-season", type=_year, required=True, metavar="YEAR", help="the first season"
        )
        each.set_defaults(run=run, format=name)
        return each

    bags = add("catcheffortwb", "the data list of the R package catcheffortwb (.rda)")
    bags.add_argument(
        "--first-month",
        type=int,
        choices=range(1, 13),
        default=9,
        metavar="MONTH",
        help="the calendar month that the list calls 1 (default: 9)",
    )
    bags.add_argument("--region", help="the region's name (default: from the list's name)")
    marks = add("inp", "capture histories in MARK's .inp format, an occasion for each season")
    marks.add_argument("--unit", required=True, help="the unit in which the animals were marked")
    marks.add_argument(
        "--groups",
        type=_sexes,
        metavar="SEXES",
        help="the sex of each column of frequencies, such as F,M; U is unknown. Further columns "
        "are covariates, and are not imported",
    )
    marks.add_argument(
        "--form",
        choices=("live", "live-dead"),
        required=True,
        help="one character a season, or two (LDLD), where a death is a shot animal",
    )
    marks.add_argument(
        "--classes", action="store_true", help="states 1, 2, ... or A, B, ... are size classes"
    )


def _year(text: str) -> int:
    if not (text.isascii() and text.isdigit() and 1800 <= int(text) <= 2200):
        raise argparse.ArgumentTypeError(f"{text!r} is not a year such as 2006")
    return int(text)


def _sexes(text: str) -> list[str | None]:
    codes = [code.strip().upper() for code in text.split(",")]
    if set(codes) - {"F", "M", "U"}:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of F, M and U")
    return [None if code == "U" else code for code in codes]


def run(arguments: argparse.Namespace) -> int:
    from assets.study import Study

    path, study = Path(arguments.file).expanduser(), Study(Path(arguments.study).expanduser())
    if not path.is_file():
        raise UsageError(f"There is no file {arguments.file}.")
    if study.root.exists() and not study.root.is_dir():
        raise UsageError(f"{arguments.study} is a file. Name a folder.")
    study.check_format()
    if arguments.format == "inp":
        tables = _from_inp(path, study, arguments)
    else:
        from assets.raw.catcheffortwb import read_catcheffortwb

        tables = read_catcheffortwb(
            path, arguments.first_season, arguments.first_month, arguments.region
        )
    _write(study, path.stem.lstrip(".~$") or "imported", tables)
    print(f'Next: sounder check "{arguments.study}"')
    return 0


def _from_inp(
    path: Path, study: "Study", arguments: argparse.Namespace
) -> "dict[str, pl.DataFrame]":
    from assets.raw.histories import to_records
    from assets.raw.mark import read_inp

    histories = read_inp(path, len(arguments.groups) if arguments.groups else None)
    if not arguments.groups and len(histories.frequencies[0]) > 1:
        raise UsageError(
            f"{path.name} has {len(histories.frequencies[0])} columns of numbers. Say which are "
            "groups, and of which sex, as in --groups F,M."
        )
    return to_records(
        histories,
        study.settings,
        unit=arguments.unit,
        first_season=arguments.first_season,
        sexes=arguments.groups or [None],
        live_dead=arguments.form == "live-dead",
        classes=arguments.classes,
    )


def _write(study: "Study", stem: str, tables: "dict[str, pl.DataFrame]") -> None:
    from assets.atomic import replacing

    paths = {source: study.raw(source) / f"{stem}.csv" for source in tables}
    for path in paths.values():
        if path.exists():
            raise UsageError(
                f"{path} exists, and raw files are never changed. Nothing was written."
            )
    for source, path in paths.items():
        with replacing(path) as partial:
            tables[source].write_csv(partial)
        print(f"Wrote {tables[source].height:,} rows to {path}")
