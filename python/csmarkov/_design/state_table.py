"""Matrices that users give, such as masks and targets: positional, or labelled by state."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from .._data import Floats
from .._support import DataError, DataWarning, warn


def _positions(
    name: str, axis: str, given: Sequence[Hashable], wanted: Sequence[Hashable]
) -> list[int]:
    place = {label: index for index, label in enumerate(given)}
    if len(given) != len(wanted) or any(label not in place for label in wanted):
        raise DataError(f"{name} has the {axis} {list(given)}; the data need {list(wanted)}")
    return [place[label] for label in wanted]


@dataclass(frozen=True)
class StateTable:
    """An immutable matrix, [from, to]. `rows` and `columns` are None if it has no labels."""

    values: tuple[tuple[float, ...], ...]
    rows: tuple[Hashable, ...] | None = None
    columns: tuple[Hashable, ...] | None = None
    #: A frame's own axes, where one is a range of numbers, which may be mere numbering.
    ranged: tuple[Any, ...] = field(default=(), compare=False)

    @classmethod
    def read(cls, name: str, matrix: object, axes: str = "[from, to]") -> "StateTable":
        if isinstance(matrix, StateTable):
            return matrix
        try:
            array = np.asarray(matrix, dtype=float)
        except (TypeError, ValueError):
            raise DataError(
                f"{name} must be a matrix of numbers, with rows of one length"
            ) from None
        if array.ndim != 2 or array.size == 0:
            raise DataError(f"{name} has shape {array.shape}; it must be a matrix, {axes}")
        values = tuple(map(tuple, array.tolist()))
        if not isinstance(matrix, pd.DataFrame):
            return cls(values)
        ranged = [isinstance(axis, pd.RangeIndex) for axis in matrix.axes]
        default = [type(x) is pd.RangeIndex and (x.start, x.step) == (0, 1) for x in matrix.axes]
        rows, columns = (tuple(axis.tolist()) for axis in matrix.axes)
        if ranged == [True, False] and len(rows) != len(columns):
            raise DataError(f"{name} has labelled columns; label its rows too")
        if all(default):
            return cls(values, ranged=tuple(matrix.axes))
        # An axis left at its default follows the other.
        if len(rows) == len(columns):
            rows, columns = columns if default[0] else rows, rows if default[1] else columns
        return cls(values, rows, columns, tuple(matrix.axes) * any(ranged))

    def resolved(self, states: Sequence[Hashable]) -> "StateTable":
        """Without the labels of a range that does not name these states."""
        rows, columns = set(self.rows or ()), set(self.columns or ())
        names = columns == set(states) and (rows == columns or {type(x) for x in rows} == {tuple})
        if names or not self.ranged:
            return self
        labels = None if isinstance(self.ranged[1], pd.RangeIndex) else self.columns
        return StateTable(self.values, labels, labels)

    def to_array(self) -> Floats:
        return np.array(self.values)

    def to_public(self) -> pd.DataFrame | Floats:
        if self.rows is None:
            return self.to_array()
        return pd.DataFrame(self.to_array(), *(self.ranged or (pd.Index(self.rows), self.columns)))

    def place(self, row: int, column: int | None = None) -> str:
        text = f"row {row if self.rows is None else self.rows[row]!r}"
        if column is None:
            return text
        return f"{text}, column {column if self.columns is None else self.columns[column]!r}"

    def arranged(self, name: str, states: Sequence[Hashable], memory: int = 0) -> Floats:
        """In the order of `states`, with a row a state or, with memory, a row a history."""
        array, count = self.to_array(), len(states)
        heights = sorted({count, count ** (memory + 1)})
        if array.shape[1] != count or len(array) not in heights:
            shapes = " or ".join(f"{height} x {count}" for height in heights)
            raise DataError(
                f"{name} is {len(array)} x {array.shape[1]}; it must be {shapes}, for the states "
                f"{list(states)}"
            )
        table, numbers = self.resolved(states), list(range(count))
        shuffled = list(states) != numbers and set(states) == set(numbers)
        if self.ranged and self.rows is None and shuffled:
            doubt = f"{name} has pandas' default labels, so it is read in the order {list(states)}"
            warn(f"{doubt}. Give an array to confirm that, or lists of labels.", DataWarning)
        if table.rows is None or table.columns is None:
            return array
        histories = states if len(array) == count else list(product(states, repeat=memory + 1))
        rows = _positions(name, "rows", table.rows, histories)
        return array[rows][:, _positions(name, "columns", table.columns, states)]
