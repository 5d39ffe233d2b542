"""The options of `read`, each taken as a Python value or as short text."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._data.arrays import Array
from .._data.covariates import covariate_names
from .._data.labels import names, quoted
from .._data.partial import Sets, given_sets, members_of
from .._data.spelling import key
from .._support import DataError

Labels: TypeAlias = str | float | Iterable[Any]
Assignments: TypeAlias = str | Iterable[str] | Mapping[Any, Labels]

_ROLES = ("time", "state", "count", "share", "size", "weight", "age", "id", "end", "exact")
_CHOICES = {
    "kind": ("cross-sections", "panel", "cohort"),
    "values": ("counts", "percent", "proportions", "states"),
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy"),
    "keep": ("last", "first"),
    "hidden": (True, False),
}
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class Condition(NamedTuple):
    """Keep the records whose `name` is among `labels`, or, if `negated`, is not."""

    name: str
    labels: list[str]
    negated: bool


class Options:
    """What `read` was told: `given` as it came, and the rest parsed."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.given, get = given, given.get
        for name, allowed in _CHOICES.items():
            if get(name) is not None and get(name) not in allowed:
                raise DataError(f"{name} must be one of {names(allowed)}, not {get(name)!r}")
        self.kind: str | None = get("kind")
        self.values, self.hidden = get("values"), get("hidden")
        self.sheet, self.encoding, self.rest = get("sheet"), get("encoding"), get("rest")
        #: Sample sizes by time.
        self.sizes = get("size") if hasattr(get("size"), "items") else None
        roles = {x: get(x) for x in _ROLES if get(x) is not None and get(x) is not self.sizes}
        #: The column named for each role, and the roles that are to go to no column.
        self.columns = {x: x if y is True else str(y) for x, y in roles.items() if y is not False}
        self.ignored = {role for role, name in roles.items() if name is False}
        self.time_parts: list[str] = []
        if "time" in self.columns:
            self.columns["time"], *self.time_parts = labels_of(roles["time"]) or [""]
        self.states = None if get("states") is None else items_of(get("states"))
        self.waves = _waves(get("waves"))
        self.pool = labels_of(get("pool"))
        self.covariates = _covariates(get("covariates"))
        self.where = [
            Condition(name.removesuffix("!").strip(), labels, name.endswith("!"))
            for name, labels in assignments("where", get("where"))
        ]
        self.groups: dict[str, list[str]] = {}
        for name, labels in assignments("groups", get("groups")):
            self.groups.setdefault(name, []).extend(labels)
        self.partial = _partial(get("partial"))
        #: Marks are held as their keys.
        self.missing, self.zero = (
            {"" if mark == "empty" else key(mark) for mark in labels_of(get(name))}
            for name in ("missing", "zero")
        )
        self.separator = _separator(get("separator"))
        self._rows = _row_spans(get("rows"))

    def names_state(self, label: str) -> bool:
        """Whether the user called this a state or a set, which overrules what it usually means."""
        named = [*(self.states or ()), *(old for olds in self.groups.values() for old in olds)]
        return key(label) in map(key, [*named, *self.partial, *members_of(self.partial)])

    def names_set(self, label: str) -> bool:
        return key(label) in map(key, self.partial)

    def calls_missing(self, label: str) -> bool:
        """Of a state. A set's label may still mark a gap in other columns."""
        return key(label) in self.missing and not self.names_set(label)

    def mentions(self, *columns: str) -> bool:
        named = [
            *self.columns.values(),
            *self.time_parts,
            *self.pool,
            *self.covariates,
            *(x.name for x in self.where),
        ]
        return not set(map(key, columns)).isdisjoint(map(key, named))

    def refuse(self, layout: str, *options: str) -> None:
        """Refuse options that would have no effect."""
        for name in options:
            if self.given.get(name) is not None and name not in self.ignored:
                raise DataError(f"the option {name} does not apply to {layout}")

    def chosen_rows(self, rows: Array) -> Array | None:
        chosen = np.zeros(len(rows), dtype=bool)
        for first, last in self._rows or ():
            chosen[np.searchsorted(rows, first) : np.searchsorted(rows, last, "right")] = True
        return None if self._rows is None else chosen

    def chosen_sheets(self, titles: list[str]) -> list[int]:
        if titles == [""]:
            raise DataError("the option sheet is for workbooks, and this file is text or one table")
        places = {str(place + 1): place for place in range(len(titles))}
        places |= {same(x): titles.index(x) for same in (key, str) for x in reversed(titles)}
        wanted = [str(self.sheet)] if str(self.sheet) in places else labels_of(self.sheet)
        for name in wanted or [""]:
            if name not in places and key(name) not in places:
                raise DataError(
                    f"there is no sheet {quoted(name)}; give a number from 1, or one of "
                    f"{names(titles, 40)}"
                )
        return list(dict.fromkeys(places.get(x, places.get(key(x), 0)) for x in wanted))


def _split(text: str, mark: str) -> list[str]:
    """At each mark that has no backslash before it."""
    return re.split(rf"(?<!\\)[{mark}]", text)


def _unescaped(text: str) -> str:
    return re.sub(r"\\([|;=])", r"\1", text).strip()


def escaped(labels: Iterable[Any], marks: str = "|") -> str:
    """A list as text, the inverse of `items_of`."""
    items = (re.sub(f"[{marks}]", r"\\\g<0>", str(label)) for label in labels)
    return "|".join(item + " " * item.endswith("\\") for item in items)


def items_of(value: Labels | None) -> list[Any]:
    """A list, from a list, one item or text such as "a|b"."""
    if isinstance(value, str):
        return list(map(_unescaped, _split(value, "|")))
    return [] if value is None else list(value) if isinstance(value, Iterable) else [value]


def labels_of(value: Labels | None) -> list[str]:
    return [str(item) for item in items_of(value)]


def assignments(option: str, value: Assignments | None) -> list[tuple[str, list[str]]]:
    if isinstance(value, Mapping):
        return [(str(name), labels_of(labels)) for name, labels in value.items()]
    pairs = []
    for text in [value] if isinstance(value, str) else labels_of(value):
        # A semicolon with no "=" after it is part of a label.
        for part in re.split(r"(?<!\\);(?=(?:[^;]|\\;)*(?<![<>\\])=)", text) * bool(text.strip()):
            found = re.fullmatch(r"(.+?)(?<![<>\\])==?(.*?)(?:(?<!\\);)?", part.strip())
            if found is None:
                raise DataError(f"{option} is {text!r}, which is not of the form 'a=b|c; d=e'")
            pairs.append((_unescaped(found[1]), labels_of(found[2])))
    return pairs


def _covariates(value: Any) -> list[str]:
    wanted = covariate_names(items_of(value) if isinstance(value, str) else value)
    covariate_names(list(map(key, wanted)))  # a file's names match in any letter case
    return list(wanted)


def _partial(value: Any) -> Sets:
    if isinstance(value, str):
        pairs: Any = assignments("partial", value)
    elif isinstance(value, Mapping):
        pairs = [(x, items_of(y) if isinstance(y, str) else y) for x, y in value.items()]
    else:
        return given_sets(value)
    keys = [key(label) for label, _ in pairs]
    for label in (x for number, (x, _) in enumerate(pairs) if key(x) in keys[:number]):
        raise DataError(f"partial gives the label {quoted(label)} twice")
    return given_sets(dict(pairs))


def _waves(value: Any) -> Any:
    """A list of labels, or a mapping to their times, as from "start=0|end=5"."""
    pairs = [_split(item, "=") for item in _split(value, "|")] if isinstance(value, str) else []
    if pairs and all(len(pair) == 2 for pair in pairs):
        return {_unescaped(label): time.strip() for label, time in pairs}
    return value if value is None or isinstance(value, Mapping) else labels_of(value)


def _separator(value: str | None) -> str | None:
    separator = None if value is None else _SEPARATOR_NAMES.get(str(value), str(value))
    if separator is not None and not re.fullmatch(r'(?!["0-9A-Za-z\r\n])[\x01-\x7f]', separator):
        raise DataError(f"separator must be one character, 'tab' or 'space', not {value!r}")
    return separator


def _row_spans(value: str | int | Iterable[int] | None) -> list[tuple[int, float]] | None:
    if isinstance(value, range) and value.step == 1:
        value = f"{value.start}-{value.stop - 1}"
    text = value if isinstance(value, str) else ",".join(labels_of(value))
    found = [
        re.fullmatch(r"([1-9]\d{0,11})(-(\d{0,12}))?", x) for x in text.replace(" ", "").split(",")
    ]
    with suppress(TypeError):
        spans = [(int(x[1]), float((x[3] or "inf") if x[2] else x[1])) for x in found]  # type: ignore[index]
        if all(first <= last for first, last in spans):
            return spans
    if value is not None:
        raise DataError(f"rows is {text!r}, not a list of row numbers from 1, such as '4,10-20'")
    return None
