"""Unfolding a table's columns into records, and tables with a column for each state."""

import re
from dataclasses import replace

import numpy as np

from .._data.ages import band_in
from .._data.roles import plays
from .._data.spelling import key
from .._data.time_text import PART_OF_YEAR
from .._support import Answer, DataError, question
from .casting import Casting
from .cells import Field, is_unique
from .contents import are_sexes, counts_up, holds_codes, holds_numbers, holds_times, varying
from .header import spread
from .numbers import has_number
from .options import Options
from .records import Records, find_field, not_found
from .table import Table

_GROUP_AND_AGE = re.compile(r"(\D+?)[ ,_:(]+(?:aged? )?((?:under |<)?\d+\D.*?|under \d+)\)?", re.I)


class Unfolded:
    """The cells of some columns as records, along each row in turn as one reads them."""

    def __init__(self, table: Table, columns: list[Field]) -> None:
        self._table, self._indices = table, [field.columns for field in columns]
        self._row = np.repeat(np.arange(len(table.body)), len(columns))
        self._column = np.tile(np.arange(len(columns), dtype=np.int32), len(table.body))
        offsets = np.cumsum([0, *(len(field.texts) for field in columns[:-1])])
        self.value = replace(
            columns[0].take(self._row),
            values=(np.column_stack([field.codes for field in columns]) + offsets).ravel(),
            labels=[text for field in columns for text in field.texts],
            name="value",
            columns=np.array(self._indices, dtype=np.int32)[self._column],
            order=max((field.order for field in columns), key=len),
        )
        #: A field for each row of the header.
        self.levels = []
        everywhere = [field.columns for field in table.body.fields]
        for row in table.header.levels:
            texts = dict(zip(everywhere, spread(row, everywhere), strict=True))
            labels = [texts[index] for index in self._indices]
            self.levels.append(self.level(f"row {row.number}", row.number, labels))

    def level(self, name: str, row: int, labels: list[str]) -> Field:
        return Field(self._column, labels, name, row, self.value.columns)

    def records(self, casting: Casting, roles: dict[str, Field], layout: str) -> Records:
        """With the rows of the header that give the ages or the states."""
        named = {"age": "age"} | casting.options.columns
        for role in {"age", "state"}.intersection(named).difference(casting.roles, roles):
            if found := find_field(self.levels, named[role]):
                roles[role] = found
            elif role in casting.options.columns:
                raise not_found(role, named[role], casting.fields + self.levels)
        if "state" not in casting.roles | roles:
            self._cast_state(casting, roles)
        others = [x.take(self._row) for x in casting.others if x.columns not in self._indices]
        others += [field for field in self.levels if field not in roles.values()]
        for row in self._table.header.details:
            if plays(row.lead, "unit") and min(row.cells) not in self._indices:
                units = [row.cells.get(index, "") for index in self._indices]
                others.append(self.level(row.lead, row.number, units))
        repeated = {role: field.take(self._row) for role, field in casting.roles.items()}
        return Records(repeated | roles, others, layout)

    def _cast_state(self, casting: Casting, roles: dict[str, Field]) -> None:
        """The lowest free row of the header; or the block or sheet; or one state for it all."""
        spare = [x for x in self.levels if x not in roles.values() and x.name != "sex"]
        spare = [x for x in spare if key(x.name) not in map(key, casting.options.covariates)]
        if "time" in roles:
            spare = [field for field in spare if not all(map(PART_OF_YEAR.fullmatch, field.texts))]
        margins = [field for field in casting.free if field.columns < 0 and field.name != "section"]
        if margins and not spare:
            casting.roles["state"] = margins[-1]
        elif spare:
            roles["state"] = spare[-1]
        elif casting.options.rest is not None:
            lone = [self._table.sheet or "yes"] * len(self._indices)
            roles["state"] = self.level("state", self.levels[-1].rows, lone)
        else:
            stubs = [x for role, x in casting.roles.items() if role == "age"] + casting.free
            raise question(
                "no column and no row of the header is recognised as the state",
                Answer("If the numbers are the shares of one state", {"rest": "other"}),
                *casting.answers("state", varying(stubs), doubtful=True),
            )


def _is_key(field: Field, casting: Casting) -> bool:
    """Whether numbers only count the rows, or give another time or the code of a group."""
    is_before = field.columns < casting.roles["time"].columns
    if casting.options.names_state(field.name) or len(field) < 2:
        return False
    if not (is_before or plays(field.name, "time", "code", "half", "month", "quarter")):
        return False
    if holds_codes(field) and not is_unique([casting.roles["time"]]):
        return True
    is_year = plays(field.name, "time") and holds_times(field, calendar=True)
    return is_year or counts_up(field) or (len(field) > 2 and len(field.texts) == 1)


def states_across(table: Table, casting: Casting, options: Options) -> Records:
    """A row for each wave. The lowest row of the header names the states."""
    casting.cast("size", elsewhere=True)
    filters = [find_field(casting.fields, condition.name) for condition in options.where]
    columns: list[Field] = []
    for field in casting.free:
        if field in filters or field.columns < 0 or not (field.filled.any() or "" in options.zero):
            continue
        if _is_key(field, casting):
            continue
        # Among the states, a column that is mostly suppressed is a state too.
        if holds_numbers(field) or (columns and any(map(has_number, field.sample))):
            columns.append(field)
    if not columns:
        raise DataError("no column of numbers is left for the states")
    for field in columns:
        is_named = any(field.columns in row.cells for row in table.header.levels)
        if not is_named and not any(field.name in condition.labels for condition in options.where):
            raise question(
                f"{field.name} has numbers but no name in row {table.header.levels[-1].number}",
                Answer("If it is no state", {"where": {"state!": [field.name]}}),
                *casting.answers("age", [field] * (field is columns[0]), doubtful=True),
            )
    cells, titles = Unfolded(table, columns), [field.name for field in columns]
    name, row = cells.levels[-1].name, cells.levels[-1].rows
    cells.levels[-1] = cells.level(name, row, titles)
    # Names such as "Men aged 16 to 24" hold two rows of a header in one.
    parts = [x for title in titles if (x := _GROUP_AND_AGE.fullmatch(title)) and band_in(x[2])]
    groups, ages = ([part[place] for part in parts] for place in (1, 2))
    shape = len(set(groups)), len(set(ages))
    is_crossed = min(shape) > 1 and len(titles) == len(parts) == shape[0] * shape[1]
    if is_crossed and not (any(map(options.names_state, titles)) or options.mentions(name)):
        name = "sex" if are_sexes(groups) else name
        cells.levels[-1:] = [cells.level(name, row, groups), cells.level("age", row, ages)]
    return cells.records(casting, {"value": cells.value}, "a column a state")
