"""The marks of a panel's observations that are free of error."""

import re
from typing import Any

import numpy as np

from .._support import DataError
from .arrays import Array, first_true
from .columns import Columns
from .factors import factorise
from .labels import counted, is_missing, is_number, plain, quoted
from .notes import Notes
from .spelling import key

_YES = ("1", "true", "t", "yes", "y", "wahr", "ja", "vrai", "oui")
_NO = ("0", "false", "f", "no", "n", "falsch", "nein", "faux", "non")


def read_mark(value: Any) -> bool | None:
    """None for what is neither yes nor no."""
    value = plain(value)
    if isinstance(value, str):
        word = re.sub(r"(?<=\d)[.,]0+$", "", key(value))
        return True if word in _YES else False if word in _NO else None
    is_mark = (isinstance(value, bool) or is_number(value)) and value in (0, 1)
    return bool(value) if is_mark else None


def exact_marks(columns: Columns, is_observed: Array, notes: Notes) -> Array | None:
    """By row, if the option names a column. Only observations need a mark."""
    if not columns.is_named("exact"):
        return None
    column = columns.require("exact")
    codes, labels = factorise(column, ordered=False)
    marks = [*map(read_mark, labels), None]
    is_bad = np.array([mark is None for mark in marks])[codes] & is_observed
    if (row := first_true(is_bad)) is not None:
        found = "missing" if is_missing(value := column.iloc[row]) else quoted(value)
        raise DataError(
            f"the exact mark in {columns.row(row)} is {found} "
            f"({counted(int(is_bad.sum()), 'row')} without a valid one); it must be true or "
            "false, yes or no, or 1 or 0"
        )
    exact: Array = np.array(list(map(bool, marks)))[codes] & is_observed
    if not exact.any():
        notes.append("No observation is marked exact.")
    return exact


def decode_marks(saved: Any, observations: int) -> Array:
    """From the places of the exact observations."""
    places = np.array(saved)
    if not (
        places.dtype.kind == "i"
        and places.ndim == 1
        and 0 <= places[0] <= places[-1] < observations
        and (places[1:] > places[:-1]).all()
    ):
        raise DataError("a panel's exact marks must index its observations, in order")
    exact = np.zeros(observations, dtype=bool)
    exact[places] = True
    return exact
