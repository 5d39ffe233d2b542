"""Matrices that users give, such as masks and targets: positional, or labelled by state."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np
import pandas as pd

from .._data import Floats
from .._support import DataError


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
    #: A frame's own axes, where one is a range of numbers. Those are labels if the states are
    #: these very numbers, and otherwise mere numbering.
    axes: tuple[tuple[Hashable, ...], ...] = field(default=(), compare=False)

    @classmethod
    def read(cls, name: str, matrix: object) -> "StateTable":
        if isinstance(matrix, StateTable):
            return matrix
        try:
            array = np.asarray(matrix, dtype=float)
        except (TypeError, ValueError):
            raise DataError(
                f"{name} must be a matrix of numbers, with rows of one length"
            ) from None
        if array.ndim != 2 or array.size == 0:
            raise DataError(f"{name} has shape {array.shape}; it must be a matrix, [from, to]")
        values = tuple(map(tuple, array.tolist()))
        if not isinstance(matrix, pd.DataFrame):
            return cls(values)
        rows, columns = (tuple(axis.tolist()) for axis in matrix.axes)
        ranged = [isinstance(axis, pd.RangeIndex) for axis in matrix.axes]
        # An axis left at its default follows the other, if that has labels.
        if ranged[1]:
            follows = not ranged[0] and columns == tuple(range(len(rows)))
            return cls(values, axes=(rows, rows if follows else columns))
        if not ranged[0]:
            return cls(values, rows, columns)
        if len(rows) != len(columns):
            raise DataError(f"{name} has labelled columns; label its rows too")
        follows = rows == tuple(range(len(rows)))
        return cls(values, columns, columns, () if follows else (rows, columns))

    def resolved(self, states: Sequence[Hashable]) -> "StateTable":
        """With the labels by which it is read for these states, or none if the order is theirs."""
        if not self.axes or not self._names(states):
            return self
        rows, columns = self.axes
        ordered = rows == columns == tuple(states) and self.rows is None
        return self if ordered else StateTable(self.values, rows, columns)

    def is_positional(self, states: Sequence[Hashable]) -> bool:
        return self.rows is None and not (self.axes and self._names(states))

    def _names(self, states: Sequence[Hashable]) -> bool:
        rows, columns = map(set, self.axes)
        return columns == set(states) and (rows == columns or all(type(x) is tuple for x in rows))

    def to_array(self) -> Floats:
        return np.array(self.values)

    def to_public(self) -> pd.DataFrame | Floats:
        if self.rows is None:
            return self.to_array()
        return pd.DataFrame(self.to_array(), index=pd.Index(self.rows), columns=self.columns)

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
        table = self.resolved(states)
        if table.rows is None or table.columns is None:
            return array
        histories = states if len(array) == count else list(product(states, repeat=memory + 1))
        rows = _positions(name, "rows", table.rows, histories)
        return array[rows][:, _positions(name, "columns", table.columns, states)]
