"""A table in long form, whatever its layout. Every cell remembers its place in the file."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from .._support import DataError
from .grid import Cells, Integers, Selection, TextCells
from .options import Condition
from .text import column_letter, key, quoted, quoted_listing


@dataclass(frozen=True, eq=False)
class Field:
    """A column of the long form. `rows` and `columns` are one number where all cells share it."""

    name: str
    cells: Cells
    rows: Integers | int
    columns: Integers | int

    def row(self, position: int) -> int:
        return self.rows if isinstance(self.rows, int) else int(self.rows[position])

    def place(self, position: int) -> str:
        column = self.columns if isinstance(self.columns, int) else self.columns[position]
        return f"row {self.row(position)}, column {column_letter(column)}"

    def take(self, selection: Selection) -> "Field":
        rows = self.rows if isinstance(self.rows, int) else self.rows[selection]
        columns = self.columns if isinstance(self.columns, int) else self.columns[selection]
        return Field(self.name, self.cells.take(selection), rows, columns)

    def holding(self, cells: Cells) -> "Field":
        return replace(self, cells=cells)

    @property
    def text(self) -> TextCells:
        return self.cells.as_text()


@dataclass(frozen=True)
class Records:
    """The fields with a role (time, state, value, size, weight, age, id), and the others."""

    roles: dict[str, Field]
    others: list[Field]
    layout: str
    values: str | None = None  # "counts" or "shares", where a column's name tells

    def take(self, selection: Selection) -> "Records":
        roles = {role: field.take(selection) for role, field in self.roles.items()}
        return replace(self, roles=roles, others=[field.take(selection) for field in self.others])

    def find(self, name: str) -> Field | None:
        return find_field([*self.roles.values(), *self.others], name) or self.roles.get(key(name))


def find_field(fields: Iterable[Field], name: str) -> Field | None:
    """The field with this name, or else in the column with this letter."""
    fields = list(fields)
    for same in (str, key):
        found = [field for field in fields if same(field.name) == same(name)]
        if len(found) > 1:
            raise DataError(
                f"{len(found)} columns are called {quoted(name)}; name the one you mean by its "
                "letter, as in 'column B'"
            )
        if found:
            return found[0]
    letter = name.removeprefix("column ")
    lettered = (field for field in fields if isinstance(field.columns, int))
    return next((f for f in lettered if column_letter(int(f.columns)) == letter), None)


def not_found(option: str, name: str, fields: Iterable[Field]) -> DataError:
    names = quoted_listing((field.name for field in fields), 20)
    return DataError(f"{option}= names {quoted(name)}, which is not among the columns: {names}")


def matching(field: Field, condition: Condition) -> Integers:
    """The positions of the records that meet the condition."""
    cells = field.text
    present = set(map(key, cells.texts))
    for label in condition.labels:
        if key(label) not in present:
            raise DataError(
                f"where= asks for {quoted(label)}, which is not in {quoted(field.name)}: "
                f"it has {quoted_listing(cells.texts, 20)}"
            )
    wanted = set(map(key, condition.labels))
    positions = np.flatnonzero(cells.test(lambda text: (key(text) in wanted) != condition.negated))
    if not len(positions):
        raise DataError(f"where= leaves nothing of {quoted(field.name)}")
    return positions
