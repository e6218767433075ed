"""Several words as one phrase of a sentence."""

from collections.abc import Iterable


def listing(items: Iterable[object], most: int = 6) -> str:
    """Such as "a, b and c". Of more than `most` items, the last ones are only counted."""
    names = [str(item) for item in items]
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def some(items: Iterable[object]) -> str:
    """For a finding or a caveat, whose reader may have to look each one up."""
    return listing(items, most=9)
