"""The labels of states: one spelling each, merged as asked, and in the right order."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._data.arrays import Array
from .._data.labels import listing, names, quoted
from .._data.spelling import bare, key, tidy, whole_or_text, without_point
from .._support import Answer, DataError, question
from .cells import Field
from .options import Options


def one_spelling(field: Field, options: Options, notes: list[str]) -> Field:
    """Give labels that differ only in case or marks the spelling in `states`, or the commonest."""
    given = [tidy(str(state)) for state in options.states or ()]
    field = field.map(lambda text: text if text in given else without_point(bare(text)))
    spellings = {key(state): state for state in reversed(given)}
    is_plain = len(set(map(key, field.texts))) == len(field.texts)
    uses = np.ones(len(field.texts)) if is_plain else np.bincount(field.codes)
    for code in np.argsort(-uses, kind="stable"):
        spellings.setdefault(key(field.texts[code]), field.texts[code])
    changes = {text: spellings[key(text)] for text in field.texts if text not in given}
    if changed := [f"{quoted(old)} as {quoted(new)}" for old, new in changes.items() if old != new]:
        notes.append(f"read {listing(changed, most=5)}")
    return field.map(lambda text: changes.get(text, text))


def group_names(labels: list[str], options: Options) -> list[str]:
    """The state that each label belongs to."""
    groups: dict[str, str] = {}
    for name, members in options.groups.items():
        for member in members:
            if key(member) not in map(key, labels):
                raise DataError(
                    f"the option groups names {quoted(member)}, which is not among the states: "
                    f"{names(labels, 20)}"
                )
            if groups.setdefault(key(member), name) != name:
                raise DataError(f"groups puts {quoted(member)} into two groups")
    return [groups.get(key(label), label) for label in labels]


def as_given(labels: list[str], options: Options) -> Array:
    """Each label as the object in `states`, where that is given. Codes become integers."""
    if options.states is None:
        return np.array(whole_or_text(labels), dtype=object)
    given = {same(state): state for same in (key, str) for state in options.states}
    if unknown := [label for label in labels if label not in given and key(label) not in given]:
        more = Answer("To add what is not listed", {"states": [*options.states, *unknown]})
        answers = [more, Answer("To leave it out as missing", {"missing": unknown})]
        problem = f"the file has {names(unknown)}, which the option states does not list"
        raise question(problem, *answers * (len(unknown) < len(labels)))
    return np.fromiter((given[x if x in given else key(x)] for x in labels), object, len(labels))


def state_order(labels: list[str], own: tuple[str, ...], options: Options, is_ordered: bool) -> Any:
    """The order to impose, or None to leave it to the data classes. `own` is the file's."""
    if options.states is not None:
        return options.states
    for order in (options.groups, own):
        if set(labels) <= set(order) and (order is own or len(labels) == len(order)):
            return list(as_given([label for label in order if label in labels], options))
    return list(as_given(labels, options)) if is_ordered else None


def categorical(field: Field, labels: Sequence[Any]) -> Any:
    """The cells with a label for each text, None if it is missing, in the file's order."""
    places = {text: place for place, text in enumerate(field.order)}
    ranks = [places.get(text, 0) for text in field.texts]
    order = np.argsort(ranks, kind="stable")
    codes, distinct = pd.factorize(np.fromiter(labels, object, len(labels))[order])
    cells = field.each(codes[np.argsort(order)].astype(np.min_scalar_type(-len(distinct) - 2)))
    return pd.Categorical.from_codes(
        cells, pd.Index(distinct, dtype=object, tupleize_cols=False), validate=False
    )
