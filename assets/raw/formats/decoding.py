"""The bytes of a text file made into UTF-8 with plain line ends."""

import codecs
import re
from dataclasses import dataclass

from assets.raw.formats.code_pages import likeliest_page
from assets.raw.shared.grid import Refusal

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STEP = 2**24

codecs.register_error(
    "sounder-cp1252",
    lambda error: (
        error.object[error.start : error.end].decode("cp1252", "replace"),  # type: ignore
        error.end,  # type: ignore
    ),
)


@dataclass(frozen=True)
class Text:
    utf8: bytes
    encoding: str
    assumed: bool = False


def decode(data: bytes, declared: str | None) -> Text:
    """What the file marks comes first, then the setting, then the likeliest code page."""
    text = _to_utf8(data, declared)
    utf8 = text.utf8
    while utf8.startswith(codecs.BOM_UTF8):
        utf8 = utf8[len(codecs.BOM_UTF8) :]
    utf8 = utf8.removesuffix(b"\x1a")
    # A few NULs are an export's padding; a run of them is a part that was never written.
    zeroed = b"\0" in utf8 and b"\0" * 64 in utf8
    if zeroed or len(re.findall(rb"[\x01-\x08\x0e-\x1a]", utf8[:4096])) > 8:
        raise Refusal(
            "unreadable_file",
            "it is not a table, or it is damaged. Copy it again, or save it as CSV or xlsx.",
        )
    if b"\0" in utf8:
        utf8 = utf8.replace(b"\0", b"")
    if b"\r" in utf8:
        utf8 = utf8.replace(b"\r\n", b"\n")
    if b"\r" in utf8:
        # Old Macs end a line with a lone return, and some programs with two and a feed.
        utf8 = utf8.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return Text(utf8, text.encoding, text.assumed)


def _to_utf8(data: bytes, declared: str | None) -> Text:
    if wide := _wide_encoding(data):
        return _recode(data, wide)
    # A code page's accents are next to never valid UTF-8, so a setting meant for the old files
    # does not garble the new ones.
    if _is_utf8(data):
        return Text(data, "utf-8")
    if declared:
        return _recode(data, declared)
    if data.startswith(codecs.BOM_UTF8) or re.search(rb"[a-z]\xc3[\xa0-\xbf]", data):
        return Text(data.decode("utf-8", "sounder-cp1252").encode(), "utf-8 and cp1252", True)
    page = likeliest_page(data)
    return Text(data.decode(page, "replace").encode(), page, True)


def _recode(data: bytes, encoding: str) -> Text:
    try:
        return Text(data.decode(encoding).encode(), encoding)
    except UnicodeError as error:
        raise Refusal(
            "unreadable_file",
            f"it is not valid {encoding} at byte {getattr(error, 'start', 0):,}. "
            "Copy it again, or set `encoding` for it in study.toml.",
        ) from None


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.3 * len(head) and min(even, odd) < 0.05 * len(head):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _STEP):
            decoder.decode(data[start : start + _STEP], final=start + _STEP >= len(data))
    except UnicodeDecodeError:
        return False
    return True
