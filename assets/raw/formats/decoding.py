"""The bytes of a text file made into UTF-8 with plain line ends."""

import codecs
import re
from dataclasses import dataclass
from itertools import islice

import chardet

from assets.raw.shared.grid import Refusal

_UTF8 = ("ascii", "utf-8", "utf-8-sig")
_UNICODE = (*_UTF8, "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be")
# In Chinese and Japanese pages, the later bytes of a character may be those of digits or signs.
_FROM_AN_ACCENT = re.compile(rb"[\x80-\xff][0-9@-~\x80-\xff]*")
_MOST_WORDS = 20_000
_NO_TEXT = "it is not a table, or it is damaged. Copy it again, or save it as CSV or xlsx."


@dataclass(frozen=True)
class Text:
    """assumed: the encoding is a code page that neither the file nor the settings state."""

    utf8: bytes
    encoding: str
    assumed: bool = False


def decode(data: bytes, declared: str | None) -> Text:
    """Unicode comes first, so a setting meant for the old files does not garble the new ones."""
    encoding = _detected(data, declared) or declared
    if encoding is None:
        raise Refusal("unreadable_file", _NO_TEXT)
    utf8 = _recoded(data, encoding)
    while utf8.startswith(codecs.BOM_UTF8):
        utf8 = utf8[len(codecs.BOM_UTF8) :]
    utf8 = utf8.removesuffix(b"\x1a")
    # A few NULs are an export's padding; a run of them is a part that was never written.
    zeroed = b"\0" in utf8 and b"\0" * 64 in utf8
    if zeroed or len(re.findall(rb"[\x01-\x08\x0e-\x1a]", utf8[:4096])) > 8:
        raise Refusal("unreadable_file", _NO_TEXT)
    if b"\0" in utf8:
        utf8 = utf8.replace(b"\0", b"")
    if b"\r" in utf8:
        utf8 = utf8.replace(b"\r\n", b"\n")
    if b"\r" in utf8:
        # Old Macs end a line with a lone return, and some programs with two and a feed.
        utf8 = utf8.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    name = "utf-8" if encoding in _UTF8 else encoding
    return Text(utf8, name, assumed=not declared and encoding not in _UNICODE)


def _detected(data: bytes, declared: str | None) -> str | None:
    """Beside a declared code page, the only question is whether the file is Unicode."""
    sample = _sample(data)
    return chardet.detect(
        sample,
        encoding_era=chardet.EncodingEra.MODERN_WEB,
        max_bytes=len(sample) or 1,
        include_encodings=_UNICODE if declared else None,
        no_match_encoding=None,
        prefer_superset=False,
        compat_names=False,
    )["encoding"]


def _sample(data: bytes) -> bytes:
    """The words that are not plain ASCII. chardet's models are of prose and weigh only the first
    16 kB, so among a sheet's dates and figures it takes French names for Czech or Chinese."""
    if b"\0" in data[:1000]:
        # Text with several bytes to each letter cannot be cut into words before it is decoded.
        return data
    words = []
    for found in islice(_FROM_AN_ACCENT.finditer(data), _MOST_WORDS):
        before = data[max(found.start() - 30, 0) : found.start()]
        words.append(re.split(rb"[^A-Za-z]", before)[-1] + found[0] + b" ")
    return b"".join(dict.fromkeys(words))


def _recoded(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeError as error:
        raise Refusal(
            "unreadable_file",
            f"it is not valid {encoding} at byte {getattr(error, 'start', 0):,}. "
            "Copy it again, or set `encoding` for it in study.toml.",
        ) from None
