"""A frame's columns as checked numbers, or as codes of known levels."""

import difflib
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._data import Array, plain
from .._data.arrays import first_true, used
from .._data.labels import is_number, names, quoted
from .._support import DataError

Levels = tuple[Hashable, ...]


@dataclass(frozen=True)
class Variable:
    name: str
    levels: Levels | None  # None for numbers
    ordered: bool = False


@dataclass(frozen=True)
class Coded:
    codes: Array
    levels: Levels
    ordered: bool = False

    def trimmed(self) -> "Coded":
        """Without the levels that no row has."""
        seen = used(self.codes, len(self.levels))
        if seen.all():
            return self
        levels = tuple(self.levels[i] for i in np.flatnonzero(seen))
        return Coded((np.cumsum(seen) - 1)[self.codes], levels, self.ordered)

    def among(self, levels: Levels, name: str) -> Array:
        """The codes by other levels, which must include every row's."""
        if levels is self.levels:
            return self.codes
        own, place = self.trimmed(), {label: i for i, label in enumerate(levels)}
        for label in own.levels:
            if label not in place:
                raise unknown_level(name, label, levels)
        return np.array([place[x] for x in own.levels], dtype=np.int32)[own.codes]


def unknown_level(name: str, label: Any, levels: Levels) -> DataError:
    return DataError(f"{name} has no level {quoted(label)}; its levels are {names(levels)}")


def as_coded(values: Any, name: str) -> Coded:
    """The levels that occur: in a categorical's order, or else sorted if they can be."""
    if isinstance(values, Coded):
        return values.trimmed()
    ordered = False
    if isinstance(values.dtype, pd.CategoricalDtype):
        codes, labels = values.array.codes, values.dtype.categories
        ordered = bool(values.dtype.ordered)
    else:
        try:
            codes, labels = _factorize(values)
        except TypeError:
            raise DataError(f"{name} has a value that cannot be a label, such as a list") from None
    if (row := first_true(codes < 0)) is not None:
        raise DataError(f"{name} has a missing value, in row {row}")
    kept = Coded(codes, tuple(labels.tolist()), ordered).trimmed()
    return Coded(kept.codes, tuple(map(plain, kept.levels)), ordered)


def _factorize(values: Any) -> tuple[Any, Any]:
    try:
        return pd.factorize(values, sort=True)
    except TypeError:
        return pd.factorize(values)


def _numbers(column: Any, name: str) -> Array:
    if column.dtype.kind not in "biuf":
        coded = as_coded(column, name)
        for label in coded.levels:
            if not (is_number(label) or isinstance(label, bool)):
                raise DataError(f"{name} must be a number, not {quoted(label)}")
        try:
            values: Array = np.array(coded.levels, dtype=float)[coded.codes]
        except OverflowError:
            raise DataError(f"{name} has a number that is too large") from None
    elif column.dtype.kind == "f" or column.hasnans:
        values = column.to_numpy(dtype=float, na_value=np.nan)
    else:
        return np.asarray(column.to_numpy())
    if (row := first_true(~np.isfinite(values))) is not None:
        what = "a missing" if np.isnan(values[row]) else "an infinite"
        raise DataError(f"{name} has {what} value, in row {row}")
    return values


def _column(frame: pd.DataFrame, name: str) -> Any:
    if name not in frame.columns:
        there = [str(x) for x in frame.columns]
        folded = {x.casefold(): x for x in there}
        close = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=0.5)
        hint = f" (did you mean {quoted(folded[close[0]])}?)" if close else ""
        known = f"the variables are {names(there, most=30)}" if there else "there are none"
        raise DataError(f"there is no variable {quoted(name)}{hint}; {known}")
    column: Any = frame[name]
    if column.ndim != 1:
        raise DataError(f"there are several columns named {quoted(name)}")
    return column


def learn_variable(frame: pd.DataFrame, name: str) -> tuple[Variable, Array | Coded]:
    column = _column(frame, name)
    if column.dtype.kind in "biuf":
        return Variable(name, None), _numbers(column, name)
    if column.dtype.kind != "O":
        raise DataError(f"{name} must be numbers or categories, not {column.dtype}")
    coded = as_coded(column, name)
    return Variable(name, coded.levels, coded.ordered), coded


def read_variable(frame: pd.DataFrame, variable: Variable) -> Array | Coded:
    name, levels = variable.name, variable.levels
    column = _column(frame, name)
    if levels is None:
        return _numbers(column, name)
    return Coded(as_coded(column, name).among(levels, name), levels, variable.ordered)
