"""Handing one message to Apprise, for mail or for a chat service."""

import html
import json
import logging
import re
from typing import Any

from apprise import Apprise, NotifyFormat, NotifyType, OverflowMode

from pipelines.refresh import webhook

_TYPES = {"failed": NotifyType.FAILURE, "incomplete": NotifyType.WARNING, "ok": NotifyType.SUCCESS}
_CUT = " [cut short]"
_MOST_BYTES_FOR_TEAMS = 28_000


def deliver(service: Any, message: dict[str, Any]) -> None:
    """Apprise tells an answer's status only in its log, of which nothing else may be shown."""
    statuses: list[str] = []
    send = service.send

    def send_once(*arguments: Any, **options: Any) -> bool:
        statuses.clear()
        return send(*arguments, **options) or set(statuses) == {str(webhook.SEE_OTHER)}

    service.send = send_once
    # Apprise would follow a redirect with a GET, which has no message, and call that a success.
    service.redirects = service.optional = False
    service.retry, service.wait = len(webhook.PAUSES_SECONDS), max(webhook.PAUSES_SECONDS)
    service.socket_connect_timeout = max(service.socket_connect_timeout, webhook.TIMEOUT_SECONDS)
    service.socket_read_timeout = max(service.socket_read_timeout, webhook.TIMEOUT_SECONDS)
    content = _content(service, message)
    if not Apprise(service).notify(
        **content,
        notify_type=_TYPES[message["status"]],
        log_level=logging.WARNING,
        log_callback=lambda entry, _: statuses.extend(re.findall(r"error=(\d{3})", entry.message)),
    ):
        raise webhook.Undelivered(
            f"it answered with status {statuses[-1]}"
            if statuses
            else "it could not be reached, or it refused the password, a recipient or the message"
        )


def _content(service: Any, message: dict[str, Any]) -> dict[str, Any]:
    """Names from the users' files are in the text, so none of it may be read as markup."""
    problems = [problem for problem in message["problems"] if not message["text"].endswith(problem)]
    text = "\n\n".join([message["text"], f"Study: {message['study']}", *problems])
    text = text.encode(errors="replace").decode()
    kind = type(service).__name__
    if kind == "NotifyEmail":
        subject = _within(text.splitlines()[0], 200)
        return {"title": subject, "body": text, "body_format": NotifyFormat.TEXT}
    if kind in ("NotifyDiscord", "NotifyGoogleChat"):
        # Apprise escapes nothing for Discord, and Google Chat has no escapes. Both have blocks of
        # code, and a space without width breaks up a mention.
        text = re.sub("[@<]", "\\g<0>\u200b", text.replace("`", "'"))
        return {"body": f"```\n{_within(text, service.body_maxlen - 8)}\n```"}
    if kind == "NotifyWorkflows":
        _add_fields(service, message)
    elif service.overflow_mode == OverflowMode.UPSTREAM:
        service.overflow_mode = OverflowMode.TRUNCATE
    if kind == "NotifySlack":
        service.use_blocks = True  # Only a block can be declared plain text.
    if service.overflow_mode == OverflowMode.TRUNCATE or kind == "NotifyWorkflows":
        text = _within(text, service.body_maxlen)
        while kind == "NotifySlack" and len(html.escape(text, quote=False)) > service.body_maxlen:
            text = _within(text, len(text.encode()) * 9 // 10)
    return {"body": text, "body_format": NotifyFormat.TEXT}


def _add_fields(service: Any, message: dict[str, Any]) -> None:
    """A flow of the user's own has the same kind of address as Teams, and reads the JSON."""
    card = service.gen_payload

    def with_fields(**options: Any) -> Any:
        if not (payload := card(**options)):
            return payload
        if len(json.dumps(message | payload)) <= _MOST_BYTES_FOR_TEAMS:
            return message | payload
        text, *problems = (_within(each, 400) for each in [message["text"], *message["problems"]])
        return message | {"text": text, "problems": problems[:8]} | payload

    service.gen_payload = with_fields


def _within(text: str, limit: int) -> str:
    """Services count characters in different ways, but none finds more than there are bytes."""
    content = text.encode(errors="replace")
    if len(content) <= limit or limit <= len(_CUT):
        return text
    return content[: limit - len(_CUT)].decode(errors="ignore") + _CUT
