"""Capture histories in the .inp format of program MARK: `1010 3 0;` a line, with /* comments */."""

import re
from dataclasses import dataclass
from pathlib import Path

from assets.exchange import mark_layouts as layouts
from assets.raw.formats.decoding import decode
from assets.raw.formats.files import read_bytes
from assets.raw.shared.grid import Refusal
from schemas.errors import RunError

# The state of an animal whose class is not known.
UNWEIGHED = "u"


@dataclass(frozen=True)
class Histories:
    """A row for each line of the file.

    histories: a character for each occasion, or two (live, dead) in the live-dead form.
    frequencies: animals with that history in each group; negative if not released at the end.
    covariates: the individual covariates that follow the frequencies.
    labels: the comment that goes with the line, often the animal's tag; "" if there is none.
    group_names, group_sexes: of each group, where the file itself tells its groups apart.
    unread: named columns of numbers that are no frequencies.
    from_matrix: the file was a recovery matrix, and the histories are live-dead.
    """

    histories: tuple[str, ...]
    frequencies: tuple[tuple[int, ...], ...]
    covariates: tuple[tuple[float, ...], ...] = ()
    labels: tuple[str, ...] = ()
    group_names: tuple[str, ...] = ()
    group_sexes: tuple[str | None, ...] = ()
    unread: tuple[str, ...] = ()
    from_matrix: bool = False

    @property
    def animals(self) -> int:
        return sum(abs(count) for counts in self.frequencies for count in counts)


def read_inp(path: Path, groups: int | None = None) -> Histories:
    """`groups` columns are frequencies and the rest covariates; unset, all are frequencies."""
    try:
        return parse_inp(decode(read_bytes(path), None).utf8.decode(), groups)
    except (Refusal, ValueError) as error:
        raise RunError(f"{path.name}: {error}") from None


def parse_inp(text: str, groups: int | None = None) -> Histories:
    if layouts.is_table(text):
        return _of_groups(layouts.parse_table(text))
    records = [each for each in _records(text) if not each[1][0].lower().startswith("glabel")]
    if layouts.is_matrix(records):
        return _of_groups(layouts.parse_matrices(records), from_matrix=True)
    histories: list[str] = []
    frequencies, covariates, labels = [], [], []
    columns = None
    for line, cells, label in records:
        history, *numbers = cells
        if not re.fullmatch(r"[0-9A-Za-z.]+", history) or len(numbers) < (groups or 1):
            raise ValueError(
                f"line {line} is not a history followed by {groups or 1} or more frequencies."
            )
        columns = columns or len(numbers)
        if (histories and len(history) != len(histories[0])) or len(numbers) != columns:
            raise ValueError(
                f"line {line} has a history of {len(history)} and {len(numbers)} numbers, but the "
                f"first has {len(histories[0])} and {columns}. Is a semicolon missing?"
            )
        split = groups or columns
        try:
            frequencies.append(tuple(int(number) for number in numbers[:split]))
            covariates.append(tuple(float(number) for number in numbers[split:]))
        except ValueError:
            raise ValueError(
                f"line {line} has {' '.join(numbers)[:60]}, where whole frequencies are expected. "
                "If the last columns are covariates, say how many groups there are."
            ) from None
        histories.append(history)
        labels.append(label)
    if not histories:
        raise ValueError("it holds no history.")
    return Histories(tuple(histories), tuple(frequencies), tuple(covariates), tuple(labels))


def _of_groups(found: layouts.Grouped, from_matrix: bool = False) -> Histories:
    if not found.rows:
        raise ValueError("it holds no history.")
    groups = range(len(found.names))
    return Histories(
        tuple(history for history, _, _ in found.rows),
        tuple(tuple(count * (own == group) for group in groups) for _, own, count in found.rows),
        group_names=tuple(found.names),
        group_sexes=tuple(found.sexes),
        unread=tuple(found.unread),
        from_matrix=from_matrix,
    )


def _records(text: str) -> list[tuple[int, list[str], str]]:
    """Each record's line, cells and comment: the last comment on the line where it starts."""
    records: list[tuple[int, list[str]]] = []
    comments: dict[int, str] = {}
    line, closed = 1, True
    for token in re.findall(r"/\*.*?\*/|/\*|\n|;|(?:(?!/\*)[^\s;])+", text, flags=re.DOTALL):
        if token == "/*":
            raise ValueError(f"the comment on line {line} is never closed.")
        if token.startswith("/*"):
            comments[line] = " ".join(token[2:-2].split())
        elif token == ";":
            closed = True
        elif token != "\n":
            if closed:
                records.append((line, []))
            records[-1][1].append(token)
            closed = False
        line += token.count("\n")
    if not closed:
        raise ValueError(
            f"line {records[-1][0]} does not end in a semicolon. Is the file cut short?"
        )
    return [(start, cells, comments.get(start, "")) for start, cells in records]


def format_inp(histories: Histories, heading: str = "", *, as_matrix: bool = False) -> str:
    lines = [_comment(line) for line in heading.splitlines()]
    if as_matrix:
        lines += layouts.format_matrices(histories.histories, histories.frequencies)
        return "\n".join(lines) + "\n"
    for index, history in enumerate(histories.histories):
        label = histories.labels[index] if histories.labels else ""
        covariates = histories.covariates[index] if histories.covariates else ()
        cells = [history, *map(str, histories.frequencies[index]), *map(repr, covariates)]
        lines.append(" ".join([_comment(label), *cells] if label else cells) + ";")
    return "\n".join(lines) + "\n"


def _comment(text: str) -> str:
    plain = " ".join(text.split()).replace("*/", "* /").replace("/*", "/ *").replace(";", ",")
    return f"/* {plain} */"
