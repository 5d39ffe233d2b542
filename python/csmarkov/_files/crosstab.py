"""The numbers of a table as a matrix, a row a stratum and a column a state.

A stratum is one wave, or one age band or group within a wave.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._data.arrays import Array, Floats
from .._data.labels import counted, names, quoted
from .._data.spelling import key
from .._support import Answer
from .cells import Field, first_of_each, group_numbers
from .clashes import ask_about_repeats
from .numbers import NumberStyle, is_flagged
from .options import Options
from .records import Records
from .sheet import MAX_COLUMNS, most_cells, too_large

ABSENT = -1


@dataclass(frozen=True)
class Crosstab:
    """`keys` label the rows. `positions` has each cell's place in `source`, or ABSENT."""

    records: Records
    keys: dict[str, Field]
    states: list[str]
    values: Floats
    positions: Array
    source: Field
    #: The keys that are kept, and not added up over, beside the time and the age.
    covariates: tuple[str, ...] = ()

    def rows(self, chosen: Any) -> "Crosstab":
        keys = {name: field.take(chosen) for name, field in self.keys.items()}
        return replace(
            self, keys=keys, values=self.values[chosen], positions=self.positions[chosen]
        )

    def columns(self, chosen: Any) -> "Crosstab":
        states = [self.states[x] for x in np.arange(len(self.states))[chosen]]
        return replace(
            self, states=states, values=self.values[:, chosen], positions=self.positions[:, chosen]
        )

    @property
    def given(self) -> Floats:
        """The values of the first column, NaN where the file has no such cell."""
        return np.where(self.positions[:, 0] == ABSENT, np.nan, self.values[:, 0])

    def waves(self) -> Array:
        """For each row a number that it shares with the rows of its time, age and covariates."""
        return group_numbers(field.codes for field in self.kept_keys().values())

    def kept_keys(self) -> dict[str, Field]:
        return {x: y for x, y in self.keys.items() if x in ("time", "age", *self.covariates)}

    def stratum(self, row: Any) -> str:
        return ", ".join(field[row] for field in self.keys.values())

    def cell(self, row: Any, column: Any) -> str:
        """A cell as messages describe it."""
        meaning, position = (
            f"{self.stratum(row)}, {self.states[column]}",
            self.positions[row, column],
        )
        return meaning if position == ABSENT else f"{self.source.place(position)} ({meaning})"

    def without(self, condition: str, name: str, labels: list[str]) -> Answer:
        """The answer that leaves out some states, times, ages or groups."""
        field = self.records.roles.get(name) or self.records.find(name) or self.keys[name]
        return self.records.where(condition, field, labels)


def cross_tabulate(records: Records, keys: dict[str, Field], values: Floats) -> Crosstab:
    state = records.roles["state"]
    strata = group_numbers(field.codes for field in keys.values())
    first, everyone = first_of_each(strata), np.arange(len(strata))
    if len(state.texts) > MAX_COLUMNS or len(first) * len(state.texts) > most_cells(len(strata)):
        raise too_large(len(first), len(state.texts))
    positions = np.full((len(first), len(state.texts)), ABSENT)
    positions[strata, state.codes] = everyone
    if (positions[strata, state.codes] != everyone).any():
        raise ask_about_repeats(records, [*keys.values(), state])
    keys = {name: field.take(first) for name, field in keys.items()}
    values = np.where(positions == ABSENT, 0.0, values[positions])
    return Crosstab(records, keys, state.texts, values, positions, records.roles["value"])


def numbers_of(field: Field, style: NumberStyle, options: Options, notes: list[str]) -> Floats:
    """The cells' numbers, with NaN for anything else, after `zero` and `missing`."""
    numbers = style.parse_field(field)
    if options.zero or options.missing:
        is_zero = field.test(lambda text: key(text) in options.zero)
        numbers[field.test(lambda text: key(text) in options.missing)] = np.nan
        numbers[is_zero] = 0.0
        if is_zero.any():
            marks = names(field.take(is_zero).texts)
            notes.append(f"{marks} read as zero in {counted(int(is_zero.sum()), 'cell')}")
    flagged = field.take(field.test(lambda text: not text[-1:].isdecimal() and is_flagged(text)))
    if len(flagged):
        notes.append(
            f"{counted(len(flagged), 'flagged number')} taken as printed, such as "
            f"{quoted(flagged[0])} in {flagged.place(0)}"
        )
    return numbers
