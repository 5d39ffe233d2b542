"""Totals are checked against their parts, and never taken for a state, a wave or a group."""

from dataclasses import replace

import numpy as np

from .._support import DataError
from .crosstab import Crosstab, group_numbers
from .grid import Floats, Mask, TextCells
from .options import Options
from .records import Records
from .text import quoted
from .vocabulary import is_total

_MOST_DECIMALS = 6


def rounding_unit(values: Floats) -> float:
    """The largest of 1000, 100, 10, 5, 1, 0.1, ... to which all the values are rounded."""
    sample = values[np.isfinite(values)][:100_000]
    coarse = (1000.0, 100.0, 10.0, 5.0) if np.count_nonzero(sample) >= 10 else ()
    for unit in (*coarse, *(10.0**-places for places in range(_MOST_DECIMALS))):
        if np.all(np.abs(sample / unit - np.round(sample / unit)) < 1e-6):
            return float(unit)
    return 10.0**-_MOST_DECIMALS


def differs(sums: Floats, totals: Floats | float, parts: int, unit: float) -> Mask:
    """Where sums miss their totals by more than rounding explains. A missing total agrees."""
    with np.errstate(invalid="ignore"):
        return np.abs(sums - totals) > 0.5 * unit * (parts + 1) + 1e-9 * np.abs(sums)


def check_state_total(parts: Crosstab, total: Crosstab, options: Options) -> str:
    """`total` has one column, which should be the sum of those of `parts`. Returns a note."""
    sums, totals = parts.values.sum(axis=1), given_values(total)
    unit = max(rounding_unit(parts.values), min(rounding_unit(totals), 1.0))
    wrong = differs(sums, totals, len(parts.states), unit)
    if options.rest is not None:
        wrong &= sums > np.nan_to_num(totals)
    if wrong.any():
        row, label = int(np.argmax(wrong)), total.states[0]
        rest = "give the difference a state with rest='other', " if sums[row] < totals[row] else ""
        raise DataError(
            f"{total.cell(row, 0)} is {totals[row]:.10g}, but the states add up to "
            f"{sums[row]:.10g}. Correct the table, {rest}or leave the total out with "
            f"where='state!={label}'; if {quoted(label)} is a state, list it in states="
        )
    is_exact = options.rest is not None or not differs(sums, totals, 0, 1e-6).any()
    return f"{quoted(total.states[0])} checked{'' if is_exact else ' to within rounding'}"


def label_grand_total(records: Records) -> Records:
    """Fill in the blank labels of a last row such as "Total,,85"."""
    labelled = [records.roles[role] for role in ("time", "state", "age") if role in records.roles]
    last = [field.cells[-1] for field in labelled]
    if all(last) or not any(last) or not all(map(is_total, filter(None, last))):
        return records
    roles = dict(records.roles)
    for role, field in roles.items():
        if field in labelled and not field.cells[-1]:
            merged = TextCells.of([*field.text.texts, "Total"])
            codes = np.append(field.text.codes[:-1], merged.codes[-1])
            roles[role] = field.holding(TextCells(codes, merged.texts).take(slice(None)))
    return replace(records, roles=roles)


def with_sums_of_states(table: Crosstab, is_state: Mask, is_sum: Mask, is_data: Mask) -> Crosstab:
    """The states and their totals. Where `is_data`, each total is worked out from the states."""
    sums = table.values[:, is_state].sum(axis=1, keepdims=True)
    values = np.where(np.outer(is_data, is_sum), sums, table.values)
    return replace(table, values=values).columns(is_state | is_sum)


def given_values(column: Crosstab) -> Floats:
    """The values of a single column, NaN where the file has no such cell."""
    return np.where(column.records[:, 0] < 0, np.nan, column.values[:, 0])


def check_key_total(table: Crosstab, name: str, is_sum: Mask, is_complete: Mask) -> None:
    """The rows `is_sum` should be the sums of the rows that differ from them only in `name`."""
    others = [field for other, field in table.keys.items() if other != name]
    groups = group_numbers(others) if others else np.zeros(len(is_sum), dtype=np.int64)
    sums = np.zeros((groups.max() + 1, len(table.states)))
    np.add.at(sums, groups[~is_sum], np.where(is_complete[:, None], table.values, np.nan)[~is_sum])
    parts = np.bincount(groups[~is_sum], minlength=len(sums))
    checked = (is_sum & (parts[groups] > 0))[:, None] & (table.records >= 0)
    wrong = checked & differs(sums[groups], table.values, parts.max(), rounding_unit(table.values))
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        field = table.keys[name]
        raise DataError(
            f"{table.cell(row, column)} is {table.values[row, column]:.10g}, but its parts add up "
            f"to {sums[groups[row], column]:.10g}. Correct the table, or leave the total out with "
            f"where='{field.name}!={field.cells[row]}'"
        )


def refuse_unlabelled_total(table: Crosstab, options: Options) -> None:
    """A state that is the sum of all the others in every wave is a total by another name."""
    waves, states = table.values.shape
    if states < 3 or waves < 2:
        return
    largest = int(np.argmax(table.values.sum(axis=0)))
    label, totals = table.states[largest], table.values[:, largest]
    unit, sums = min(rounding_unit(table.values), 1.0), table.values.sum(axis=1) - totals
    is_telling = totals.min() > 10 * unit * states and not options.names_state(label)
    if is_telling and not differs(sums, totals, states - 1, unit).any():
        raise DataError(
            f"{quoted(label)} is the sum of the other states in every wave. If it is a total, pass "
            f"where='state!={label}'; if it is a state, list it in states="
        )
