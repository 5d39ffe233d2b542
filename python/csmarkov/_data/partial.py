"""Labels that stand for a set of states: checking them, coding them, and saving them."""

import difflib
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._support import DataError
from .arrays import Array
from .labels import decode_label, encode_label, is_missing, names, plain, quoted
from .limits import MAX_SETS
from .notes import Notes
from .states import States, code_states, given_states, spelling, unknown_state, whole

#: Each label, and the labels of its members.
Sets: TypeAlias = dict[Any, tuple[Any, ...]]
#: Each label, and the sorted codes of its members. Its own code follows those of the states.
Partial: TypeAlias = tuple[tuple[Any, tuple[int, ...]], ...]

#: Follows the label, in the doubt about one that never occurs.
UNUSED = " of partial is not in the data."
_EXAMPLE = "as in partial={'alive': ['well', 'ill']}"


def given_sets(partial: Any) -> Sets:
    """Check the option `partial`, as far as that can be done without the states."""
    if partial is None:
        return {}
    if not isinstance(partial, Mapping):
        raise DataError(
            f"partial must map each label to its states, {_EXAMPLE}, not {quoted(partial)}"
        )
    check_set_count(len(partial))
    sets = {_label(x, "a label in partial"): _members(x, y) for x, y in partial.items()}
    for label, members in sets.items():
        for member in filter(sets.__contains__, members):
            raise DataError(
                f"in partial, {quoted(label)} includes {quoted(member)}, which itself stands for "
                "a set; list only states, and give a set a label that no state has"
            )
    return sets


def check_set_count(count: int) -> None:
    if count > MAX_SETS:
        raise DataError(f"partial gives {count:,} sets of states, and the limit is {MAX_SETS}")


def _label(label: Any, role: str) -> Any:
    label = whole(plain(label))
    if not pd.api.types.is_hashable(label) or is_missing(label):
        raise DataError(f"{quoted(label)} cannot be {role}")
    return label


def _members(label: Any, given: Any) -> tuple[Any, ...]:
    if not pd.api.types.is_list_like(given) or isinstance(given, Mapping):
        raise DataError(
            f"in partial, {quoted(label)} needs a list of states, {_EXAMPLE}, not {quoted(given)}"
        )
    # A Python set's order differs from run to run, and may become that of the states.
    listed = sorted(given, key=str) if isinstance(given, set | frozenset) else given
    members = tuple(_label(x, f"a state of {quoted(label)} in partial") for x in listed)
    if not members:
        raise DataError(f"in partial, {quoted(label)} has no states; list those it may be")
    for number, member in enumerate(members):
        if member in members[:number]:
            raise DataError(f"in partial, {quoted(label)} lists {quoted(member)} twice")
    return members


def members_of(sets: Sets) -> list[Any]:
    return list(dict.fromkeys(member for members in sets.values() for member in members))


def all_labels(states: Sequence[Any], partial: Partial) -> tuple[Any, ...]:
    """The label of each code."""
    return (*states, *(label for label, _ in partial))


def code_sets(sets: Sets, states: Sequence[Any]) -> Partial:
    codes = {state: code for code, state in enumerate(states)}
    for label, members in sets.items():
        if label in codes:
            raise DataError(
                f"{quoted(label)} is both a state and a label in partial; leave it out of the "
                "states, which are only those that a person can really be in"
            )
        for member in members:
            if member not in codes:
                raise unknown_state(member, states, f" (of {quoted(label)} in partial)")
    return tuple((x, tuple(sorted(codes[member] for member in y))) for x, y in sets.items())


def recoded(partial: Partial, codes: Array) -> Partial:
    """With `codes[i]` in place of each state i."""
    return tuple((x, tuple(sorted(codes[list(members)].tolist()))) for x, members in partial)


def review(sets: Sets, found: Sequence[Any], has_states: bool, notes: Notes) -> None:
    """A name that is not among the labels `found` in the data may be a slip."""
    others = [x for x in found if not is_missing(x) and x not in sets]
    strangers = [x for x in others if x not in members_of(sets)]
    for label in (x for x in sets if x not in found):
        hint = _hint(label, [] if has_states else strangers)
        notes.doubt(f"The label {quoted(label)}{UNUSED}{hint}")
    unseen = [] if has_states else [x for x in members_of(sets) if x not in found]
    for member in unseen:
        if hint := _hint(member, others):
            notes.doubt(
                f"{quoted(member)} is in partial but not in the data, and becomes a state of its "
                f"own.{hint} If not, list both in states=."
            )
    if unseen:
        notes.append(f"States known only from partial: {names(unseen)}.")


def _hint(name: Any, labels: Sequence[Any]) -> str:
    """Asks about a similar label, and refuses one that differs only in how it is written."""
    for label in labels:
        if spelling(label) == spelling(name):
            raise DataError(
                f"partial has {quoted(name)} where the data have {quoted(label)}; write them "
                "alike, or give states= if they do differ"
            )
    # "stage 3" is no slip for "stage 2".
    stem = re.sub(r"\d+", "", str(spelling(name)))
    spellings = {str(spelling(label)): label for label in labels}
    rivals = [x for x in spellings if re.sub(r"\d+", "", x) != stem]
    close = difflib.get_close_matches(str(spelling(name)), rivals, n=1, cutoff=0.75)
    return f" Is it {quoted(spellings[close[0]])}?" if close else ""


def code_labels(
    codes: Array,
    found: Iterable[Any],
    dtype: Any,
    states: Any,
    sets: Sets,
    place: Callable[[int], str],
    notes: Notes,
    are_answers: bool,
) -> tuple[Array, States, Partial]:
    """As `code_states`, where some labels may stand for sets."""
    if not sets:
        return *code_states(codes, found, dtype, states, place, notes, are_answers), ()
    found = [whole(plain(label)) for label in found]
    if states is not None:
        states = given_states(states).labels
        code_sets(sets, states)  # first, as its errors explain those of the rows
    alone = [None if label in sets else label for label in found]
    coded, order = code_states(
        codes, alone, dtype, states, place, notes, are_answers, members_of(sets)
    )
    review(sets, found, states is not None, notes)
    own = {label: code for code, label in enumerate(sets, len(order.labels))}
    of_sets = np.array([*(own.get(label, -1) for label in found), -1], dtype=np.int16).take(codes)
    if unused := [x for x in sets if x in found and not (of_sets == own[x]).any()]:
        notes.append(f"No row has {names(unused)}, of partial.")
    return np.maximum(coded, of_sets), order, code_sets(sets, order.labels)


def encode_sets(partial: Partial) -> list[dict[str, Any]]:
    return [{"label": encode_label(label), "states": list(codes)} for label, codes in partial]


def decode_sets(saved: Any, states: Sequence[Any]) -> Partial:
    sets = {}
    for entry in saved:
        if not all(type(code) is int and 0 <= code < len(states) for code in entry["states"]):
            raise DataError("the members of a set must index the states")
        sets[decode_label(entry["label"])] = [states[code] for code in entry["states"]]
    if len(sets) < len(saved):
        raise DataError("two sets of states have the same label")
    return code_sets(given_sets(sets), states)
