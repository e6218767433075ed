"""Telling the addresses in `notify.webhook` how a run has ended."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from threading import Lock
from typing import Any

from assets.store.study import Study
from pipelines.shared.failures import explain_failure

logger = logging.getLogger(__name__)

_OPENINGS = {"failed": "failed on", "incomplete": "fell short on", "ok": "refitted"}
_ONE_AT_A_TIME = Lock()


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

    addresses = working_settings(study).notify.addresses
    more = f" (and {len(problems) - 1} more)" if len(problems) > 1 else ""
    message = {
        "text": f"Sounder {_OPENINGS[status]} {study.root.name}: {headline or problems[0]}{more}",
        "study": str(study.root),
        "status": status,
        "problems": list(problems),
    }
    for number, address in enumerate(addresses, 1):
        if reason := _why_undelivered(address, message):
            which = f"Address {number} of the webhook" if len(addresses) > 1 else "The webhook"
            logger.warning(
                "%s could not be called: %s. This message was lost: %s",
                *(which, reason, message["text"]),
            )


def _why_undelivered(address: str, message: dict[str, Any]) -> str | None:
    """No fault here may hide the run's own error, or keep the message from the next address."""
    from pipelines.refresh import webhook
    from schemas.settings.addresses import service_at

    try:
        with _requests_unlogged():
            if (service := service_at(address)) is None:
                webhook.deliver(address, message)
            else:
                from pipelines.refresh import services

                services.deliver(service, message)
    except Exception as error:
        return str(error) if isinstance(error, webhook.Undelivered) else type(error).__name__
    return None


@contextmanager
def _requests_unlogged() -> Iterator[None]:
    """urllib3 logs each address, and a notebook or a script may show that log."""
    log = logging.getLogger("urllib3")
    with _ONE_AT_A_TIME:
        before, log.propagate = log.propagate, False
        try:
            yield
        finally:
            log.propagate = before
