"""sounder init: a new study with a commented study.toml and blank sheets."""

import argparse
from pathlib import Path

from pipelines.cli.shared.refreshing import add_study_command
from schemas.errors import UsageError


def register(subparsers: argparse._SubParsersAction) -> None:
    summary = "start a study, with a commented study.toml and blank sheets"
    add_study_command(subparsers, "init", summary, run)


def run(arguments: argparse.Namespace) -> int:
    from assets.records.corrections.file import BLANK_SHEET
    from assets.store.study import Study
    from schemas.settings.reference import commented_toml
    from schemas.sources.catalogue import SOURCES

    study = Study(Path(arguments.study).expanduser().resolve())
    if study.root.exists() and not study.root.is_dir():
        raise UsageError(f"{arguments.study} is a file. Name a folder.")
    if study.settings_file.exists():
        raise UsageError(f"{arguments.study} already has a study.toml. Nothing was changed.")
    study.stamp_format()
    for name, source in SOURCES.items():
        if not study.raw(name).exists():
            study.raw(name).mkdir(parents=True)
            if not source.holds_shapes:
                (study.raw(name) / f"{name}.csv").write_text(source.blank_sheet, encoding="utf-8")
    if not study.corrections.exists():
        study.corrections.write_text(BLANK_SHEET, encoding="utf-8")
    study.settings_file.write_text(commented_toml(), encoding="utf-8")
    print(
        f"Started a study in {study.root}\n"
        "  1. Fill in the sheets under raw/, or put your own files in their folders.\n"
        "  2. Look through study.toml. Its defaults are the wild boar's.\n"
        f'  3. sounder check "{arguments.study}"'
    )
    return 0
