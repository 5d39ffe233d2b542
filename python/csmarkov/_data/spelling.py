"""The grammar of labels: which spellings are one label, and which mean a total or a gap."""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache

_INVISIBLE = re.compile(
    "\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\xad\u200b\u200e\u200f\u2060\ufeff]"
)
_FOOTNOTE_MARK = re.compile(r"(?<=\S)\s*(\[notes? ?[\w, ]+\]|\[\d{1,2}\]|\(notes? \w+\))", re.I)
_PERCENT_MARK = re.compile(r"^% ?(?=[^\W\d])|(?<=\S) ?[(\[](in )?%[)\]]$|(?<=[^\W\d]),? ?%$")
_TOTAL = re.compile(
    r"(grand |row |column )?(totals?|totale|sum|summe|insgesamt|gesamt|overall|all|both sexes|_t)"
    r"( (persons|people|adults|respondents|ages|years|waves|states|categories|count|\(.*\)))?:?"
    r"|(_t:|total -) .*"
)
DASHES = frozenset(["-", "--", "\N{EM DASH}"])
# With Stata's and SAS's ".a" to ".z", and TraMineR's "*" and "%".
_MISSING = re.compile(r"|--?|\u2014|\.{1,3}|[:?*%]|#?n/a|n\.a|<na>|nan|null|\\n|\.[a-z_]")


def tidy(text: str) -> str:
    """Drop stray spaces and invisible characters, and compose accents."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


def bare(text: str) -> str:
    """A label without its footnote mark and its unit: "% obese [note 2]" is "obese"."""
    if "[" in text or "(" in text:
        text = _FOOTNOTE_MARK.sub("", text)
    return _PERCENT_MARK.sub("", text) if "%" in text else text


def has_percent_mark(text: str) -> bool:
    return _PERCENT_MARK.search(_FOOTNOTE_MARK.sub("", text)) is not None


def key(label: object) -> str:
    """What two spellings of one label have in common."""
    return _key(str(label))


@lru_cache(maxsize=1 << 14)
def _key(text: str) -> str:
    text = unicodedata.normalize("NFKC", bare(tidy(text))).casefold()
    text = text.replace("\N{EN DASH}", "-").replace("\N{MINUS SIGN}", "-")
    return text[:-1] if text.endswith(".") and text[-2:-1].isalpha() else text


def without_point(text: str) -> str:
    """A column of codes with gaps is saved by pandas as 1.0, 2.0."""
    return text[:-2] if text.endswith(".0") and text[:-2].lstrip("-").isdecimal() else text


def whole_or_text(labels: list[str]) -> list[int] | list[str]:
    """Integers if nothing is lost by that, as it would be with "007" or "1.10"."""
    is_whole = all(map(re.compile(r"0|-?[1-9][0-9]{0,17}").fullmatch, labels))
    return list(map(int, labels)) if is_whole else labels


def is_total(label: object) -> bool:
    return isinstance(label, str) and _TOTAL.fullmatch(key(label)) is not None


def totals_among(groups: Collection[str]) -> list[str]:
    """With "All children" beside "Boys" and "Girls", but not "All men" beside "All women"."""
    wholes = [x for x in groups if re.match(r"all (?!other)", key(x))]
    return list(filter(is_total, groups)) or wholes * (len(wholes) == 1)


def is_missing_mark(label: object, others: Collection[object] = ()) -> bool:
    """Whether this is a mark for a gap. "-" beside "+", or "*" beside "**", is a state."""
    if not isinstance(label, str) or _MISSING.fullmatch(key(label)) is None:
        return False
    return not ((key(label) in DASHES and "+" in others) or (label == "*" and "**" in others))
