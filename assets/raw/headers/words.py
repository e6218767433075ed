"""What a header says beyond a column's name: a unit, a kind of mass, a season, sex or class."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache

from schemas.settings.intake import Layout
from schemas.sources.ages import told_by
from schemas.sources.codes import class_spellings, is_unknown, sex_spellings
from schemas.sources.languages import everywhere
from schemas.sources.source import Source
from schemas.sources.vocabulary import MASS_KINDS, MASS_UNITS, fold, header_key, words
from schemas.sources.words import (
    AREA_UNITS,
    Label,
    class_key,
    known,
    mentioned,
    signed,
    total_label,
    western_year,
)

DATE_HINT = re.compile(r"(?i)[(\[]?[ \-/.]*\b([dmyjaht]+[ \-/.:]+)+[dmyjaht]+\b[)\]]?")

_LINKS = (
    "in",
    "en",
    "de",
    "du",
    "del",
    "di",
    "a",
    "of",
    "the",
    "im",
    "w",
    "v",
    "i",
    "в",
    "po",
    "field",
)
_COUNTING = frozenset(
    {"n", "no", "nb", "number", "nombre", "count", "animals", "head", "stk", "stuck", "anzahl"}
    | {"text", "name", "code", "mf", "fm", "mw", "hhmm", "h", "hours", "persons", "yyyy"}
)
_SEASON = re.compile(
    r"(?<![\d.,])x?((?:19|20)\d\d)(?: ?[-/–_.] ?(\d{4}|\d\d)|\.0)?(?!\d)"
    r"(?:年度?| ?(?:гг?|год|r|rok)\b\.?)?|^(\d\d)/(\d\d)$",
    re.IGNORECASE,
)
_LONGEST_PHRASE = 3


@dataclass(frozen=True)
class Wording:
    """What a header says of a mass or an area. `leftover` are the words that mean nothing here."""

    named: bool
    unit: str | None
    kind: str | None
    leftover: tuple[str, ...]


@cache
def _vocabulary(quantity: str) -> list[tuple[re.Pattern, str, str]]:
    """The pieces that a header may be made of, as pattern, role and meaning; longest first."""
    pieces = [(word, "link", "") for word in _LINKS]
    pieces += [(word, "noun", "") for word in everywhere(quantity)]
    if quantity == "mass":
        pieces += [
            (word, "kind", kind) for kind in ("live", "dressed") for word in everywhere(kind)
        ]
        pieces += [(word, "kind", kind) for word, kind in MASS_KINDS.items()]
    units = MASS_UNITS if quantity == "mass" else AREA_UNITS
    pieces += [(word, "unit", unit) for word, unit in units.items()]
    pieces.sort(key=lambda piece: -len(piece[0]))
    return [
        (re.compile(re.escape(fold(word)) + r"\D{0,5}?" * word.endswith("*")), role, meaning)
        for word, role, meaning in pieces
    ]


def _pieces(word: str, quantity: str, whole: bool = True) -> list[tuple[str, str]] | None:
    """A compound such as Aufbruchgewicht taken apart. Links only ever stand alone."""
    for pattern, role, meaning in _vocabulary(quantity):
        if not pattern.match(word) or (role == "link" and not whole):
            continue
        for end in range(len(word), 0, -1):
            if pattern.fullmatch(word, 0, end) and (role != "link" or end == len(word)):
                rest = _pieces(word[end:], quantity, False) if word[end:] else []
                if rest is not None:
                    return [(role, meaning), *rest]
    return None


@lru_cache(maxsize=4096)
def wording(header: str, quantity: str) -> Wording:
    """`quantity` is "mass" or "area". Two units, two kinds or a negation settle nothing."""
    joined = re.sub(r"\b(sq|square|кв) |(?<=km|mi) (?=2)", r"\1", " ".join(words(header[:200])))
    found: list[tuple[str, str]] = []
    leftover = list(re.findall("[%<>]", header))
    for word in joined.split():
        pieces = _pieces(word, quantity) if len(word) < 40 else None
        found += pieces or []
        leftover += [] if pieces else [word]
    if found[-1:] == [("link", "")] and not leftover:
        # Nothing follows it, so it links nothing: "(a)" may be ares.
        leftover.append(joined.split()[-1])
    units, kinds = (
        {meaning for role, meaning in found if role == each} for each in ("unit", "kind")
    )
    if known("negations").intersection(leftover):
        kinds = set()
    for several in (units, kinds):
        leftover += sorted(several) if len(several) > 1 else []
    return Wording(
        any(role == "noun" for role, _ in found),
        units.pop() if len(units) == 1 else None,
        kinds.pop() if len(kinds) == 1 else None,
        tuple(leftover),
    )


def in_prose(text: str, quantity: str) -> set[str]:
    """Every unit and kind of mass that a title or a description names, unless it denies it."""
    tokens, found = words(text[:500]), set()
    for before, word in zip(("", *tokens), tokens, strict=False):
        if before not in known("negations"):
            pair = wording(f"{before} {word}", quantity) if before in ("sq", "square") else None
            said = pair or wording(word, quantity)
            found |= {said.unit, said.kind}
    found |= {
        meaning
        for pattern, _, meaning in _vocabulary(quantity)
        if pattern.pattern >= "\u3000" and pattern.search(fold(text[:500]))
    }
    return set(filter(None, found))


def is_hint(cell: str) -> bool:
    """Whether a cell only says how the column is written: (kg), dd/mm/yyyy, M/F."""
    if DATE_HINT.fullmatch(cell) or fold(cell) in _COUNTING or cell.strip("()[] ") in ("%", "-"):
        return True
    readings = (wording(cell, quantity) for quantity in ("mass", "area"))
    return any((each.unit or each.kind) and not (each.leftover or each.named) for each in readings)


def says_percent(header: str) -> bool:
    return "%" in header or "percent" in words(header)


def changes_meaning(header: str) -> list[str]:
    """Words by which a column may not be what it is mapped to: per, not, 1000, kg."""
    flags = known("negations") | known("scales") | {"1000", "000", "x100", "kg", "lb", "ha"}
    return [
        *re.findall(r"%|(?<=[(\[])t(?=[)\]])|\btonnes\b", header),
        *(word for word in words(header) if word in flags),
        *mentioned(header, "thousands"),
        *mentioned(header, "plans"),
    ]


@dataclass
class Labels:
    """What a header says of the figures below it.

    values: for our columns, the text that the figures take.
    measure: it names the figures themselves, as "shot" does.
    """

    values: dict[str, str] = field(default_factory=dict)
    measure: bool = False
    total: bool = False
    unknown: bool = False
    age: str | None = None

    @property
    def narrows(self) -> bool:
        return bool(self.values or self.unknown or self.age)


class Labeller:
    def __init__(
        self,
        source: Source,
        layout: Layout,
        classes: Sequence[str],
        measures: set[str],
        by_age: bool = False,
    ) -> None:
        """`measures` are the header keys of the source's measure."""
        self.measures = measures
        self.seasons = "season" in source.key or bool(source.figures)
        self.ages = not self.seasons and not source.key
        self.finer_ages = by_age and source.holds_counts
        self.codes: dict[str, str] = {}
        if source.measure in ("count", "bag"):
            self.codes = dict.fromkeys(class_spellings(classes), "size_class")
            self.codes |= dict.fromkeys(sex_spellings(), "sex")
            for name in ("sex", "size_class"):
                self.codes |= {class_key(text): name for text in layout.codes.get(name, {}) if text}
        given = layout.across if isinstance(layout.across, dict) else {}
        self.given = {
            signed(header): {name: str(value) for name, value in values.items()}
            for header, values in given.items()
        }

    def labels(self, levels: Sequence[str]) -> Labels | None:
        """None unless every word is understood."""
        found = Labels()
        if (whole := self.given.get(signed(" ".join(levels)))) is not None:
            return Labels(dict(whole), unknown=not whole)
        understood = all(self._read(level, found) for level in levels)
        return found if levels and understood else None

    def _read(self, text: str, found: Labels) -> bool:
        if self._phrase(text, found):
            return True
        text = unicodedata.normalize("NFKC", text)
        # R1 and H30 alone could be districts.
        text = text if text.isascii() else western_year(text)
        if self.seasons and (match := _SEASON.search(text)) and "season" not in found.values:
            start, end = match[1] or match[3], match[2] or match[4]
            if end and int(end[-2:]) != (int(start) + 1) % 100:
                return False
            found.values["season"] = f"{start}/{end}" if end else start
            text = f"{text[: match.start()]} {text[match.end() :]}"
        tokens = [
            each for each in re.split(r"[\s_,;:/()\[\]]+|(?<!\d)[.-]|[.-](?!\d)", text) if each
        ]
        while tokens:
            for size in range(min(_LONGEST_PHRASE, len(tokens)), 0, -1):
                if self._phrase(" ".join(tokens[:size]), found):
                    del tokens[:size]
                    break
            else:
                idle = ("of", "de", "season", "age", *["kg"] * ("size_class" in found.values))
                if fold(tokens.pop(0)) not in (*_COUNTING, *idle):
                    return False
        return True

    def _phrase(self, text: str, found: Labels) -> bool:
        if (values := self.given.get(signed(text))) is not None:
            found.values |= values
        elif (name := self.codes.get(class_key(text))) and name not in found.values:
            found.values[name] = text
        elif self.finer_ages and "size_class" not in found.values and told_by(text):
            found.values["size_class"] = text
        elif total_label(text) in ((Label.PLAIN, ""), (Label.PERHAPS, "")):
            found.total = True
        elif header_key(text) in self.measures and "%" not in text:
            found.measure = True
        elif self.codes and is_unknown(text):
            found.unknown = True
        elif self.ages and fold(text) in known("young") | known("adult"):
            found.age = "young" if fold(text) in known("young") else "adult"
        else:
            return False
        return True
