"""What every format becomes: a grid of cells, and what the file says about them."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._support import DataError
from .cells import Field, Grid, Row

MAX_COLUMNS = 16_384
MAX_CELLS = 500_000_000
MAX_EMPTY_CELLS = 20_000_000
#: Stands in a cell whose formula has no result.
UNCALCULATED = "#UNCALCULATED"


@dataclass(frozen=True)
class Sheet:
    grid: Grid
    name: str = ""
    notes: list[str] = field(default_factory=list)
    #: Of the columns, in a format that keeps them apart from the data.
    names: Row | None = None
    is_comma_separated: bool = False
    #: Why the last row may not be read.
    cut_short: DataError | None = None
    hidden_rows: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()
    #: The first row, last row, first column and last column of each merged cell.
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    #: The tables found so far, which the readings that advice tries can share.
    tables: dict[str, Any] = field(default_factory=dict, init=False)

    def without_hidden(self) -> "Sheet":
        shown = Grid(
            self.grid.rows, [x for x in self.grid.fields if x.columns not in self.hidden_columns]
        )
        grid = without_empty_rows(shown.without(np.isin(shown.rows, list(self.hidden_rows))))
        return replace(self, grid=grid, notes=[*self.notes, "hidden cells left out"])


def grid_of(fields: Iterable[Field], first_row: int = 1, first_column: int = 0) -> Grid:
    fields = list(fields)
    rows = np.arange(len(fields[0]) if fields else 0) + first_row
    placed = [replace(x, rows=rows, columns=index) for index, x in enumerate(fields, first_column)]
    return without_empty_rows(Grid(rows, placed))


def without_empty_rows(grid: Grid) -> Grid:
    empty = np.ones(len(grid), dtype=bool)
    for column in grid.fields:
        if empty.any():
            empty &= ~column.filled
    return grid.without(empty)


def most_cells(filled: int) -> int:
    """A few stray cells can make a sheet enormous, and it is refused before it is allocated."""
    return min(4 * filled + MAX_EMPTY_CELLS, MAX_CELLS)


def too_large(rows: int, columns: int) -> DataError:
    return DataError(
        f"the sheet spans {rows:,} rows and {columns:,} columns or more, which is too wide, too "
        "large or too empty to be one table; delete the stray cells, or copy it to a new file"
    )
