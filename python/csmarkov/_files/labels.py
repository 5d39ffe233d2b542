"""State labels: one spelling each, merged as asked, and in the right order."""

from typing import Any

import numpy as np

from .._support import DataError
from .grid import TextCells
from .options import Options
from .text import bare, is_whole_number, key, listing, quoted, quoted_listing, tidy, without_point


def one_spelling(cells: TextCells, options: Options, notes: list[str]) -> TextCells:
    """Give labels that differ only in case or marks the spelling in `states`, or the commonest."""
    given = [tidy(str(state)) for state in options.states or ()]
    cells = cells.map(lambda text: text if text in given else without_point(bare(text)))
    uses = np.bincount(cells.codes, minlength=len(cells.texts))
    spellings = {key(state): state for state in reversed(given)}
    for code in np.argsort(-uses, kind="stable"):
        spellings.setdefault(key(cells.texts[code]), cells.texts[code])
    changes = {text: spellings[key(text)] for text in cells.texts if text not in given}
    if changed := [f"{quoted(old)} as {quoted(new)}" for old, new in changes.items() if old != new]:
        notes.append(f"read {listing(changed, 4)}")
    return cells.map(lambda text: changes.get(text, text))


def group_names(labels: list[str], options: Options) -> list[str]:
    """The state that each label belongs to."""
    present = set(map(key, labels))
    names: dict[str, str] = {}
    for name, members in options.groups.items():
        for member in members:
            if key(member) not in present:
                raise DataError(
                    f"groups= names {quoted(member)}, which is not among the states: "
                    f"{quoted_listing(labels, 20)}"
                )
            if names.setdefault(key(member), name) != name:
                raise DataError(f"groups= puts {quoted(member)} into two groups")
    return [names.get(key(label), label) for label in labels]


def as_given(labels: list[str], options: Options) -> list[Any]:
    """Each label as the object in `states`, where that is given. Codes become integers."""
    if options.states is None:
        return list(map(int, labels) if all(map(is_whole_number, labels)) else labels)
    given = {same(state): state for same in (key, str) for state in options.states}
    if unknown := [label for label in labels if label not in given and key(label) not in given]:
        raise DataError(
            f"the file has {quoted_listing(unknown)}, which states= does not list; add it there, "
            f"merge it with groups=, or leave it out with missing={'|'.join(unknown[:8])!r}"
        )
    return [given[label if label in given else key(label)] for label in labels]


def state_order(labels: list[str], options: Options, *, is_ordered: bool) -> list[Any] | None:
    """The order to impose, or None to leave it to the data classes."""
    if options.states is not None:
        return options.states
    if set(labels) == set(options.groups):
        return as_given(list(options.groups), options)
    return as_given(labels, options) if is_ordered else None
