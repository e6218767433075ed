"""Telling the study's webhook how a run has ended."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from assets.store.study import Study
from pipelines.shared.failures import explain_failure

logger = logging.getLogger(__name__)

_OPENINGS = {"failed": "failed on", "incomplete": "fell short on", "ok": "refitted"}


@contextmanager
def notifying(study: Study) -> Iterator[list[str]]:
    """Yield a list for the run's problems. They are sent, as is any error that ends the run."""
    problems: list[str] = []
    try:
        yield problems
    except BaseException as error:
        problems.append(explain_failure(error).message)
        raise
    finally:
        if problems:
            tell(study, "failed", problems)


def tell(study: Study, status: str, problems: Sequence[str], headline: str = "") -> None:
    """`status` is one of _OPENINGS. The headline is the first problem, unless one is given."""
    from pipelines.shared.lenient_settings import working_settings

    url = working_settings(study).notify.webhook
    if url is None:
        return
    from pipelines.refresh.webhook import Undelivered, deliver

    more = f" (and {len(problems) - 1} more)" if len(problems) > 1 else ""
    message = {
        "text": f"Sounder {_OPENINGS[status]} {study.root.name}: {headline or problems[0]}{more}",
        "study": str(study.root),
        "status": status,
        "problems": list(problems),
    }
    try:
        deliver(url, message)
    except Undelivered as error:
        logger.warning(
            "The webhook could not be called: %s. This message was lost: %s", error, message["text"]
        )
