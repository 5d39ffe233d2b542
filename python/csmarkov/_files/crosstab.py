"""The numbers of a table as a matrix, a row a stratum and a column a state.

A stratum is one wave, or one age band or pooled group within a wave.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._data.labels import counted
from .._support import DataError
from .grid import Floats, Integers, Mask, Selection, TextCells, refuse_sparse
from .numbers import NumberStyle, is_flagged
from .options import Options
from .records import Field, Records
from .text import key, quoted, quoted_listing
from .vocabulary import is_total

ABSENT = -1


@dataclass(frozen=True)
class Crosstab:
    """`keys` label the rows. `records` has each cell's position in `source`, or ABSENT."""

    keys: dict[str, Field]
    states: list[str]
    values: Floats
    records: Integers
    source: Field

    def rows(self, selection: Selection) -> "Crosstab":
        keys = {name: field.take(selection) for name, field in self.keys.items()}
        return replace(
            self, keys=keys, values=self.values[selection], records=self.records[selection]
        )

    def columns(self, wanted: Mask) -> "Crosstab":
        states = [state for state, keep in zip(self.states, wanted, strict=True) if keep]
        return replace(
            self, states=states, values=self.values[:, wanted], records=self.records[:, wanted]
        )

    def waves(self) -> Integers:
        """For each row a number that it shares with the rows of its time and age."""
        return group_numbers([self.keys[name] for name in ("time", "age") if name in self.keys])

    def stratum(self, row: int) -> str:
        return ", ".join(field.cells[row] for field in self.keys.values())

    def cell(self, row: int, column: int) -> str:
        """A cell as messages describe it."""
        meaning, record = f"{self.stratum(row)}, {self.states[column]}", self.records[row, column]
        return meaning if record == ABSENT else f"{self.source.place(int(record))} ({meaning})"


def group_numbers(fields: list[Field]) -> Integers:
    """Number the distinct combinations of labels from zero, in order of appearance."""
    numbers: Integers = fields[0].text.codes
    for field in fields[1:]:
        cells = field.text
        numbers = numbers.astype(np.int64) * len(cells.texts) + cells.codes
        numbers = pd.factorize(numbers)[0]
    return numbers if len(fields) > 1 else pd.factorize(numbers)[0]


def first_of_each(numbers: Integers) -> Integers:
    """The first position of each number, for numbers given in order of appearance."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(numbers), prepend=-1))


def cross_tabulate(records: Records, keys: dict[str, Field], values: Floats) -> Crosstab:
    state = records.roles["state"].text
    strata = group_numbers(list(keys.values()))
    first = first_of_each(strata)
    refuse_sparse(len(first), len(state.texts), len(strata))
    positions = np.full((len(first), len(state.texts)), ABSENT)
    everyone = np.arange(len(strata))
    positions[strata, state.codes] = everyone
    if (clash := positions[strata, state.codes] != everyone).any():
        raise _repeated_cell(records, keys, strata, int(np.argmax(clash)))
    return Crosstab(
        {name: field.take(first) for name, field in keys.items()},
        state.texts,
        np.where(positions == ABSENT, 0.0, values[positions]),
        positions,
        records.roles["value"],
    )


def _repeated_cell(
    records: Records, keys: dict[str, Field], strata: Integers, position: int
) -> DataError:
    state, value = records.roles["state"].text, records.roles["value"]
    same = np.flatnonzero((strata == strata[position]) & (state.codes == state.codes[position]))
    meaning = ", ".join([field.cells[position] for field in keys.values()] + [state[position]])
    problem = f"{value.place(same[0])} and {value.place(same[1])} both give {quoted(meaning)}"
    # Name the fewest columns that tell the cells apart, those with the fewest labels first.
    unused = [field for field in records.others if field not in keys.values()]
    needed = sorted(unused, key=lambda field: -len(field.text.texts))
    if not needed or group_numbers([f.take(same) for f in needed]).max() + 1 < len(same):
        return DataError(
            f"{problem}; remove one, or choose one table with rows=. If a column such as sex "
            "divides the rows, name it with pool= or where=. If each row is a respondent, "
            "name the columns with state= and weight=; if two states differ only in letter case, "
            "list them in states="
        )
    for field in list(needed):
        fewer = [other.take(same) for other in needed if other is not field]
        if fewer and group_numbers(fewer).max() + 1 == len(same):
            needed.remove(field)
    needed = [field for field in unused if field in needed]
    where = "; ".join(f"{field.name}={_best_label(field.text.take(same))}" for field in needed)
    return DataError(
        f"{problem}, and differ in {quoted_listing(field.name for field in needed)}. Keep one "
        f"with where={where!r}, or add them up with pool={'|'.join(f.name for f in needed)!r}; "
        "a column of ages can be named with age="
    )


def _best_label(cells: TextCells) -> str:
    return next(filter(is_total, cells.texts), cells.texts[0])


def numbers_of(field: Field, style: NumberStyle, options: Options, notes: list[str]) -> Floats:
    """The cells' numbers, with NaN for anything else, after `zero` and `missing`."""
    numbers = style.parse_cells(field.cells)
    if options.zero or options.missing:
        cells = field.text
        is_zero = cells.test(lambda text: key(text) in options.zero)
        numbers[cells.test(lambda text: key(text) in options.missing)] = np.nan
        numbers[is_zero] = 0.0
        if is_zero.any():
            marks = quoted_listing(cells.take(is_zero).texts)
            notes.append(f"{marks} read as zero in {counted(int(is_zero.sum()), 'cell')}")
    if isinstance(field.cells, TextCells):
        flagged = field.cells.test(lambda text: not text[-1:].isdecimal() and is_flagged(text))
        if flagged.any():
            first = int(np.argmax(flagged))
            notes.append(
                f"{counted(int(flagged.sum()), 'flagged number')} taken as printed, such as "
                f"{quoted(field.cells[first])} in {field.place(first)}"
            )
    return numbers
