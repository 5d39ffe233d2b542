"""Rows of numbers that labels key, as life tables and relative risks have them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._support import DataError, fingerprint
from .ages import read_band
from .arrays import Array, Floats, first_true
from .columns import Columns, numbers
from .labels import decode_labels, encode_labels, is_missing, listing, names, plain, quoted, text
from .limits import MAX_AGE
from .spelling import is_missing_mark, is_total, key, tidy, without_point

AMOUNTS = ("death_rate", "population", "relative_risk", "standard_error")
_ROLES = {x: x for x in ("time", "age", "state", *AMOUNTS)} | {"year": "time"}


def label_key(label: Any) -> str:
    """What matching labels share: their text, but for case, stray spaces and footnote marks."""
    return "" if is_missing(label) else without_point(key(text(label)))


def role_of(name: Any) -> str | None:
    """The role of a column with this name, as "Death rate" has that of death_rate."""
    return _ROLES.get(label_key(name).replace(" ", "_"))


def is_everyone(label: Any) -> bool:
    return is_total(label) or label_key(label) == "both"


def runs(noun: str, values: Array) -> str:
    """Ascending whole numbers, as 'ages 1-3, 7'."""
    parts = np.split(values, np.flatnonzero(np.diff(values) != 1) + 1)
    spans = [f"{x[0]}-{x[-1]}" if len(x) > 1 else f"{x[0]}" for x in parts]
    return f"{noun}{'s' * (len(values) > 1)} {listing(spans)}"


def described(labels: Iterable[tuple[Any, Any]]) -> str:
    """A group, from its columns and labels."""
    return ", ".join(f"{name} {quoted(label)}" for name, label in labels)


def objects(values: Iterable[Any]) -> Array:
    """An array in which tuples stay single entries."""
    return np.fromiter(values, dtype=object)


@dataclass(frozen=True)
class Entries:
    """Columns as they were given. Those with a role are named after it."""

    #: What messages call the whole, such as "the life table".
    title: str
    columns: dict[Any, Array]
    row: Callable[[int], str]
    #: Columns that hold labels, whatever they look like.
    labelled: tuple[Any, ...] = ()

    @staticmethod
    def of(title: str, named: Iterable[tuple[Any, Array]], row: Callable[[int], str]) -> "Entries":
        columns: dict[Any, Array] = {}
        seen = set()
        for given, values in named:
            name = role_of(given) or (tidy(given) if isinstance(given, str) else plain(given))
            if label_key(name) in seen:
                raise DataError(f"there is more than one column for {quoted(name)} in {title}")
            seen.add(label_key(name))
            columns[name] = values
        return Entries(title, columns, row)

    @staticmethod
    def of_frame(title: str, given: Any) -> "Entries":
        if not isinstance(given, pd.DataFrame) and (
            isinstance(given, pd.Series) or not hasattr(given, "__arrow_c_stream__")
        ):
            raise DataError(f"{title} must be a frame or a file, not a {type(given).__name__}")
        try:
            frame = Columns(given, {}).frame
        except DataError as error:
            raise DataError(f"{title}: {error}") from None
        levels = [
            (name, frame.index.get_level_values(place))
            for place, name in enumerate(frame.index.names)
            if name is not None and name not in frame.columns
        ]
        named = [(name, _array(column)) for name, column in (*levels, *frame.items())]
        entries = Entries.of(title, named, lambda row: f"row {quoted(frame.index[row])}")
        return Entries(title, entries.columns, entries.row, (*entries.columns,)[: len(levels)])

    def place(self, row: int) -> str:
        return f"{self.row(row)} of {self.title}"

    def require(self, *roles: str) -> None:
        for role in roles:
            if role not in self.columns:
                raise DataError(
                    f"there is no column {role!r} in {self.title}; rename one of its columns: "
                    f"{names(self.columns, 12)}"
                )

    def amounts(self, name: Any, role: str, most: float) -> Floats:
        """From zero to `most`, or NaN where missing."""
        values = self.columns[name]
        if values.dtype.kind not in "iuf":
            values = objects(None if is_missing_mark(x) else x for x in values.astype(object))
        found = numbers(values, role, self.place)
        if (row := first_true((found < 0) | (found > most))) is not None:
            reason = "too large" if 0 < found[row] < np.inf else "not a finite number, zero or more"
            raise DataError(
                f"the {role} for {self.place(row)} is {quoted(found[row])}, which is {reason}"
            )
        return np.where(np.isnan(found), np.nan, np.abs(found))  # one NaN and one zero

    def distinct(self, name: Any) -> tuple[Array, list[Any]]:
        """Each row's code, and the labels, of which None is the last."""
        try:
            codes, labels = pd.factorize(self.columns[name])
        except TypeError:
            raise DataError(
                f"the column {quoted(name)} of {self.title} holds lists or the like, not labels"
            ) from None
        return codes % (len(labels) + 1), [*map(plain, labels), None]

    def spans(self, role: str, read: Callable[[Any], tuple[int, int]]) -> tuple[Array, Array]:
        """The first and last year or age of each row."""
        codes, labels = self.distinct(role)
        ends = np.zeros((len(labels), 2), dtype=np.int64)
        for code in pd.unique(codes):
            try:
                if is_missing(labels[code]):
                    raise DataError(f"the {role} is missing")
                ends[code] = read(labels[code])
            except DataError as error:
                raise DataError(f"{self.place(int(np.argmax(codes == code)))}: {error}") from None
        return ends[codes, 0], ends[codes, 1]

    def factors(self, columns: Iterable[Any]) -> tuple[dict[str, Array], dict[str, list[Any]]]:
        """Codes and levels, in an order that the order of rows and columns does not affect."""
        coded, levels = {}, {}
        for name in sorted(columns, key=lambda x: label_key(text(x))):
            codes, labels = self.distinct(name)
            keys = list(map(label_key, labels))
            used = sorted(np.unique(codes), key=lambda x: repr(labels[x]))
            chosen = dict(sorted({keys[code]: labels[code] for code in used}.items()))
            places = {x: place for place, x in enumerate(chosen)}
            coded[text(name)] = np.array([places.get(x, 0) for x in keys])[codes]
            levels[text(name)] = [label if x else None for x, label in chosen.items()]
        return coded, levels


def _array(column: Any) -> Array:
    is_plain = isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf"
    return np.asarray(column) if is_plain else objects(column)


def age_span(label: Any) -> tuple[int, int]:
    """An open band ends after `MAX_AGE`."""
    band = read_band(label)
    try:
        is_whole = float(label).is_integer()
    except (TypeError, ValueError):
        is_whole = True
    if not is_whole:
        raise DataError(
            f"the age {quoted(label)} is not whole; give completed years, or a band such as '20-24'"
        )
    return band.low, MAX_AGE + 1 if band.high is None else min(band.high, MAX_AGE + 1)


@dataclass(frozen=True, eq=False)
class KeyedRows:
    """Checked rows in a fixed order. A column with levels holds positions among them."""

    frame: pd.DataFrame
    levels: dict[str, list[Any]]

    @cached_property
    def keys(self) -> dict[str, list[str]]:
        return {name: list(map(label_key, labels)) for name, labels in self.levels.items()}

    def digest(self) -> str:
        columns = [(name, column.to_numpy(float)) for name, column in self.frame.items()]
        return fingerprint([columns, list(self.keys.items())])

    def group(self, columns: Sequence[str], codes: Iterable[Any]) -> str:
        return described((x, self.levels[x][int(y)]) for x, y in zip(columns, codes, strict=True))

    def to_dict(self) -> dict[str, Any]:
        return {
            "columns": {
                name: [None if x != x else x for x in column.tolist()]
                for name, column in self.frame.items()
            },
            "levels": {name: encode_labels(labels) for name, labels in self.levels.items()},
        }


def saved_entries(title: str, saved: Mapping[str, Any]) -> Entries:
    """What `KeyedRows.to_dict` wrote, still to be checked."""
    columns, levels = dict(saved["columns"]), dict(saved["levels"])
    if not all(isinstance(x, list) and x for x in (*columns.values(), *levels.values())):
        raise DataError(f"a saved column of {title} is empty, or not a list")
    if len(set(map(len, columns.values()))) != 1:
        raise DataError(f"the saved columns of {title} differ in length")
    for name, encoded in levels.items():
        labels = dict(enumerate(decode_labels(encoded)))
        columns[name] = [labels[code] for code in columns[name]]
    named = [(name, objects(values)) for name, values in columns.items()]
    return Entries.of(title, named, lambda row: f"saved row {row}")
