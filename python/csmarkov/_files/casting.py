"""Which column plays which role: by an option, by its name, or by what it holds."""

from collections.abc import Iterable

from .._data.labels import names, quoted
from .._data.roles import plays
from .._data.spelling import key
from .._support import Answer, DataError, question
from .cells import Field
from .contents import holds_numbers, is_background
from .options import Options
from .records import find_field, name_among, not_found


class Casting:
    """Hands out a table's columns, each at most once."""

    def __init__(self, fields: list[Field], options: Options) -> None:
        self.fields, self.options = fields, options
        self.roles: dict[str, Field] = {}
        named = {role: find_field(fields, name) for role, name in options.columns.items()}
        self._named = {role: field for role, field in named.items() if field is not None}
        #: Those that only divide the population, or number the rows.
        spoken_for = options.pool + options.time_parts + options.covariates
        self.aside = [x for name in spoken_for if (x := find_field(fields, name))]
        self.aside += [x for x in fields if "age" in options.ignored and plays(x.name, "age")]
        self.aside += [x for x in fields if "state" in options.ignored and key(x.name) == "state"]

    @property
    def free(self) -> list[Field]:
        taken = {*self.roles.values(), *self._named.values(), *self.aside}
        return [field for field in self.fields if field not in taken]

    @property
    def others(self) -> list[Field]:
        return [field for field in self.fields if field not in self.roles.values()]

    def is_named(self, role: str) -> bool:
        return role in self._named

    def candidates(self, role: str) -> list[Field]:
        if role in self.options.columns:
            return [self._named[role]] if role in self._named else []
        if role in self.options.ignored - {"state"} or role == "weight":
            return []
        found = [
            x for x in self.free if plays(x.name, role) and not self.options.names_state(x.name)
        ]
        found = [x for x in found if x.filled.any()] or found
        if role in ("count", "share"):
            found = list(filter(holds_numbers, found))
        return [field for field in found if key(field.name) == role] or found

    def cast(self, role: str, *, elsewhere: bool = False) -> Field | None:
        """Give the role to its column. `elsewhere` allows an option to name something else."""
        found = self.candidates(role)
        if not found and role in self.options.columns and not elsewhere:
            raise not_found(role, self.options.columns[role], self.fields)
        return self.cast_only(role, found) if found else None

    def cast_only(self, role: str, found: list[Field], guesses: Iterable[Field] = ()) -> Field:
        """Give the role to the only field found, or ask which it is."""
        if len(found) == 1:
            self.roles[role] = found[0]
            return found[0]
        if not self.fields:
            raise DataError(f"every column is headed by a time; add one that gives the {role}")
        if not found:
            shown = names(field.name for field in self.fields)
            problem = f"none of the columns {shown} is recognised as the {role}"
        else:
            problem = f"any of the columns {names(x.name for x in found)} could be the {role}"
        if found and (role != "time" or all(plays(field.name, "time") for field in found)):
            guesses = [x for x in found if role != "state" or not is_background(x)] or found
        raise question(problem, *self.answers(role, guesses))

    def answers(self, role: str, fields: Iterable[Field], doubtful: bool = False) -> list[Answer]:
        titles = [name_among(field, self.fields) for field in fields][:4]
        return [Answer(f"If the {role} is {quoted(x)}", {role: x}, doubtful) for x in titles]
