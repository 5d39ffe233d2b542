"""Numbers as tables print them: "1,234.5", "1 234,5", "45%", "32.1 u", "[12]"."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from .._support import DataError
from .grid import Cells, Floats, NumberCells
from .text import StoredNumber, quoted

# Flags are Eurostat's letters, stars and notes. Brackets warn of a small base.
_NUMBER = re.compile(
    r"(?P<open>[\[(])?(?P<digits>[-+]?(?:\d[\d.,' ]{0,40}?|[.,]\d+)(?:[eE][-+]?\d{1,3})?)"
    r" ?(?P<percent>%)?(?(open)[\])])(?P<flag> [bdefprsu]{1,3}| ?[*†‡]+| ?\[[\w ,]+\])?",
    re.ASCII,
)
# A quick way for columns of a million weights: no thousands group has 1, 2 or over 3 digits.
_FRACTION = re.compile(r"\d+([.,])(?:\d\d?|\d{4,})", re.ASCII)
_SUPERSCRIPTS = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹]+")


def _spelling(point: str, thousands: str) -> re.Pattern[str]:
    groups = rf"[1-9]\d{{0,2}}(?:[{thousands}' ]\d{{2,3}})*[{thousands}' ]\d{{3}}"
    return re.compile(rf"[-+]?(?:(?:\d+|{groups})(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][-+]?\d+)?")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


def _match(text: str) -> re.Match[str] | None:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", _SUPERSCRIPTS.sub("*", text))
        text = text.replace("\N{MINUS SIGN}", "-").replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
    return _NUMBER.fullmatch(text)


def _possible_marks(text: str) -> list[str]:
    """The decimal marks with which this text is a number."""
    if fraction := _FRACTION.fullmatch(text):
        return [fraction[1]]
    found = _match(text)
    if found is None:
        return []
    return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(found["digits"])]


def has_number(text: str) -> bool:
    return bool(_possible_marks(text))


def is_flagged(text: str) -> bool:
    found = _match(text)
    return found is not None and bool(found["flag"] or found["open"])


@dataclass(frozen=True)
class NumberStyle:
    """One decimal mark for a whole table."""

    decimal: str

    def parse(self, text: str) -> float:
        """The number, or NaN."""
        if text.isdecimal():
            return float(text)
        if isinstance(text, StoredNumber):
            return float(text.removesuffix("%"))
        if (fraction := _FRACTION.fullmatch(text)) and fraction[1] == self.decimal:
            return float(text.replace(",", "."))
        found = _match(text)
        if found is None or not _SPELLINGS[self.decimal].fullmatch(found["digits"]):
            return np.nan
        digits = re.sub("[,' ]" if self.decimal == "." else "[.' ]", "", found["digits"])
        return float(digits.replace(",", "."))

    def parse_cells(self, cells: Cells) -> Floats:
        if isinstance(cells, NumberCells):
            if self.decimal == "." or cells.numbers.dtype.kind == "i":
                return cells.numbers.astype(np.float64)
            raise DataError("decimal=',' was given, but the numbers have decimal points")
        return np.array([self.parse(text) for text in cells.texts], dtype=np.float64)[cells.codes]


def find_style(
    columns: Iterable[tuple[Cells, Callable[[int], str]]], comma_separated: bool, notes: list[str]
) -> NumberStyle:
    """Settle the decimal mark from the cells that allow only one. Each column names its places."""
    proofs: dict[str, str] = {}
    for cells, place in columns:
        if isinstance(cells, NumberCells):
            continue
        for text in cells.texts:
            if ("." in text or "," in text) and not isinstance(text, StoredNumber):
                marks = "".join(_possible_marks(text))
                if marks not in proofs:
                    proofs[marks] = f"{quoted(text)} in {place(cells.first(text))}"
    if "." in proofs and "," in proofs:
        raise DataError(
            f"{proofs['.']} has a decimal point, but {proofs[',']} has a decimal comma; "
            "correct one of them"
        )
    if "," in proofs:
        notes.append("decimal commas")
        return NumberStyle(",")
    if ".," in proofs and "." not in proofs and not comma_separated:
        raise DataError(
            f"{proofs['.,']} could have a decimal mark or a thousands separator; "
            "name the decimal mark with decimal='.' or decimal=','"
        )
    return NumberStyle(".")
