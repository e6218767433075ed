"""The manual's page of commands, made from their own help."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

from pipelines.cli.main import build_parser


def commands_page() -> str:
    parser = build_parser()
    lines = [
        "# Commands",
        "",
        "This page is made from the commands' own help, which `sounder COMMAND --help` also shows.",
        "Words in capitals stand for your own values. Parts in square brackets may be left out.",
        "[Operations](../operations.md#running) gives the exit statuses.",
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


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(commands_page(), encoding="utf-8")
