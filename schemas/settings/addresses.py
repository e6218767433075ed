"""Which service an address of `notify.webhook` belongs to. It is a secret, so nothing quotes it."""

import logging
import re
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qs, urlsplit

if TYPE_CHECKING:
    from apprise import NotifyBase

# Apprise knows the web addresses of many more services. Those may rely on the documented JSON.
_CHAT = re.compile(
    r"https?://(hooks\.slack(-gov)?\.com/services/|chat\.googleapis\.com/|discord\.com/"
    r"|[\w.-]+\.(logic\.azure\.\w+|(power|apps)platform\.(com|(\w+\.)?(microsoft\w*\.)?(us|cn)))"
    r"(:\d+)?/.*/triggers/manual/paths/invoke/?(\?|$))",
    re.I,
)
# Discord gives out more forms of an address than Apprise reads.
_DISCORD = re.compile(
    r"^https?://(?:\w+\.)?discord(?:app)?\.com/api(?:/v\d+)?(/webhooks/[^?]*?)(?:/slack)?(?=\?|$)",
    re.I,
)


def service_at(address: str) -> "NotifyBase | None":
    """None for a web address of the user's own. Raises ValueError if the address is wrong."""
    address = _DISCORD.sub(r"https://discord.com/api\1", address.strip())
    if re.search(r"\s\w+://", address):
        raise ValueError('give several addresses as a list, as in ["https://...", "mailtos://..."]')
    if _CHAT.match(address) or not address.lower().startswith(("http:", "https:")):
        return _known_to_apprise(address)
    try:
        parts = urlsplit(address)
        if parts.hostname and parts.port != 0:
            return None
    except ValueError:
        pass  # Its text would quote a part of the address.
    raise ValueError("its host or port is not valid. In a password, write / ? # as %2F %3F %23")


def _known_to_apprise(address: str) -> "NotifyBase":
    import apprise

    # Its log quotes addresses, and hides only the parts that look like secrets.
    logging.getLogger("apprise").propagate = False
    # Without a mask for them, no message links to Apprise's own pictures.
    asset = apprise.AppriseAsset(app_id="Sounder", image_url_mask="", image_url_logo="")
    with apprise.LogCapture(level=logging.WARNING) as log:
        service: Any = apprise.Apprise.instantiate(address, asset)
        # Apprise goes on without a recipient that it cannot read.
        if service is None or re.search("invalid|dropp", log.getvalue(), re.I):
            raise ValueError(
                "give a whole address that starts with https://, or an address of Apprise such as "
                "mailtos://user:password@example.org?to=you@example.org"
            )
    if service.service_name == "Discord":
        query = parse_qs(address.partition("?")[2])
        service.thread_id = query.get("thread_id", [service.thread_id])[0]
    return service
