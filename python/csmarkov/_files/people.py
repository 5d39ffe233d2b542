"""Files with a state for each person: respondents of surveys, and panels."""

import re

import numpy as np

from .._data.labels import counted
from .._support import DataError, DataWarning, warn
from .grid import Floats, Mask, TextCells
from .labels import group_names, one_spelling
from .numbers import NumberStyle
from .options import Options
from .records import Field
from .text import key, quoted, quoted_listing
from .vocabulary import DASHES, MISSING, is_total

_CODE = re.compile("[A-Z]{2}")
_ERROR_VALUE = re.compile(r"#(REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!)")
_MOST_LABELS = 1000


def answers(field: Field, options: Options, notes: list[str]) -> TextCells:
    """Each record's state, with "" where it is missing."""
    cells = field.text
    if len(cells.texts) > _MOST_LABELS:
        raise DataError(
            f"{quoted(field.name)} has {len(cells.texts):,} different values, such as "
            f"{quoted_listing(cells.texts, 3)}: too many for states. Name the right column with "
            "state=, or cut the values into classes first"
        )
    marks = [text for text in cells.texts if _is_missing(text, cells.texts, field, options)]
    if marks:
        missing = counted(int(cells.test(marks.__contains__).sum()), "state")
        notes.append(f"{missing} missing: {quoted_listing(marks)}")
    if len(marks) == len(cells.texts):
        raise DataError(f"every state is missing, starting from {field.place(0)}")
    cells = one_spelling(cells.map(lambda text: "" if text in marks else text), options, notes)
    labels = [text for text in cells.texts if text]
    names = dict(zip(labels, group_names(labels, options), strict=True))
    return cells.map(lambda text: names.get(text, ""))


def _is_missing(text: str, labels: list[str], field: Field, options: Options) -> bool:
    if key(text) in options.missing or not text:
        return True
    if options.names_state(text) or (key(text) in DASHES and "+" in labels):
        return False
    if key(text) in MISSING:
        return True
    is_na = key(text) == "na"
    if not (is_na or key(text) == "total" or _ERROR_VALUE.fullmatch(text)):
        return False
    advice = (
        f"{quoted(text)} in {field.place(field.text.first(text))} may or may not be a state; "
        f"say which with missing={text!r} or by listing it in states="
    )
    if not is_na or any(_CODE.fullmatch(label) for label in labels if label != text):
        raise DataError(advice)
    warn(f"{advice}. It was read as missing.", DataWarning)
    return True


def amounts(field: Field, noun: str, is_used: Mask, style: NumberStyle) -> Floats:
    numbers = style.parse_cells(field.cells)
    bad = is_used & ~(np.isfinite(numbers) & (np.nan_to_num(numbers) >= 0))
    if bad.any():
        position = int(np.argmax(bad))
        raise DataError(
            f"{field.place(position)} has {quoted(field.cells[position])}, which is not a {noun}; "
            f"correct it, or leave such rows out with where='{field.name}!={field.cells[position]}'"
        )
    return numbers


def refuse_bad_ids(field: Field) -> None:
    if not isinstance(field.cells, TextCells):
        return
    for text in field.cells.texts:
        if not text or (text[0].isalpha() and text[-1].isalpha() and is_total(text)):
            position = field.cells.first(text)
            raise DataError(
                f"{field.place(position)} has {quoted(text) if text else 'nothing'} in place of "
                "a person's id; correct it, or choose the people's rows with rows="
            )
