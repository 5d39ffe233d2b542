"""Numbers as tables print them: "1,234.5", "1 234,5", "45%", "32.1 u", "[12]"."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from .._data.arrays import Array, Floats, used
from .._data.labels import quoted
from .._data.spelling import is_missing_mark, key
from .._data.time_text import is_wave_label, without_marks
from .._support import Answer, DataError, question
from .cells import Field, StoredNumber

# Flags are Eurostat's letters, stars and notes. Brackets warn of a small base.
_NUMBER = re.compile(
    r"(?P<open>[\[(])?(?P<digits>[-+]?(?:\d[\d.,' ]{0,40}?|[.,]\d+)(?:[eE][-+]?\d{1,3})?)"
    r" ?(?P<percent>%)?(?(open)[\])])(?P<flag> [bdefprsu]{1,3}| ?[*†‡]+| ?\[[\w ,]+\])?",
    re.ASCII,
)
# A quick way for columns of a million weights: no thousands group has 1, 2 or over 3 digits.
_FRACTION = re.compile(r"\d+([.,])(?:\d\d?|\d{4,})", re.ASCII)
_NOT_SHOWN = re.compile(r"na|none|suppressed|[/cuxz]|\*+|\[[a-z]{1,3}\]|: ?[a-z]{1,3}")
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


def is_time(text: str) -> bool:
    return len(text) <= 60 and (has_number(without_marks([text])[0]) or is_wave_label(text))


def is_no_value(text: str) -> bool:
    """Whether a cell among numbers holds one of the usual marks for a missing value."""
    return is_missing_mark(text) or _NOT_SHOWN.fullmatch(key(text)) is not None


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

    def parse_field(self, field: Field) -> Floats:
        if self.decimal == "." and (plain := _plain_labels(field)) is not None:
            with suppress(ValueError):  # NumPy is quicker, where it can read every label
                numbers: Floats = plain.astype(np.float64).take(field.values)
                return numbers
        return field.each(np.array([self.parse(text) for text in field.texts], dtype=np.float64))


def _plain_labels(field: Field) -> Array | None:
    """Its many labels, if those in use have nothing but digits and points. Others become NaN."""
    if not field.is_bytes:
        return None
    labels = np.where(used(field.values, len(field.labels)), field.labels, b"")
    is_plain = not labels.tobytes().translate(None, b"0123456789.\0")
    return np.where(labels == b"", b"nan", labels) if is_plain else None


def find_style(fields: Iterable[Field], is_comma_separated: bool, notes: list[str]) -> NumberStyle:
    """Settle the decimal mark from the cells that allow only one."""
    proofs: dict[str, tuple[Field, str]] = {}
    for field in fields:
        is_settled = ["."] in map(_possible_marks, field.sample) and _plain_labels(
            field
        ) is not None
        for text in field.sample if is_settled else field.texts:
            if ("." in text or "," in text) and not isinstance(text, StoredNumber):
                proofs.setdefault("".join(_possible_marks(text)), (field, text))

    def proof(marks: str) -> str:
        field, text = proofs[marks]
        return f"{quoted(text)} in {field.place(text)}"

    if "." in proofs and "," in proofs:
        raise DataError(
            f"{proof('.')} has a decimal point, but {proof(',')} has a decimal comma; correct one"
        )
    if "," in proofs:
        notes.append("decimal commas")
        return NumberStyle(",")
    if ".," in proofs and "." not in proofs and not is_comma_separated:
        values = {mark: NumberStyle(mark).parse(proofs[".,"][1]) for mark in ".,"}
        raise question(
            f"{proof('.,')} could have a decimal mark or a thousands separator",
            *(Answer(f"If it is {x:.10g}", {"decimal": mark}) for mark, x in values.items()),
        )
    return NumberStyle(".")
