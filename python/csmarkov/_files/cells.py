"""Columns of cells. They stay as stored until needed, and then each distinct one is read once."""

import datetime
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._data.arrays import Array, used
from .._data.labels import is_number
from .._data.spelling import tidy

#: Where sheets are joined, a row's number is offset by this for each sheet before its own.
SHEET_ROWS = 1 << 32
_SAMPLE_ROWS, _SAMPLE_TEXTS = 1000, 100
_TIDY_BYTES = bytes([0, *range(33, 127)])
_FEW_LABELS, _EARLY_ROWS = 2000, 20_000


class StoredNumber(str):
    """A number that the file holds as a number: its point is a decimal point for certain."""

    __slots__ = ()


def spell(value: Any) -> str:
    """A stored value as text."""
    if isinstance(value, bytes):
        return tidy(value.decode("utf-8", "replace"))
    if isinstance(value, str):
        return value if isinstance(value, StoredNumber) else tidy(value)
    if value is None or pd.isna(value) is True:
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return StoredNumber(str(value).removesuffix(".0")) if is_number(value) else tidy(str(value))


def column_letter(index: int) -> str:
    """A spreadsheet's name for the column with this index from zero."""
    quotient, remainder = divmod(max(int(index), 0), 26)
    return (column_letter(quotient - 1) if quotient else "") + chr(ord("A") + remainder)


def group_numbers(keys: Iterable[Array]) -> Array:
    """Number the distinct combinations from zero, in order of appearance."""
    numbers = None
    for key in keys:
        codes, distinct = pd.factorize(key, use_na_sentinel=False)
        numbers = codes if numbers is None else pd.factorize(numbers * len(distinct) + codes)[0]
    return np.asarray(numbers)


def first_of_each(numbers: Array) -> Array:
    """The first position of each number, for numbers given in order of appearance."""
    highest = np.maximum.accumulate(numbers)
    return np.searchsorted(highest, np.arange(highest[-1] + 1 if len(numbers) else 0))


@dataclass(frozen=True, eq=False)
class Field:
    """Cells that remember their places. `rows` or `columns` is one number if all share it."""

    #: Positions in `labels`, which is a list of texts or an array of values as they were stored.
    values: Array
    labels: Any
    name: str = ""
    rows: Any = 0
    columns: Any = -1
    sheets: tuple[str, ...] = ()
    #: The order of the labels, if the file gives one.
    order: tuple[str, ...] = ()

    @staticmethod
    def of(stored: Array) -> "Field":
        return Field(*pd.factorize(stored, use_na_sentinel=False))

    @property
    def _is_bulk(self) -> bool:
        """Whether there are so many stored labels that reading each would be slow."""
        return len(self.labels) > _FEW_LABELS and not isinstance(self.labels, list)

    @property
    def is_bytes(self) -> bool:
        return self._is_bulk and self.labels.dtype.kind == "S"

    @cached_property
    def _coded(self) -> tuple[Array, list[str], Array]:
        """Positions in a table, the distinct texts, and that table, which has the code of each."""
        if self.is_bytes:
            positions = group_numbers(self.keys)
            found = self.values[first_of_each(positions)]
            entries = np.arange(len(found))
        else:
            positions = self.values
            entries = found = _in_order_of_appearance(positions, len(self.labels))
        seen: dict[str, int] = {}
        table = np.zeros(entries.max(initial=0) + 1, dtype=np.int32)
        table[entries] = [seen.setdefault(text, len(seen)) for text in self._spelt(found)]
        return positions, list(seen), table

    def _spelt(self, positions: Array) -> Iterable[str]:
        if isinstance(self.labels, list):
            return map(self.labels.__getitem__, positions.tolist())
        stored = self.labels[positions]
        is_tidy = self.is_bytes and not stored.tobytes().translate(None, _TIDY_BYTES)
        return list(stored.astype(str).tolist()) if is_tidy else map(spell, stored)

    @property
    def texts(self) -> list[str]:
        """The distinct texts, in order of appearance."""
        return self._coded[1]

    def each(self, by_text: Array) -> Array:
        """For each cell, the entry that belongs to its text."""
        positions, texts, table = self._coded
        return (by_text[table] if texts else by_text).take(positions)

    @cached_property
    def codes(self) -> Array:
        return self.each(np.arange(len(self.texts), dtype=np.int32))

    @property
    def keys(self) -> list[Array]:
        """Numbers that agree where cells do. Bytes are compared eight at a time."""
        if self.is_bytes:
            words = self.labels.view(np.uint64).reshape(len(self.labels), -1)
            return [word.take(self.values) for word in words.T]
        return [self.values if self._is_bulk and is_number(self.labels[-1]) else self.codes]

    @cached_property
    def sample(self) -> list[str]:
        """Some of the texts, from the top and from all over."""
        rows = np.r_[: min(len(self), _SAMPLE_TEXTS), : len(self) : len(self) // _SAMPLE_ROWS + 1]
        if (texts := self.take(rows).texts) == [""]:
            texts = texts + self.take(np.flatnonzero(self.filled)[:_SAMPLE_ROWS]).texts
        return texts[:_SAMPLE_TEXTS]

    @cached_property
    def filled(self) -> Array:
        if self.is_bytes:
            return self.values > 0
        is_empty = self.test("".__eq__, " ")
        return ~(
            is_empty | _among(self.values, pd.isna(self.labels)) if self._is_bulk else is_empty
        )

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, position: Any) -> str:
        label = self.labels[self.values[position]]
        return label if isinstance(self.labels, list) else spell(label)

    def take(self, selection: Any) -> "Field":
        rows, columns = (x[selection] if np.ndim(x) else x for x in (self.rows, self.columns))
        return replace(self, values=self.values[selection], rows=rows, columns=columns)

    def holding(self, labels: Sequence[str], codes: Array | None = None) -> "Field":
        """With other texts in place of its own, or in the cells that `codes` gives."""
        return replace(self, values=self.codes if codes is None else codes, labels=list(labels))

    def map(self, change: Callable[[str], str]) -> "Field":
        changed = [change(text) for text in self.texts]
        return self if changed == self.texts else self.holding(changed)

    def test(self, predicate: Callable[[str], object], start: str = "") -> Array:
        """Where the predicate holds. Knowing how such a cell must start saves reading the rest."""
        if start and self._is_bulk:
            if self.is_bytes:
                may_hold = self.labels.view(np.uint8)[:: self.labels.itemsize] == start.encode()[0]
            else:
                may_hold = np.array([isinstance(x, str | bytes) for x in self.labels])
                may_hold |= start[0].isdigit()
            found = _among(self.values, may_hold)
            found[found] = self.take(found).test(predicate)
            return found
        if len(self.labels) > min(_FEW_LABELS, len(self)):
            return self.each(np.array([bool(predicate(text)) for text in self.texts], dtype=bool))
        texts = self._spelt(np.arange(len(self.labels)))
        return _among(self.values, np.array([bool(predicate(text)) for text in texts], dtype=bool))

    def place(self, position: Any) -> str:
        """Of the cell at a position, or of the first with a text."""
        if isinstance(position, str):
            position = np.argmax(self.codes == self.texts.index(position))
        row, column = (int(x[position] if np.ndim(x) else x) for x in (self.rows, self.columns))
        sheet = f"sheet {self.sheets[row // SHEET_ROWS]!r}, " if self.sheets else ""
        return f"{sheet}row {row % SHEET_ROWS}, column {column_letter(column)}"


def _among(positions: Array, chosen: Array) -> Array:
    """`chosen[positions]`, which is ten times slower than comparing with a few."""
    if len(few := np.flatnonzero(chosen)) > 4:
        return chosen.take(positions)
    found = np.zeros(len(positions), dtype=bool)
    for position in few.tolist():
        found |= positions == position
    return found


def _in_order_of_appearance(positions: Array, size: int) -> Array:
    """The first rows have nearly all the labels, and the others are quickly searched."""
    early, late = pd.unique(positions[:_EARLY_ROWS]), positions[_EARLY_ROWS:]
    if len(late):
        return np.append(early, pd.unique(late[_among(late, ~used(early, size))]))
    return early


def is_unique(fields: list[Field]) -> bool:
    """Whether no two rows agree in all these fields."""
    for some in ([field.take(slice(1000)) for field in fields], fields):
        keys = [word for field in some for word in field.keys]
        ordered = np.sort(keys[0] if len(keys) == 1 else group_numbers(keys))
        if (ordered[1:] == ordered[:-1]).any():
            return False
    return True


def follows(field: Field, leader: Field) -> bool:
    """Whether rows that agree in the leader, as some do, always agree in the field."""
    pairs = group_numbers([leader.codes, field.codes])
    return bool(pairs.max() + 1 == len(leader.texts) < len(leader))


@dataclass(frozen=True)
class Row:
    """The cells of one row that are not empty, by their column."""

    number: int
    cells: dict[int, str]

    @property
    def lead(self) -> str:
        return next(iter(self.cells.values()))


@dataclass(frozen=True)
class Grid:
    """Rows of a sheet, numbered from 1, and a field for each of its columns."""

    rows: Array
    fields: list[Field]

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, selection: Any) -> "Grid":
        rows = self.rows[selection]
        return Grid(rows, [replace(x, values=x.values[selection], rows=rows) for x in self.fields])

    def without(self, unwanted: Array) -> "Grid":
        return self.take(~unwanted) if unwanted.any() else self

    def row(self, position: Any) -> Row:
        cells = {field.columns: text for field in self.fields if (text := field[position])}
        return Row(int(self.rows[position]), cells)

    def __iter__(self) -> Iterator[Row]:
        return map(self.row, range(len(self)))


def ranges(numbers: Iterable[int]) -> list[str]:
    """Ascending numbers as runs: ["1-3", "7"]."""
    listed = np.fromiter(numbers, dtype=np.int64)
    runs = np.split(listed, np.flatnonzero(np.diff(listed) != 1) + 1)
    return [f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs]
