"""MARK's other layouts: recovery matrices, and the tables that RMark writes."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

from schemas.sources.codes import sex_spellings
from schemas.sources.words import class_key

Record = tuple[int, list[str], str]


class Grouped(NamedTuple):
    """Each history with its group and its number of animals; and each group's name and sex."""

    rows: list[tuple[str, int, int]]
    names: list[str]
    sexes: list[str | None]
    unread: list[str]


def is_table(text: str) -> bool:
    return bool(
        re.match(r'\s*(?:""[,;\t ])?"?ch"?(?:[,;\t ]|$)', text, re.MULTILINE | re.IGNORECASE)
    )


def parse_table(text: str) -> Grouped:
    """A column `ch`, perhaps `freq`, and others. Those of words are groups."""
    numbers, columns = _columns(text)
    histories, counts = columns.pop("ch"), columns.pop("freq", ["1"] * len(numbers))
    _check_histories(numbers, histories, counts)
    factors = {name: cells for name, cells in columns.items() if not all(map(_is_number, cells))}
    sexes = [
        sex_spellings().get(class_key(cell))
        for cell in factors.pop(_sex_column(factors), [""] * len(numbers))
    ]
    keys = [(" ".join(words), sex) for sex, *words in zip(sexes, *factors.values(), strict=True)]
    groups = {key: place for place, key in enumerate(dict.fromkeys(keys))}
    return Grouped(
        [
            (history, groups[key], int(count))
            for history, key, count in zip(histories, keys, counts, strict=True)
        ],
        [name for name, _ in groups],
        [sex for _, sex in groups],
        [name for name, cells in columns.items() if all(map(_is_number, cells))],
    )


def _columns(text: str) -> tuple[list[int], dict[str, list[str]]]:
    """The line number of each row, and the cells under each name."""
    lines = [
        (number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()
    ]
    separator = next((each for each in "\t,;" if each in lines[0][1]), " ")
    names, *rows = csv.reader(
        (line for _, line in lines), delimiter=separator, skipinitialspace=True
    )
    names = [name.lower() if name.lower() in ("ch", "freq") else name for name in names]
    if rows and all(len(row) == len(names) + 1 for row in rows):
        # R's write.table gives its row names no header.
        names.insert(0, "")
    for (number, _), row in zip(lines[1:], rows, strict=True):
        if len(row) != len(names):
            raise ValueError(
                f"line {number} has {len(row)} cells, but the header has {len(names)}."
            )
    columns = {name: [row[at] for row in rows] for at, name in enumerate(names) if name}
    return [number for number, _ in lines[1:]], columns


def _check_histories(numbers: list[int], histories: list[str], counts: list[str]) -> None:
    for number, history, count in zip(numbers, histories, counts, strict=True):
        if not re.fullmatch(r"[0-9A-Za-z.]+", history) or not re.fullmatch(r"-?\d+", count):
            raise ValueError(f"line {number} is not a history with a whole frequency.")
        if len(history) != len(histories[0]):
            raise ValueError(
                f"line {number} has a history of {len(history)}, but the first has "
                f"{len(histories[0])}. Has a spreadsheet taken its leading zeros?"
            )


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"NA|-?\d*\.?\d+(?:[eE][-+]?\d+)?", cell))


def _sex_column(factors: dict[str, list[str]]) -> str:
    return next((name for name in factors if name.lower() == "sex"), "")


def is_matrix(records: Sequence[Record]) -> bool:
    return bool(records) and [word.lower() for word in records[0][1][:2]] == ["recovery", "matrix"]


def parse_matrices(records: Sequence[Record]) -> Grouped:
    """For each group: a row of recoveries for each year of release, and then the releases."""
    blocks: list[list[Record]] = []
    for record in records:
        if is_matrix([record]):
            blocks.append([record])
        else:
            blocks[-1].append(record)
    stated = [re.search(r"group=(\d+)", "".join(block[0][1]).lower()) for block in blocks]
    numbers = [int(found[1]) if found else place for place, found in enumerate(stated, start=1)]
    if len(set(numbers)) < len(blocks):
        raise ValueError("two of its recovery matrices have the same group number.")
    blocks = [blocks[numbers.index(number)] for number in sorted(numbers)]
    rows = [
        (history, group, count)
        for group, block in enumerate(blocks)
        for history, count in _histories(block)
    ]
    if len({len(history) for history, _, _ in rows}) > 1:
        raise ValueError("its recovery matrices cover different numbers of years.")
    return Grouped(rows, [""] * len(blocks), [None] * len(blocks), [])


def _histories(block: list[Record]) -> list[tuple[str, int]]:
    for line, cells, _ in block[1:]:
        if not all(cell.isascii() and cell.isdigit() for cell in cells):
            raise ValueError(f"line {line} of a recovery matrix must hold whole numbers only.")
    if len(block) < 3 or len(block[-1][1]) != len(block) - 2:
        raise ValueError(
            f"the recovery matrix on line {block[0][0]} must end with the numbers released, one "
            "for each of its rows."
        )
    years, found = len(block[1][1]), []
    for year, ((line, cells, _), released) in enumerate(
        zip(block[1:-1], map(int, block[-1][1]), strict=True)
    ):
        recovered = list(map(int, cells))
        if len(recovered) == years and not any(recovered[:year]):
            recovered = recovered[year:]
        if len(recovered) != years - year:
            raise ValueError(
                f"line {line} has {len(cells)} years of recoveries, where {years - year} are "
                "expected."
            )
        if sum(recovered) > released:
            raise ValueError(
                f"line {line} has {sum(recovered)} recoveries of only {released} animals released."
            )
        for later, count in [*enumerate(recovered, year), (None, released - sum(recovered))]:
            history = "".join(f"{int(at == year)}{int(at == later)}" for at in range(years))
            found += [(history, count)] if count else []
    return found


def format_matrices(histories: Sequence[str], frequencies: Sequence[Sequence[int]]) -> list[str]:
    """The lines for live-dead histories. An animal counts from its first release."""
    years = len(histories[0]) // 2
    marked = [len(re.split("[^0.]", history[0::2])[0]) for history in histories]
    cohorts, lines = max(marked) + 1, []
    for group in range(len(frequencies[0])):
        released, recovered = [0] * cohorts, [[0] * years for _ in range(cohorts)]
        for history, year, counts in zip(histories, marked, frequencies, strict=True):
            if counts[group] > 0 or (counts[group] and history[0::2][year + 1 :].strip("0.")):
                released[year] += abs(counts[group])
                if "1" in history[1::2]:
                    recovered[year][history[1::2].index("1")] += abs(counts[group])
        lines.append(f"recovery matrix group={group + 1};")
        lines += [" ".join(map(str, row[year:])) + ";" for year, row in enumerate(recovered)]
        lines.append(" ".join(map(str, released)) + ";")
    return lines
