"""Finding and decoding the columns of a frame."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._support import DataError, extra
from .arrays import Array, Floats, first_true
from .factors import blank_labels, factorise
from .labels import Index, is_missing, is_number, names, quoted
from .limits import MAX_AMOUNT
from .notes import Notes
from .partial import Partial, code_labels, given_sets
from .states import States
from .timeline import sort_times

Column = Any


class Columns:
    """A frame and the options of `from_frame`. It remembers which columns were taken."""

    def __init__(self, frame: Any, options: Mapping[str, Any], has_orders: bool = True) -> None:
        """Without `has_orders`, a categorical is only a quick way to hold labels."""
        if hasattr(frame, "__arrow_c_stream__") and not isinstance(frame, pd.DataFrame | pd.Series):
            arrow = extra("pyarrow", "arrow", "reading a polars or Arrow table")
            try:
                frame = arrow.table(frame).to_pandas()
            except arrow.ArrowException as error:
                raise DataError(f"the {type(frame).__name__} is not a table: {error}") from None
        if not isinstance(frame, pd.DataFrame):
            raise DataError(
                f"from_frame needs a pandas, polars or Arrow table, not a {type(frame).__name__}"
            )
        if len(frame) == 0:
            raise DataError("the frame has no rows")
        self.frame, self.options, self._has_orders = frame, options, has_orders
        self.sets = given_sets(options.get("partial"))
        self._taken: dict[Any, str] = {}

    def has(self, name: Any) -> bool:
        return pd.api.types.is_hashable(name) and (
            name in self.frame.columns or (name is not None and name in self.frame.index.names)
        )

    def is_named(self, role: str) -> bool:
        return self.options.get(role) is not None and self.options[role] is not False

    def require(self, role: str, name: Any = None) -> Column:
        """The column that the role's option names, or else the one called after the role."""
        name = self.options.get(role) if name is None else name
        name = role if name is None or name is True else name
        if not self.has(name):
            shown = quoted(name) if pd.api.types.is_hashable(name) else f"a {type(name).__name__}"
            raise DataError(
                f"the frame has no column {shown}; set {role}= to the name of one of its columns: "
                f"{names(self.frame.columns, 12)}"
            )
        if (taken := self._taken.setdefault(name, role)) != role and {role, taken} != {
            "time",
            "age",
        }:
            raise DataError(f"the column {quoted(name)} is both {taken} and {role}")
        if name not in self.frame.columns:
            return _numpy_backed(pd.Series(self.frame.index.get_level_values(name)))
        if (column := self.frame[name]).ndim != 1:
            raise DataError(f"the frame has more than one column {quoted(name)}")
        return _numpy_backed(column)

    def optional(self, role: str, *other_defaults: str) -> Column | None:
        """The column named; by default one called after its role, if any; none for False."""
        if (name := self.options.get(role)) is None:
            defaults = (role, *other_defaults)
            name = next((x for x in defaults if self.has(x) and x not in self._taken), False)
        return None if name is False else self.require(role, name)

    def weights(self, answered: Array, notes: Notes) -> Floats | None:
        """Sampling weights, which are used only when named. Only answers need one."""
        if self.options["weight"] is None and self.has("weight") and "weight" not in self._taken:
            notes.append("The column 'weight' is not used; weight='weight' would use it.")
        column = self.require("weight") if self.is_named("weight") else None
        if column is None:
            return None
        weights = numbers(column, "weight", self.row)
        weights[~answered] = 0
        check_amounts(weights, "weight", self.row)
        if answered.any() and not weights.any():
            raise DataError("every weight is zero")
        negligible = (weights > 0) & (weights < float(weights.max()) / MAX_AMOUNT)
        if (row := first_true(negligible)) is not None:
            raise DataError(
                f"the weight for {self.row(row)} is {quoted(weights[row])}, too small to use "
                f"beside {quoted(weights.max())} in {self.row(int(weights.argmax()))}"
            )
        notes.append("Sampling weights are rescaled to Kish's effective sample size.")
        return weights

    def states(self, notes: Notes, are_answers: bool) -> tuple[Array, States, Partial, bool]:
        """Each row's code, the states, the sets, and whether the column gives an order."""
        column = self.require("state")
        kind = column.dtype if self._has_orders else None
        coded = code_labels(
            *factorise(column),
            kind,
            self.options["states"],
            self.sets,
            self.row,
            notes,
            are_answers,
        )
        return *coded, isinstance(kind, pd.CategoricalDtype)

    def times(self, notes: Notes) -> tuple[Index, Array]:
        """The distinct times in order, and each row's code."""
        codes, labels = self.factorise_complete(self.require("time"), "time")
        times, places = sort_times(labels, notes, self.options)
        return times, places.astype(np.int32).take(codes)

    def factorise_complete(self, column: Column, role: str) -> tuple[Array, Index]:
        """Codes and labels of a column that may have no gaps."""
        codes, labels = factorise(column, ordered=False)
        gaps = codes < 0
        if (blank := blank_labels(labels)).any():
            gaps |= blank[codes]
        if (row := first_true(gaps)) is not None:
            raise DataError(f"the {role} is missing in {self.row(row)}")
        return codes, labels

    def unused(self) -> dict[Any, Column]:
        return {name: column for name, column in self.frame.items() if name not in self._taken}

    def row(self, position: int) -> str:
        known = [
            f"{'person' if role == 'id' else role} {quoted(value)}"
            for name, role in list(self._taken.items())
            if role in ("id", "time", "state")
            and not is_missing(value := self.require(role, name).iloc[position])
        ]
        where = f"row {quoted(self.frame.index[position])}"
        return f"{where} with {', '.join(known)}" if known else where


def _numpy_backed(column: Column) -> Column:
    """An Arrow dictionary becomes a categorical, with its order."""
    if not isinstance(column.dtype, pd.ArrowDtype):
        return column
    return column.array.__arrow_array__().to_pandas().set_axis(column.index)


def numbers(values: Any, role: str, place: Callable[[int], str]) -> Floats:
    """A new flat array of floats, NaN where missing. `place` says where an entry is, for errors."""
    if isinstance(getattr(values, "dtype", None), pd.CategoricalDtype):
        codes, labels = factorise(values, ordered=False)
        distinct = numbers(labels, role, lambda code: place(int(np.argmax(codes == code))))
        return np.append(distinct, np.nan).take(codes)
    array = np.asarray(values).ravel()
    if array.dtype.kind in "biuf":
        return array.astype(np.float64)
    result = np.full(len(array), np.nan)
    for position, value in enumerate(array):
        try:
            if not is_missing(value):
                result[position] = float(value if is_number(value) else str(value))
        except (OverflowError, ValueError):
            raise DataError(
                f"the {role} for {place(position)} is {quoted(value)}, not a number"
            ) from None
    return result


def check_amounts(values: Floats, role: str, place: Callable[[int], str]) -> None:
    """Refuse missing, negative and infinite entries."""
    flat = values.ravel()
    bad = first_true(~np.isfinite(flat) | (flat < 0))
    if bad is not None:
        found = "missing" if np.isnan(flat[bad]) else quoted(flat[bad])
        raise DataError(
            f"the {role} for {place(bad)} is {found}; it must be a finite number, zero or more"
        )


def check_people(values: Floats, role: str, place: Callable[[int], str]) -> None:
    """As `check_amounts`, and refuse entries whose sums and products could overflow."""
    check_amounts(values, role, place)
    if (bad := first_true(values > MAX_AMOUNT)) is not None:
        raise DataError(f"the {role} for {place(bad)} is too large to be a number of people")
