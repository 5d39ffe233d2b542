"""Tidying and comparing the text of cells, and quoting it in messages."""

import re
import unicodedata
from collections.abc import Iterable

_INVISIBLE = re.compile(
    "\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\xad\u200b\u200e\u200f\u2060\ufeff]"
)
_FOOTNOTE_MARK = re.compile(r"(?<=\S)\s*(\[notes? ?[\w, ]+\]|\[\d{1,2}\]|\(notes? \w+\))", re.I)
_PERCENT_MARK = re.compile(r"^% ?(?=[^\W\d])|(?<=\S) ?[(\[](in )?%[)\]]$|(?<=[^\W\d]),? ?%$")


class StoredNumber(str):
    """A number that a workbook holds as a number: its point is a decimal point for certain."""

    __slots__ = ()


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
    text = unicodedata.normalize("NFKC", bare(tidy(str(label)))).casefold()
    text = text.replace("\N{EN DASH}", "-").replace("\N{MINUS SIGN}", "-")
    return text[:-1] if text.endswith(".") and text[-2:-1].isalpha() else text


def without_point(text: str) -> str:
    """A column of codes with gaps is saved by pandas as 1.0, 2.0."""
    return text[:-2] if text.endswith(".0") and text[:-2].lstrip("-").isdecimal() else text


def is_whole_number(text: str) -> bool:
    """Whether nothing is lost by holding the text as an integer, as it would be with "007"."""
    return re.fullmatch(r"0|-?[1-9][0-9]{0,17}", text) is not None


def quoted(text: str) -> str:
    return repr(text if len(text) <= 50 else text[:47] + "...")


def listing(items: Iterable[str], limit: int = 8) -> str:
    """The items with commas between, cut short after `limit`."""
    items = list(items)
    more = f" and {len(items) - limit} more" if len(items) > limit else ""
    return ", ".join(items[:limit]) + more


def quoted_listing(texts: Iterable[str], limit: int = 8) -> str:
    return listing(map(quoted, texts), limit)


def ranges(numbers: Iterable[int]) -> list[str]:
    """Ascending numbers as runs: ["1-3", "7"]."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return [f"{first}-{last}" if last > first else f"{first}" for first, last in runs]


def column_letter(index: int) -> str:
    """A spreadsheet's name for the column with this index from zero."""
    quotient, remainder = divmod(max(int(index), 0), 26)
    return (column_letter(quotient - 1) if quotient else "") + chr(ord("A") + remainder)
