"""The option `partial`: its labels among the file's, and the cells that a merged row explains."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._data.arrays import Array
from .._data.labels import counted, quoted
from .._data.merged_counts import subtotals, void_cells
from .._data.partial import Sets
from .._data.spelling import is_missing_mark, key, whole_or_text
from .._support import DataError, asked, question
from .crosstab import ABSENT, Crosstab
from .labels import as_given, group_names, state_order
from .numbers import is_no_value
from .options import Options

_NOT_APPLICABLE = re.compile(r"na|none|[/xz]|\[[xz]\]")


class Labelling(NamedTuple):
    """What `from_frame` is to be given."""

    #: For each of the file's labels.
    objects: Array
    states: Any
    partial: Sets


def labelling(
    labels: list[str], own: tuple[str, ...], options: Options, is_ordered: bool
) -> Labelling:
    """`labels` are those of the states and sets, after `groups`. `own` is the file's order."""
    seen = [label for label in labels if not options.names_set(label)]
    members = {x: _members(x, seen, options) for x in options.partial}
    if options.states is None:
        unseen = [x for own_members in members.values() for x in own_members if x not in seen]
        texts = list(dict.fromkeys(seen + unseen))
        objects = dict(zip(texts, as_given(texts, options), strict=True))
        # The file tells nothing of where a state that it lacks belongs.
        order = None if unseen else state_order(seen, own, options, is_ordered)
    else:
        # A member that is not listed stays as it is, for `from_frame` to refuse.
        objects = {x: x for own_members in members.values() for x in own_members}
        objects |= {str(state): state for state in options.states}
        objects |= zip(seen, as_given(seen, options), strict=True)
        order = options.states
    sets, named = {}, {}
    for label, own_members in members.items():
        named[key(label)] = name = _set_label(label, objects)
        sets[name] = tuple(objects[x] for x in own_members)
    found = (named[key(x)] if options.names_set(x) else objects[x] for x in labels)
    return Labelling(np.fromiter(found, object, len(labels)), order, sets)


def _set_label(label: Any, states: dict[str, Any]) -> Any:
    """An integer among integers. One that is also a state is spelt as such, to be refused."""
    for text, state in states.items():
        if key(text) == key(label):
            return state
    are_whole = all(isinstance(state, int) for state in states.values())
    return whole_or_text([label])[0] if are_whole and isinstance(label, str) else label


def _members(label: Any, seen: list[str], options: Options) -> list[str]:
    """As the option states spells them, or else the file. A state that is merged is its group."""
    states = seen if options.states is None else list(map(str, options.states))
    spellings = {same(state): state for same in (key, str) for state in states}
    groups = {key(old): new for new, olds in options.groups.items() for old in olds}
    members = []
    for member in map(str, options.partial[label]):
        if member not in spellings:
            member = groups.get(key(member), member)
            parts = re.split("[,;+/]", member)
            if key(member) not in spellings and all(key(x) in spellings for x in parts):
                raise DataError(
                    f"in partial, {quoted(label)} has the one state {quoted(member)}; separate "
                    "states with |"
                )
        members.append(spellings.get(member, spellings.get(key(member), member)))
    return list(dict.fromkeys(members))


def _set_columns(labels: list[str], options: Options) -> dict[int, Sequence[int]]:
    """The column of each set, and those of its members."""
    groups = group_names(labels, options)
    members = {key(x): set(map(key, _members(x, groups, options))) for x in options.partial}
    return {
        column: [x for x, other in enumerate(groups) if key(other) in members[key(name)]]
        for column, name in enumerate(groups)
        if key(name) in members
    }


def void_in(table: Crosstab, options: Options) -> Array:
    """The cells without a number that need none, because of a set. All columns are states."""
    if not options.partial:
        return np.zeros(table.values.shape, dtype=bool)
    values = np.where(table.positions == ABSENT, np.nan, table.values)
    return void_cells(values, _set_columns(table.states, options))


def with_merged_cells(
    table: Crosstab, is_state: Array, options: Options, notes: list[str]
) -> Crosstab:
    """Zero for a set where its states are given, and for its states where only it is."""
    if not options.partial:
        return table
    is_void = np.zeros(table.values.shape, dtype=bool)
    is_void[:, is_state] = void_in(table.columns(is_state), options)
    rows, columns = np.nonzero(is_void & (table.positions != ABSENT))
    if not len(rows):
        return table
    marks = table.source.take(table.positions[rows, columns])
    # A suppressed state is counted in its set, but a suppressed set is counted nowhere.
    is_set = np.array(list(map(options.names_set, table.states)))[columns]
    is_nil = marks.test(_is_not_given) | (marks.test(is_no_value) & ~is_set)
    is_nil |= marks.test(lambda text: key(text) in options.missing)
    values = table.values.copy()
    values[rows[is_nil], columns[is_nil]] = 0
    cells = counted(int(is_nil.sum()), "cell")
    notes.append(f"no number needed in {cells}, where either a set or its states are given")
    return replace(table, values=values)


def _is_not_given(text: str) -> bool:
    return (is_missing_mark(text) and text != "*") or bool(_NOT_APPLICABLE.fullmatch(key(text)))


@contextmanager
def naming_subtotals(table: Crosstab, options: Options) -> Iterator[None]:
    """Where sums go wrong, a set that is a subtotal is the likely cause."""
    try:
        yield
    except DataError as error:
        sets = _set_columns(table.states, options) if options.partial else {}
        if not (twice := subtotals(table.values, table.states, sets)):
            raise
        problem, answers = asked(error)
        raise question(f"{problem}. {twice.removesuffix('.')}", *answers) from None
