"""Which column plays which role: by an option, by its name, or as the only one left."""

from .._support import DataError
from .grid import NumberCells
from .numbers import has_number
from .options import Options
from .records import Field, find_field, not_found
from .text import key, quoted, quoted_listing
from .times import is_calendar_time, is_time
from .vocabulary import ROLES, is_no_value, is_total, plays

_SAMPLE = 200


class Casting:
    """Hands out a table's columns, each at most once."""

    def __init__(self, fields: list[Field], options: Options) -> None:
        self.fields = fields
        self.roles: dict[str, Field] = {}
        self._options = options
        self._named = {
            role: field
            for role, name in options.columns.items()
            if (field := find_field(fields, name)) is not None
        }
        self.pooled = [field for name in options.pool if (field := find_field(fields, name))]
        if "age" in options.ignored:
            self.pooled += [field for field in fields if plays("age", field.name)]

    @property
    def free(self) -> list[Field]:
        taken = [*self.roles.values(), *self._named.values(), *self.pooled]
        return [field for field in self.fields if field not in taken]

    @property
    def others(self) -> list[Field]:
        return [field for field in self.fields if field not in self.roles.values()]

    def is_named(self, role: str) -> bool:
        return role in self._named

    def candidates(self, role: str) -> list[Field]:
        if role in self._options.columns:
            return [self._named[role]] if role in self._named else []
        if role not in ROLES or role in self._options.ignored:
            return []
        found = [
            field
            for field in self.free
            if plays(role, field.name) and not self._options.names_state(field.name)
        ]
        return [field for field in found if key(field.name) == role] or found

    def cast(self, role: str, *, elsewhere: bool = False) -> Field | None:
        """Give the role to its column. `elsewhere` allows an option to name something else."""
        found = self.candidates(role)
        if not found and role in self._options.columns and not elsewhere:
            raise not_found(role, self._options.columns[role], self.fields)
        return self.cast_only(role, found) if found else None

    def cast_only(self, role: str, found: list[Field]) -> Field:
        """Give the role to the only field found, or ask which it is."""
        if len(found) == 1:
            self.roles[role] = found[0]
            return found[0]
        if not self.fields:
            raise DataError(f"every column is headed by a time; add one that gives the {role}")
        if not found:
            raise DataError(
                f"none of the columns {quoted_listing(f.name for f in self.fields)} is "
                f"recognised as the {role}; name it with {role}="
            )
        raise DataError(
            f"any of the columns {quoted_listing(field.name for field in found)} could be the "
            f"{role}; name it, as in {role}={quoted(found[0].name)}"
        )


def _sample(field: Field) -> list[str]:
    if isinstance(field.cells, NumberCells):
        return field.cells.take(slice(_SAMPLE)).as_text().texts
    texts = field.cells.texts[:_SAMPLE]
    return [text for text in texts if not is_no_value(text) and not is_total(text)]


def holds_numbers(field: Field) -> bool:
    """Whether at least half of the cells that have a value are numbers."""
    texts = _sample(field)
    if not texts:
        return not any(map(is_total, field.text.texts))
    return 2 * sum(has_number(text.lstrip("<")) for text in texts) >= len(texts)


def has_any_number(field: Field) -> bool:
    return any(map(has_number, _sample(field)))


def holds_times(field: Field, *, calendar: bool = False) -> bool:
    texts = _sample(field)
    return 2 * sum(map(is_calendar_time if calendar else is_time, texts)) > len(texts)


def varying(fields: list[Field]) -> list[Field]:
    """The fields with more than one label, or all if there is none."""
    return [field for field in fields if len(field.text.texts) > 1] or fields
