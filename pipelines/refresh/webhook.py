"""Delivering the documented JSON to an address of the user's own, which no reason ever quotes.

Apprise's json:// cannot do this: it follows a redirect without the message, or not at all.
"""

import time
from typing import Any
from urllib.parse import urljoin, urlsplit

import requests

TIMEOUT_SECONDS = 10
PAUSES_SECONDS = (1, 3)
SEE_OTHER = 303
"""The message has arrived, and the new address only shows the outcome."""
_MOST_REDIRECTS = 5
_TRY_LATER = (408, 425, 429)
# The first that fits is the reason, since the library's own text has the address in it.
_CAUSES = (
    (requests.exceptions.SSLError, "its certificate was not accepted, or TLS failed"),
    (requests.exceptions.ProxyError, "the proxy could not be used"),
    (requests.Timeout, "it did not answer in time"),
    (requests.ConnectionError, "no connection could be made, or it was broken off"),
    (Exception, "its address or its answer is not valid"),
)


class Undelivered(Exception):
    def __init__(self, reason: str, *, for_good: bool = False) -> None:
        super().__init__(reason)
        self.for_good = for_good


def deliver(url: str, message: dict[str, Any]) -> None:
    for pause in PAUSES_SECONDS:
        try:
            return _follow(url, message)
        except Undelivered as error:
            if error.for_good:
                raise
        time.sleep(pause)
    return _follow(url, message)


def _follow(url: str, message: dict[str, Any]) -> None:
    """Left to itself, a client follows 301 and 302 with a GET, which has no message."""
    credentials = requests.utils.get_auth_from_url(url)
    with _Session() as session:
        for _ in range(_MOST_REDIRECTS + 1):
            try:
                with session.post(
                    url,
                    json=message,
                    auth=_as_bytes(credentials),
                    timeout=TIMEOUT_SECONDS,
                    allow_redirects=False,
                    stream=True,
                ) as answer:
                    status = answer.status_code
                    if 200 <= status < 300 or status == SEE_OTHER:
                        return
                    moved = urljoin(url, answer.headers["Location"]) if answer.is_redirect else None
                elsewhere = moved and session.should_strip_auth(url, moved)
            except (OSError, ValueError) as error:
                reason = next(text for kind, text in _CAUSES if isinstance(error, kind))
                raise Undelivered(reason) from None
            if moved is None:
                for_good = status < 500 and status not in _TRY_LATER
                raise Undelivered(f"it answered with status {status}", for_good=for_good)
            if urlsplit(url).scheme == "https" and urlsplit(moved).scheme != "https":
                raise Undelivered("it redirects to an address without https", for_good=True)
            url, credentials = moved, ("", "") if elsewhere else credentials
    raise Undelivered("it redirects too many times", for_good=True)


class _Session(requests.Session):
    def get_redirect_target(self, resp: requests.Response) -> None:
        """Keeps the library from reading a redirect's body, and from preparing its GET."""


def _as_bytes(credentials: tuple[str, str]) -> Any:
    """As text, a password would have to be Latin-1."""
    return tuple(part.encode() for part in credentials) if any(credentials) else None
