"""The likeliest code page of a text that does not state one.

Statistical detectors need more text than a short sheet has. Here each page is tried with each
language that uses it, and the pair whose words look most like that language's wins.
"""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator

from schemas.sources.languages import LANGUAGES, split

_SAMPLE_BYTES = 2**16
_MOST_WORDS = 500
_SIGNS = "°²’–—€«»“”„…№\u00a0"
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")
_VOWELS = set("аеёиоуыэюяіїєαεηιουωάέήίόύώ")
# The score of a byte that belongs to a common letter, a rare one, and one that cannot be there.
_COMMON, _RARE, _ALIEN = 1.0, 0.8, -2.0
# Western files often mix the names of several languages.
_BORROWED = 0.6
# What a page loses by not being the usual one of its language.
_UNUSUAL = 0.3
_KANA = re.compile("[\u3041-\u30fe]")


def likeliest_page(data: bytes) -> str:
    first = re.search(rb"[\x80-\xff]", data)
    start = data.rfind(b"\n", 0, first.start()) + 1 if first else 0
    sample = data[start : start + _SAMPLE_BYTES]
    if len(sample) == _SAMPLE_BYTES:
        sample = sample.rpartition(b"\n")[0] or sample
    score, page = max(_candidates(sample), key=lambda pair: pair[0])
    runs = len(re.findall(rb"[\x80-\xff]{4}", sample))
    # Chinese and Korean decode as kanji too.
    kanji_alone = page == "euc_jp" and not _KANA.search(sample.decode(page, "replace"))
    if runs > 3 and (score < 0 or (kanji_alone and runs > 30)):
        from charset_normalizer import from_bytes

        best = from_bytes(sample).best()
        return best.encoding if best and not best.encoding.startswith("utf") else "cp1252"
    return page if score > -math.inf else "cp1252"


def _candidates(sample: bytes) -> Iterator[tuple[float, str]]:
    """Of equal scores the first wins, so every language's usual page comes before the others."""
    pairs = [
        (min(rank, 1), page, each.get("letters"), each.get("never"))
        for each in LANGUAGES.values()
        for rank, page in enumerate(split(each.get("pages", "")))
    ]
    for rank, page, letters, never in sorted(pairs, key=lambda pair: pair[0]):
        try:
            text = sample.decode(page, "replace" if letters else "strict")
        except UnicodeDecodeError:
            yield -math.inf, page
            continue
        found = Counter(word for word in _WORD.findall(text) if not word.isascii())
        words = [word for word, _ in found.most_common(_MOST_WORDS)]
        western = page == "cp1252"
        total = sum(_spelt(w, letters, never, western) if letters else _japanese(w) for w in words)
        size = sum(1 + (letters is None) for word in words for each in word if not each.isascii())
        yield total / max(size, 1) - _UNUSUAL * rank, page


def _spelt(word: str, letters: str, never: str | None, western: bool) -> float:
    common = letters.partition(" ")[0]
    own_script = ord(common[0]) > 0x370
    bare = word.strip(_SIGNS)
    latin = sum(each.isascii() for each in bare)
    if own_script:
        vowelless = len(bare) > 3 and not bare.isupper() and _VOWELS.isdisjoint(bare.lower())
        implausible = latin > 0 or vowelless or bare.lower().startswith(("ь", "ъ", "ы", "ς"))
    else:
        implausible = len(bare) > 2 and latin * 4 < len(bare)
    foreign = never is not None and re.search(never, bare.lower()) is not None
    score = 0.0
    for before, each, after in zip(f" {word}", word, f"{word[1:]} ", strict=False):
        if each.isascii():
            continue
        if each in _SIGNS:
            inside = before.isalpha() and after.isalpha() and each not in "’–\u00a0"
            score += _ALIEN if inside else 0.5
        elif implausible or _miscased(before, each, after):
            score += _ALIEN
        elif not foreign and each.lower() in letters:
            score += _COMMON if each.lower() in common else _RARE
        elif own_script or not unicodedata.name(each, "").startswith("LATIN"):
            score += _ALIEN
        else:
            score += _BORROWED if western else -1
    return score


def _miscased(before: str, each: str, after: str) -> bool:
    rises = each.isupper() and before.islower()
    return rises or (each.islower() and after.isupper() and each != "ß")


def _japanese(word: str) -> float:
    """Kana and everyday kanji are likely. An accent and the letter after it can pass for a kanji,
    so one that touches a Latin letter is not."""
    score = 0.0
    for before, each, after in zip(f" {word}", word, f"{word[1:]} ", strict=False):
        if each.isascii():
            continue
        lead = each.encode("cp932", "ignore")[:1]
        if any(near.isascii() and near.islower() for near in (before, after)):
            score += 2 * _ALIEN
        elif len(each.encode("cp932", "ignore")) == 1:
            score += 2 * 0.3
        elif b"\x81" <= lead <= b"\x83" or b"\x88" <= lead <= b"\x98":
            score += 2 * _COMMON
        else:
            score += 2 * (0.3 if b"\x99" <= lead <= b"\xea" else _ALIEN)
    return score
