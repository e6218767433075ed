"""Words that people write in sheets, and the comparison that disregards how they typed them."""

import re
import unicodedata
from functools import lru_cache

from schemas.sources.languages import everywhere

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "#n/a", "<na>", "nan", "null", "(null)", "\\n", "n/d", "n.d."}
    | {"-", "--", "---", "–", "—", ".", "?", "??", "???", "/"}
    | {"#nv", "#n/d", "#n/b", "#н/д", "#saknas!", "#není_k_dispozici"}
)
# Missing too, except where they could be a name or a code.
UNKNOWN = frozenset(
    {"unknown", "unk", "u", "undetermined", "notassessed", "notrecorded", "notweighed", "missing"}
    | {"none", "nd", "nr", "nc", "inconnu", "inconnue", "indetermine", "indeterminee", "ind"}
    | {"nonrenseigne", "nonpese", "nonevalue", "onbekend", "unbekannt"}
)
UNTAGGED = frozenset(
    {"none", "no", "no tag", "untagged", "unmarked", "unknown", "lost", "illegible"}
    | {"non", "sans", "aucun", "aucune", "non marqué", "inconnu", "perdue", "illisible"}
    | {word.lower() for word in everywhere("untagged")}
)
DATE_PARTS = (
    ("year", "yr", "annee", "an"),
    ("month", "mois"),
    ("day", "jour"),
)
MASS_UNITS = {
    **dict.fromkeys(("kg", "kgs", "kilo", "kilos", "kilograms", "kilogrammes", "кг"), "kg"),
    **dict.fromkeys(("g", "gr", "grams", "grammes", "gramm", "gram", "г"), "g"),
    **dict.fromkeys(("lb", "lbs", "pound", "pounds"), "lb"),
}
KILOGRAMS = {"kg": 1.0, "g": 0.001, "lb": 0.45359237}
MASS_KINDS = {
    **dict.fromkeys(("live", "vif", "plein", "entier"), "live"),
    **dict.fromkeys(("dressed", "gutted", "eviscerated", "vide", "eviscere"), "dressed"),
}
MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "january jan janvier janv",
            "february feb fevrier fevr fev",
            "march mar mars",
            "april apr avril avr",
            "may mai",
            "june jun juin",
            "july jul juillet juil",
            "august aug aout aou",
            "september sep sept septembre",
            "october oct octobre",
            "november nov novembre",
            "december dec decembre",
        ),
        start=1,
    )
    for name in names.split()
}

_FILLERS = frozenset({"of", "the", "in", "de", "du", "des", "d", "l", "la", "le", "en"})
_COUNTERS = frozenset({"n", "nb", "nbr", "nbre", "no", "num", "number", "nombre"})


@lru_cache(maxsize=65536)
def words(text: str) -> tuple[str, ...]:
    """Lower-case words without accents: "Unité_de gestion" gives unite, de, gestion."""
    plain = unicodedata.normalize("NFKD", text.casefold().replace("œ", "oe").replace("º", " "))
    bare = "".join(letter for letter in plain if not unicodedata.combining(letter))
    return tuple(re.findall(r"[^\W_]+|[♀♂]", bare))


def fold(text: str) -> str:
    """A word or phrase with case, accents, spaces and punctuation taken away."""
    return "".join(words(text)) or text.strip()


def same_text(text: str) -> str:
    """A cell's text with only case and stray spaces taken away."""
    return " ".join(unicodedata.normalize("NFC", text).replace("’", "'").lower().split())


def header_key(header: str, *, counted: bool = False) -> str:
    """What identifies a header. If `counted`, a leading "number of" is dropped as well."""
    kept = [word for word in words(header) if word not in _FILLERS]
    if counted and len(kept) > 1 and kept[0] in _COUNTERS:
        kept = kept[1:]
    return "".join(kept)
