"""The parts of the manual that are made from the code: `python -m pipelines._manual docs`."""

import argparse
import ast
import sys
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import assets
from pipelines.cli import build_parser

_MODULES = "## The modules of `assets/`"


def commands_page() -> str:
    parser = build_parser()
    lines = [
        "# Commands",
        "",
        "This page is made from the commands' own help, which `sounder COMMAND --help` also shows.",
        "Words in capitals stand for your own values. Parts in square brackets may be left out.",
        "[Operations](operations.md#running) gives the exit statuses.",
    ]
    return "\n".join([*lines, *_commands(parser), ""])


def _commands(parser: argparse.ArgumentParser) -> Iterator[str]:
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from _commands(command) if command._subparsers else _section(command)


def _section(command: argparse.ArgumentParser) -> Iterator[str]:
    actions = [action for action in command._actions if action.dest != "help"]
    actions.sort(key=lambda action: bool(action.option_strings))
    usage = [_form(each) if each.required else f"[{_form(each)}]" for each in actions]
    yield from ("", f"## {command.prog}", "", _sentence(command.description), "")
    yield from (f"`{' '.join([command.prog, *usage])}`", "", "| Argument | Meaning |", "|---|---|")
    for action in actions:
        form = _form(action).replace("|", "\\|")
        yield f"| `{form}` | {_sentence((action.help or '') % vars(action))} |"


def _form(action: argparse.Action) -> str:
    name = action.metavar or "|".join(map(str, action.choices or ())) or action.dest.upper()
    values = " ".join(name) if isinstance(name, tuple) else name
    if action.nargs in ("+", "*"):
        values += " ..."
    return " ".join([*action.option_strings[-1:], *[values] * (action.nargs != 0)])


def _sentence(text: str | None) -> str:
    return f"{text[0].upper()}{text[1:].rstrip('.')}." if text else ""


def with_modules(page: str) -> str:
    """The page, ending with the first line of each module's docstring."""
    root = Path(assets.__path__[0])
    paths = sorted(root.rglob("[!.]*.py"), key=lambda path: (path.parent, path.stem.lstrip("_")))
    lines = [_MODULES, "", "`make docs` makes these tables from the modules' docstrings."]
    for folder, own in groupby(paths, lambda path: path.parent):
        lines += [
            "",
            f"| In `{folder.relative_to(root.parent).as_posix()}/` | Its job |",
            "|---|---|",
        ]
        for path in own:
            if path.name != "__init__.py":
                summary = ast.get_docstring(ast.parse(path.read_text(encoding="utf-8"))) or ""
                first = " ".join(summary.partition("\n\n")[0].split())
                lines.append(f"| `{path.stem}` | {first} |")
    return "\n".join([page.partition(_MODULES)[0].rstrip(), "", *lines, ""])


if __name__ == "__main__":
    docs = Path(sys.argv[1])
    (docs / "commands.md").write_text(commands_page(), encoding="utf-8")
    architecture = docs / "architecture.md"
    architecture.write_text(with_modules(architecture.read_text("utf-8")), encoding="utf-8")
