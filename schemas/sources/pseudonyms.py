"""What stands in for a text that may be a person's name. Equal texts get equal pseudonyms."""

import hashlib
import re

from schemas.sources.vocabulary import MISSING, same_text
from schemas.sources.words import ALL, ERROR_CELL, UNCALCULATED, WITHHELD

PSEUDONYM = r"^\(withheld [0-9a-f]{8}-[0-9a-f]{4}\)$"
# Python's `re` has no classes of letters.
_NO_NAME = re.compile("|".join([PSEUDONYM, ERROR_CELL.replace(r"\p{Lu}", "A-ZÀ-ÞА-Я")]))


def may_be_name(text: str) -> bool:
    """Anything with letters, but for a lone Latin one and the marks of an empty or broken cell."""
    letters = "".join(filter(str.isalpha, text))
    return not (
        (len(letters) < 2 and letters.isascii())
        or text.lower() in MISSING
        or text in (ALL, UNCALCULATED, WITHHELD)
        or _NO_NAME.search(text)
    )


def pseudonym(text: str) -> str:
    """Its first part disregards case, as corrections do. The second tells spellings apart."""
    if not may_be_name(text):
        return text
    loose, exact = (hashlib.sha256(each.encode()).hexdigest() for each in (same_text(text), text))
    return f"(withheld {loose[:8]}-{exact[:4]})"


def likeness(text: str) -> str:
    """The same for a text in any case, and for its pseudonym."""
    hidden = pseudonym(text)
    return hidden.partition("-")[0] if re.match(PSEUDONYM, hidden) else same_text(text)
