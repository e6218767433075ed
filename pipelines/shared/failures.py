"""Any error as a message for a person, with the exit status that goes with it."""

from collections.abc import Iterator
from dataclasses import dataclass

from schemas.errors import RunError, UsageError

_SAFE = "The last good warehouse and all finished fits are kept."
_DISK_FULL = ("no space left", "disk is full", "disk quota exceeded", "not enough space")


@dataclass(frozen=True)
class Failure:
    message: str
    status: int
    foreseen: bool = True


def explain_failure(error: BaseException) -> Failure:
    """Libraries wrap each other's errors, so the whole chain is searched for a known one."""
    causes = list(_chain(error))
    for cause in causes:
        if isinstance(cause, UsageError | RunError):
            return Failure(str(cause), 2 if isinstance(cause, UsageError) else 1)
        if isinstance(cause, KeyboardInterrupt) or "Interrupted" in type(cause).__name__:
            return Failure(f"Interrupted. {_SAFE}", 130)
        if any(sign in str(cause).lower() for sign in _DISK_FULL):
            return Failure(f"The disk is full. {_SAFE} Free some space and run again.", 1)
    for cause in causes:
        package, text = type(cause).__module__.partition(".")[0], _first_line(cause)
        if isinstance(cause, MemoryError) or type(cause).__name__ == "OutOfMemoryException":
            return Failure(f"The machine ran out of memory. {_SAFE}", 1)
        if isinstance(cause, OSError):
            where = f"{cause.filename}: " if cause.filename else ""
            return Failure(f"{where}{cause.strerror or text}", 1)
        if package.startswith("psycopg"):
            return Failure(f"PostgreSQL (cluster.postgres_url) failed: {text}", 1)
        if package == "sqlite3":
            return Failure(
                f"Dagster's history of runs cannot be written ({text}). See whether the disk is "
                "full. If it is not, delete store/dagster in the study; no result is kept there.",
                1,
            )
    return Failure(f"Unexpected {type(error).__name__}: {_first_line(error)}", 1, foreseen=False)


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or (None if error.__suppress_context__ else error.__context__)


def _first_line(error: BaseException) -> str:
    return str(error).strip().partition("\n")[0]
