"""Telling the study's webhook that a run has failed."""

import json
import logging
import tomllib
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from http.client import HTTPException

from assets.study import Study
from pipelines.failures import explain_failure
from schemas.errors import UsageError
from schemas.settings.operations import Notify

logger = logging.getLogger(__name__)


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
        if problems and (url := _webhook(study)):
            _post(url, study, problems)


def _webhook(study: Study) -> str | None:
    """Read apart from the other settings, since a mistake in those is a failure to report."""
    try:
        return Notify.model_validate(tomllib.loads(study.settings_text()).get("notify", {})).webhook
    except (ValueError, OSError, UsageError):
        return None


def _post(url: str, study: Study, problems: list[str]) -> None:
    more = f" (and {len(problems) - 1} more)" if len(problems) > 1 else ""
    message = {
        "text": f"Sounder failed on {study.root.name}: {problems[0]}{more}",
        "study": str(study.root),
        "status": "failed",
        "problems": problems,
    }
    request = urllib.request.Request(
        url, json.dumps(message).encode(), {"Content-Type": "application/json"}
    )
    try:
        urllib.request.urlopen(request, timeout=10).close()
    except (OSError, ValueError, HTTPException) as error:
        # The address is often a secret, and some errors quote it.
        reason = error if isinstance(error, OSError) else type(error).__name__
        logger.warning("The webhook could not be called: %s", reason)
