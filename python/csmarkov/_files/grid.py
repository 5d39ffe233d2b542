"""Cells held as codes into their distinct texts, so that each text is parsed once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._data.arrays import Floats as Floats
from .._support import DataError

Integers: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
Selection: TypeAlias = Integers | Mask | slice

MAX_COLUMNS = 16_384
MAX_EMPTY_CELLS = 20_000_000


@dataclass(frozen=True)
class TextCells:
    """Cell i holds texts[codes[i]]. Every text is in use."""

    codes: Integers
    texts: list[str]

    @staticmethod
    def of(texts: Sequence[str]) -> "TextCells":
        seen: dict[str, int] = {}
        codes = np.array([seen.setdefault(text, len(seen)) for text in texts], dtype=np.int32)
        return TextCells(codes, list(seen))

    def __getitem__(self, position: int | np.integer[Any]) -> str:
        return self.texts[int(self.codes[position])]

    def take(self, selection: Selection) -> "TextCells":
        """The selected cells, their texts in order of first appearance."""
        codes, used = pd.factorize(self.codes[selection])
        return TextCells(codes.astype(np.int32), [self.texts[code] for code in used.tolist()])

    def map(self, change: Callable[[str], str]) -> "TextCells":
        texts = [change(text) for text in self.texts]
        if texts == self.texts:
            return self
        merged = TextCells.of(texts)
        return TextCells(merged.codes[self.codes], merged.texts)

    def test(self, predicate: Callable[[str], object]) -> Mask:
        return np.array([bool(predicate(text)) for text in self.texts], dtype=bool)[self.codes]

    def first(self, text: str) -> int:
        return int(np.argmax(self.codes == self.texts.index(text)))

    def filled(self) -> Mask:
        return self.test(bool)

    def as_text(self) -> "TextCells":
        return self


@dataclass(frozen=True)
class NumberCells:
    """A column of a large file that pandas parsed, having only plain numbers in it."""

    numbers: NDArray[Any]

    def __getitem__(self, position: int | np.integer[Any]) -> str:
        return str(self.numbers[position])

    def take(self, selection: Selection) -> "NumberCells":
        return NumberCells(self.numbers[selection])

    def filled(self) -> Mask:
        return np.ones(len(self.numbers), dtype=bool)

    def as_text(self) -> TextCells:
        codes, distinct = pd.factorize(self.numbers)
        return TextCells(codes, [str(number).removesuffix(".0") for number in distinct.tolist()])


Cells: TypeAlias = TextCells | NumberCells


@dataclass(frozen=True)
class Grid:
    """Rows of a sheet: their numbers from 1, and their cells by the column's index from 0."""

    rows: Integers
    columns: dict[int, Cells]

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, selection: Selection) -> "Grid":
        columns = {index: cells.take(selection) for index, cells in self.columns.items()}
        return Grid(self.rows[selection], columns)

    def without(self, unwanted: Mask) -> "Grid":
        return self.take(~unwanted) if unwanted.any() else self

    def without_empty_rows(self) -> "Grid":
        empty = np.ones(len(self), dtype=bool)
        for cells in self.columns.values():
            if empty.any():
                empty &= ~cells.filled()
        return self.without(empty)

    def row(self, position: int | np.integer[Any]) -> "Row":
        cells = {
            index: text for index, column in self.columns.items() if (text := column[position])
        }
        return Row(int(self.rows[position]), cells)

    def __iter__(self) -> Iterator["Row"]:
        return map(self.row, range(len(self)))


@dataclass(frozen=True)
class Row:
    """The cells of one row that are not empty, from left to right."""

    number: int
    cells: dict[int, str]

    @property
    def lead(self) -> str:
        return next(iter(self.cells.values()))


class Sheet(Protocol):
    """Delimited text or a worksheet. Grids leave out empty rows."""

    def head(self, rows: int) -> Grid: ...

    def below(self, row: int) -> Grid: ...


def refuse_sparse(rows: int, columns: int, filled: int) -> None:
    """Refuse a sheet that a few stray cells make enormous, before it is allocated."""
    if columns > MAX_COLUMNS or rows * columns > 4 * filled + MAX_EMPTY_CELLS:
        raise DataError(
            f"the sheet spans {rows:,} rows and {columns:,} columns, which is too wide or too "
            "empty to be one table; delete the stray cells, or copy the table to a new file"
        )
