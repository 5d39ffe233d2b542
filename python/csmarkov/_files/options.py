"""The options of `read`, each taken as a Python value or as short text."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._support import DataError
from .grid import Integers, Mask
from .text import key

Labels: TypeAlias = str | float | Iterable[Any]
Assignments: TypeAlias = str | Iterable[str] | Mapping[Any, Labels]

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True)
class Condition:
    """Keep the records whose `name` is among `labels`, or, if `negated`, is not."""

    name: str
    labels: list[str]
    negated: bool


@dataclass(frozen=True)
class RowRanges:
    ranges: list[tuple[int, float]]

    def contain(self, rows: Integers) -> Mask:
        chosen = np.zeros(len(rows), dtype=bool)
        for first, last in self.ranges:
            chosen[np.searchsorted(rows, first) : np.searchsorted(rows, last, "right")] = True
        return chosen


@dataclass(frozen=True)
class Options:
    """What `read` was told.

    `columns` maps a role to a name, and the roles in `ignored` go to no column. `sizes` is a
    mapping from time to sample size. Marks are held as their keys.
    """

    columns: dict[str, str]
    ignored: frozenset[str]
    sizes: Any
    states: list[Any] | None
    step: Any
    round_times: bool | str
    kind: str | None
    values: str | None
    rows: RowRanges | None
    where: list[Condition]
    pool: list[str]
    groups: dict[str, list[str]]
    rest: str | None
    missing: frozenset[str]
    zero: frozenset[str]
    decimal: str | None
    date_order: str | None

    def names_state(self, label: str) -> bool:
        """Whether the user called this label a state, which overrules what it usually means."""
        named = [*(self.states or ()), *(old for olds in self.groups.values() for old in olds)]
        return key(label) in map(key, named)

    def refuse(self, layout: str, *names: str) -> None:
        """Refuse options that would have no effect."""
        others = {"size": self.sizes, "rest": self.rest}
        for name in names:
            if name in self.columns or others.get(name) is not None:
                raise DataError(f"{name}= does not apply to {layout}")


def choice(option: str, value: str | None, allowed: tuple[str, ...]) -> str | None:
    if value is not None and value not in allowed:
        raise DataError(f"{option} must be one of {', '.join(map(repr, allowed))}, not {value!r}")
    return value


def separator_of(value: str | None) -> str | None:
    if value is None:
        return None
    separator = _SEPARATOR_NAMES.get(str(value), str(value))
    if (
        len(separator) != 1
        or not separator.isascii()
        or separator.isalnum()
        or separator in '"\r\n\0'
    ):
        raise DataError(f"separator must be one character, 'tab' or 'space', not {value!r}")
    return separator


def items_of(value: Labels | None) -> list[Any]:
    """A list, from a list, one item or text such as "a|b"."""
    if value is None:
        return []
    if isinstance(value, str):
        return [item.strip() for item in value.split("|")]
    return list(value) if isinstance(value, Iterable) else [value]


def labels_of(value: Labels | None) -> list[str]:
    return [str(item) for item in items_of(value)]


def marks_of(value: Labels | None) -> frozenset[str]:
    return frozenset("" if mark == "empty" else key(mark) for mark in labels_of(value))


def rows_of(value: str | int | Iterable[int] | None) -> RowRanges | None:
    if value is None:
        return None
    if isinstance(value, range) and value.step == 1:
        value = f"{value.start}-{value.stop - 1}"
    text = ",".join(map(str, items_of(value))) if not isinstance(value, str) else value
    spans: list[tuple[int, float]] = []
    for part in text.replace(" ", "").split(","):
        found = re.fullmatch(r"([1-9]\d{0,11})(?:(-)(\d{1,12})?)?", part)
        if found is None or int(found[3] or found[1]) < int(found[1]):
            raise DataError(
                f"rows={text!r} is not a list of row numbers from 1, such as '4,10-20' or '5-'"
            )
        spans.append((int(found[1]), float(found[3] or ("inf" if found[2] else found[1]))))
    return RowRanges(spans)


def conditions_of(value: Assignments | None) -> list[Condition]:
    return [
        Condition(name.removesuffix("!").strip(), labels, name.endswith("!"))
        for name, labels in _assignments("where", value, "sex=women; region=north|south")
    ]


def groups_of(value: Assignments | None) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for name, labels in _assignments("groups", value, "low=none|mild; high=severe"):
        groups.setdefault(name, []).extend(labels)
    return groups


def _assignments(
    option: str, value: Assignments | None, example: str
) -> list[tuple[str, list[str]]]:
    if isinstance(value, Mapping):
        return [(str(name), labels_of(labels)) for name, labels in value.items()]
    pairs = []
    for text in [value] if isinstance(value, str) else items_of(value):
        for part in filter(str.strip, str(text).split(";")):
            found = re.fullmatch(r"(.+?)(?<![<>])==?(.*)", part.strip())
            if found is None:
                raise DataError(f"{option}={text!r} is not of the form {example!r}")
            pairs.append((found[1].strip(), labels_of(found[2])))
    return pairs
