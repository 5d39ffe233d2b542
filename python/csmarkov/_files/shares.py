"""Telling shares from counts, and finding the sample sizes that go with them."""

from dataclasses import replace

import numpy as np

from .._support import DataError
from .crosstab import ABSENT, Crosstab, numbers_of
from .grid import Mask
from .numbers import NumberStyle
from .options import Options
from .records import Records
from .text import quoted_listing
from .totals import differs, given_values, rounding_unit

_SCALES = {"counts": None, "percent": 100.0, "proportions": 1.0}
# Published shares can miss their whole by more than their digits explain.
_SLACK = 0.005


def _miss_whole(table: Crosstab, scale: float) -> Mask:
    """The rows that add up neither to the whole nor to nothing."""
    sums, states = table.values.sum(axis=1), len(table.states)
    unit = min(rounding_unit(table.values), scale / 100)
    is_off = differs(sums, scale, states - 1, unit) & (np.abs(sums - scale) > _SLACK * scale)
    misses: Mask = is_off & (sums > 0)
    return misses


def find_scale(
    table: Crosstab,
    totals: list[Crosstab],
    sizes: Crosstab | None,
    declared: str | None,
    is_percent: bool,
    options: Options,
) -> float | None:
    """What a wave's shares add up to, 100 or 1, or None if the values are counts."""
    if options.values in _SCALES:
        return _SCALES[options.values]
    values, sums = table.values, table.values.sum(axis=1)
    if declared == "counts":
        return None
    if is_percent:
        return 100.0
    scale = 100.0 if values.max() > 1 else 1.0
    if declared == "shares" or options.sizes is not None:
        return scale
    if values.max() > 100 or not sums.any():
        return None
    unit, is_whole = rounding_unit(values), not _miss_whole(table, scale).any()
    stated = [given_values(column) for column in (*totals, *([sizes] if sizes else []))]
    agree = [not differs(sums, total, len(table.states), min(unit, 1.0)).any() for total in stated]
    if is_whole and (unit < 1 or sizes is not None or not all(agree)):
        return scale
    if not is_whole and options.rest is None:
        # One wrong sum among many is a slip in a table of shares, which a later check names.
        is_near = np.median(np.abs(sums - scale)) < 0.02 * scale and len(sums) > 2
        if (unit >= 1 and not is_near) or (agree and all(agree)):
            return None
    raise DataError(
        f"the numbers could be counts or shares: those of {table.stratum(0)} add up to "
        f"{sums[0]:.6g}. Say which with values='counts' or "
        f"values='{'percent' if scale == 100 else 'proportions'}'"
    )


def refuse_bad_shares(table: Crosstab, scale: float, options: Options) -> None:
    sums = table.values.sum(axis=1)
    wrong = _miss_whole(table, scale) & ((sums > scale) | (options.rest is None))
    if not wrong.any():
        return
    row = int(np.argmax(wrong))
    if 2 * wrong.sum() < len(wrong):
        times = "|".join(table.keys["time"].text.take(wrong).texts[:8])
        advice = f"Most waves add up: correct this one, or leave it out with where='time!={times}'"
    elif sums[row] < scale:
        advice = "If a state is not listed, give the remainder a name with rest='other'"
    elif table.values[row].max() > scale:
        largest = table.states[int(np.argmax(table.values[row]))]
        advice = f"If {largest!r} is the sample size, pass size={largest!r}"
    else:
        advice = "Some overlap or are not shares: keep the others with rows= or where='state=a|b'"
    raise DataError(
        f"the shares that start at {table.cell(row, 0)} add up to {sums[row]:.6g}, not {scale:g}; "
        f"the states are {quoted_listing(table.states, 12)}. {advice}"
    )


def sizes_of_strata(
    records: Records,
    table: Crosstab,
    is_size: Mask,
    style: NumberStyle,
    options: Options,
    notes: list[str],
) -> Crosstab | None:
    """The sample sizes as a single column: from among the states, a column or the option."""
    if is_size.any():
        return table.columns(is_size)
    field = records.roles.get("size")
    if field is None:
        if "size" not in options.columns:
            return None
        size = NumberStyle(".").parse(options.columns["size"])
        first = table.records.max(axis=1, keepdims=True)
        name = f"size={options.columns['size']}"
        return replace(table, states=[name], values=np.full(first.shape, size), records=first)
    # The size may stand in every row of its wave, or in one.
    numbers = numbers_of(field, style, options, notes)
    given = np.where(table.records == ABSENT, np.nan, numbers[table.records])
    largest, smallest = np.fmax.reduce(given, axis=1), np.fmin.reduce(given, axis=1)
    chosen = np.argmax(np.where(table.records == ABSENT, -2, np.nan_to_num(given, nan=-1)), axis=1)
    positions = table.records[np.arange(len(chosen)), chosen]
    if (unequal := np.nan_to_num(largest) != np.nan_to_num(smallest)).any():
        row = int(np.argmax(unequal))
        raise DataError(
            f"{table.stratum(row)} has two sample sizes, {smallest[row]:.10g} and "
            f"{largest[row]:.10g} ({field.place(positions[row])}); if this column counts the "
            f"people in each state, pass count={field.name!r}"
        )
    return Crosstab(table.keys, [field.name], largest[:, None], positions[:, None], field)
