"""A table in long form, whatever its layout, and the finding of its fields by name."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._data.arrays import Array
from .._data.labels import names, quoted
from .._data.spelling import key
from .._data.time_text import without_marks
from .._support import Answer, DataError
from .cells import Field, column_letter
from .options import Condition


@dataclass(frozen=True)
class Records:
    """The fields with a role, and the others. A table's numbers have the role "value"."""

    roles: dict[str, Field]
    others: list[Field]
    layout: str
    #: "counts" or "shares", where a column's name tells.
    values: str | None = None
    #: The text above the table.
    titles: str = ""

    @property
    def fields(self) -> list[Field]:
        return [*self.roles.values(), *self.others]

    def take(self, selection: Any) -> "Records":
        roles = {role: field.take(selection) for role, field in self.roles.items()}
        return replace(self, roles=roles, others=[field.take(selection) for field in self.others])

    def with_role(self, role: str, field: Field, *used: Field) -> "Records":
        others = [other for other in self.others if other not in (field, *used)]
        return replace(self, roles=self.roles | {role: field}, others=others)

    def find(self, name: str) -> Field | None:
        return find_field(self.fields, name) or self.roles.get(key(name))

    def called(self, field: Field) -> str:
        """A name by which `find` finds it: that of its role, if it has none of its own."""
        role = next((role for role, x in self.roles.items() if x is field), None)
        if role and np.ndim(field.rows) == 0 and find_field(self.fields, role) is None:
            return role
        return name_among(field, self.fields)

    def where(
        self, condition: str, field: Field, labels: Iterable[str], keep: bool = False
    ) -> Answer:
        """The answer that leaves out, or keeps, the records with these labels."""
        return Answer(condition, {"where": {self.called(field) + "!" * (not keep): list(labels)}})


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
    lettered = (field for field in fields if np.ndim(field.columns) == 0 and field.columns >= 0)
    return next((field for field in lettered if column_letter(field.columns) == letter), None)


def name_among(field: Field, fields: Iterable[Field]) -> str:
    is_shared = (
        sum(other.name == field.name for other in fields) > 1 and np.ndim(field.columns) == 0
    )
    return f"column {column_letter(field.columns)}" if is_shared else field.name


def not_found(option: str, name: str, fields: Iterable[Field]) -> DataError:
    shown = names((field.name for field in fields), 20)
    return DataError(
        f"the option {option} names {quoted(name)}, which is not among the columns: {shown}"
    )


def matching(field: Field, condition: Condition) -> Array:
    """Which records meet the condition, with or without their marks."""
    spellings = {x: {key(x), key(x.rstrip("; ")), key(*without_marks([x]))} for x in field.texts}
    is_wanted = np.zeros(len(field.texts), dtype=bool)
    for label in condition.labels:
        exact = np.array([key(label) == key(text) for text in spellings])
        near = np.array([key(label) in keys for keys in spellings.values()])
        if not near.any():
            raise DataError(
                f"the option where asks for {quoted(label)}, which is not in {quoted(field.name)}: "
                f"it has {names(field.texts, 20)}"
            )
        is_wanted |= exact if exact.any() else near
    return field.each(is_wanted != condition.negated)
