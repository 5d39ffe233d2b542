"""The list of states and its order."""

import difflib
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support import DataError
from .arrays import Array, first_true
from .labels import is_missing, is_number, names, plain, quoted
from .limits import MAX_STATES
from .notes import Notes
from .spelling import is_missing_mark, key


class States(NamedTuple):
    labels: tuple[Any, ...]
    #: True where the order is only that of first appearance, or of the alphabet.
    guessed: bool = False


def given_states(states: Any) -> States:
    """Check a list of states from the user."""
    if not pd.api.types.is_list_like(states) or isinstance(states, set | frozenset):
        raise DataError(f"states must be a list of labels in order, not {states!r}")
    labels = tuple(plain(state) for state in states)
    check_count(labels)
    for number, label in enumerate(labels):
        if not pd.api.types.is_hashable(label) or is_missing(label):
            raise DataError(f"{quoted(label)} cannot be the label of a state")
        if label in labels[:number]:
            raise DataError(f"the state {quoted(label)} is listed twice")
    return States(labels)


def check_count(labels: Sequence[Any]) -> None:
    if len(labels) > MAX_STATES:
        raise DataError(
            f"there are {len(labels):,} states ({names(labels, 6)}) and the limit is "
            f"{MAX_STATES}; group a measurement into categories, for example with pandas.cut"
        )


def spelling(label: Any) -> Any:
    """Equal for labels that differ only in case, spacing, or being a number written as text."""
    number = _as_number(label)
    if number is not None:
        return number
    return key(str(label).replace("_", " "))


def _as_number(label: Any) -> float | None:
    if isinstance(label, pd.Interval):
        return None
    try:
        number = float(label)
    except (OverflowError, TypeError, ValueError):
        return None
    return number if math.isfinite(number) else None


def code_states(
    codes: Array,
    found: Iterable[Any],
    dtype: Any,
    states: Any,
    place: Callable[[int], str],
    notes: Notes,
    are_answers: bool,
    members: Sequence[Any] = (),
) -> tuple[Array, States]:
    """Recode a factorised column by the order of the states. Missing entries are -1 in both.

    `place` says where a row is, for errors. Among people's answers, a mark such as ".a" is a gap.
    The `members` of sets are states, whether or not they are found.
    """
    found = [whole(plain(label)) for label in found]
    result = States(()) if states is None else given_states(states)
    known = (*result.labels, *members)
    marks = [x for x in found if x not in known and is_missing_mark(x, found) and x.strip()]
    if marks and are_answers:
        notes.doubt(f"Read as missing: {names(marks)}. List a mark in `states` if it is a state.")
        found = [None if label in marks else label for label in found]
    if states is None:
        present = [label for label in found if not is_missing(label)]
        unseen = [label for label in members if label not in present]
        check_count(present + unseen)
        result = _natural_order(present + unseen, None if unseen else dtype)
        _doubt_spellings(result.labels, notes)
    lookup = {label: code for code, label in enumerate(result.labels)}
    recode = np.full(len(found) + 1, -1, dtype=np.int16)
    for code, label in enumerate(found):
        if label in lookup:
            recode[code] = lookup[label]
        elif not is_missing(label) and (row := first_true(codes == code)) is not None:
            raise unknown_state(label, result.labels, f" ({place(row)})")
    return recode.take(codes), result


def unknown_state(label: Any, states: Sequence[Any], place: str = "") -> DataError:
    spellings = {str(spelling(state)): state for state in states}
    close = difflib.get_close_matches(str(spelling(label)), spellings, n=1, cutoff=0.8)
    hint = f"; is it {quoted(spellings[close[0]])}?" if close else ""
    return DataError(
        f"the state {quoted(label)}{place} is not among the states {names(states)}{hint}"
    )


def whole(label: Any) -> Any:
    """A column of integers turns to floats when it has gaps; its labels should not."""
    return int(label) if isinstance(label, float) and label.is_integer() else label


def _natural_order(labels: list[Any], dtype: Any) -> States:
    categorical = isinstance(dtype, pd.CategoricalDtype)
    if categorical and (dtype.ordered or labels != sorted(labels, key=str)):
        return States(tuple(labels))
    if all(isinstance(label, pd.Interval) for label in labels):
        return States(tuple(sorted(labels)))
    if all(is_number(label) or _as_number(label) is not None for label in labels):
        return States(tuple(sorted(labels, key=float)))
    return States(tuple(labels), guessed=True)


def _doubt_spellings(labels: Sequence[Any], notes: Notes) -> None:
    seen: dict[Any, Any] = {}
    for label in labels:
        twin = seen.setdefault(spelling(label), label)
        if twin is not label:
            notes.doubt(
                f"The states {quoted(twin)} and {quoted(label)} look alike but are kept apart. "
                "Correct the labels, or list both in states= if they do differ."
            )
