"""Telling shares from counts, and finding the sample sizes that go with them."""

import re
from dataclasses import replace

import numpy as np

from .._data.arrays import Array, Floats, first_true
from .._data.labels import names, quoted
from .._data.totals import closest_parts, differs, rounding_unit, share_allowance
from .._support import Answer, DataError, question
from .contents import are_ages
from .crosstab import ABSENT, Crosstab, numbers_of
from .numbers import NumberStyle
from .options import Options

_SCALES = {"counts": None, "percent": 100.0, "proportions": 1.0}
# Shares that miss their whole by this little, beyond what their digits explain, are still shares.
_SLACK = 0.005


def miss_whole(table: Crosstab, scale: float, slack: float | None = None) -> Array:
    """The rows that add up neither to the whole nor to nothing."""
    sums, states = table.values.sum(axis=1), len(table.states)
    is_off = differs(sums, scale, states - 1, min(rounding_unit(table.values), scale / 100))
    is_off &= np.abs(sums - scale) > (slack or share_allowance(states)) * scale
    return np.asarray(is_off & (sums > 0))


def find_scale(
    table: Crosstab, stated: list[Crosstab], has_sizes: bool, is_percent: bool, options: Options
) -> float | None:
    """What a wave's shares add up to, 100 or 1, or None for counts. `stated` are the totals."""
    if options.values in _SCALES:
        return _SCALES[options.values]
    values, sums, titles = table.values, table.values.sum(axis=1), table.records.titles.casefold()
    scale = 100.0 if values.max() > 1 or is_percent else 1.0
    if table.records.values == "counts":
        return None
    if is_percent or table.records.values == "shares" or options.sizes is not None:
        return scale
    unit, is_whole = rounding_unit(values), not miss_whole(table, scale, _SLACK).any()
    agree = [not differs(sums, x.given, len(table.states), min(unit, 1.0)).any() for x in stated]
    if unit < 1 and not (is_whole or any(agree)) and re.search(r"\bmeans?\b", titles):
        raise DataError("by its title the table has means; the option values can overrule that")
    if values.max() > 100 or not sums.any():
        return None
    if is_whole and (unit < 1 or has_sizes or not all(agree)):
        return scale
    if not is_whole and options.rest is None:
        # One wrong sum among many is a slip in a table of shares, which a later check names.
        is_near = np.median(np.abs(sums - scale)) < 0.02 * scale and len(sums) > 2
        if (unit >= 1 and not is_near) or (agree and all(agree)):
            return None
        if unit < 1 and not miss_whole(table, scale).any():
            return scale
    kind = "percent" if scale == 100 else "proportions"
    may_be_counts = not (re.search("%|per ?cent|proportion|prevalence", titles) or options.rest)
    raise question(
        f"the numbers could be counts or shares: {table.stratum(0)} adds up to {sums[0]:.6g}",
        Answer("If the numbers are shares", {"values": kind}),
        *[Answer("If the numbers are counts", {"values": "counts"}, unit < 1)]
        * (may_be_counts or any(agree)),
    )


def refuse_bad_shares(table: Crosstab, scale: float, options: Options) -> None:
    sums, state = table.values.sum(axis=1), table.records.roles["state"]
    wrong = miss_whole(table, scale) & ((sums > scale) | (options.rest is None))
    if (row := first_true(wrong)) is None:
        return
    largest, answers = table.states[int(np.argmax(table.values[row]))], []
    parts, misses = closest_parts(table.values, np.full(len(sums), scale))
    misses = np.abs(misses)
    is_better = np.count_nonzero(misses > share_allowance(len(parts)) * scale) < wrong.sum() / 2
    if is_better and np.median(misses) <= _SLACK * scale and table.values[row].max() <= scale:
        kept = [table.states[x] for x in parts]
        overlapping = [label for label in table.states if label not in kept]
        answers.append(table.without(f"To keep {names(kept)}, which add up", "state", overlapping))
    elif 2 * wrong.sum() < len(wrong):
        times = table.keys["time"].take(wrong).texts
        answers.append(table.without(f"To leave out {names(times)}", "time", times))
    elif table.values[row].max() > scale:
        answers.append(Answer(f"If {quoted(largest)} is the sample size", {"size": largest}))
    else:
        if are_ages(state) and "age" not in table.keys:
            answers.append(
                Answer("If each is the share of one state at an age", {"age": state.name})
            )
        if (sums[wrong] < scale).all():
            answers.append(
                Answer("If the rest are in a state that is not listed", {"rest": "other"})
            )
    raise question(
        f"the shares that start at {table.cell(row, 0)} add up to {sums[row]:.6g}, not {scale:g}; "
        f"the states are {names(table.states, 12)}",
        *answers,
    )


def sizes_of_strata(
    table: Crosstab, is_size: Array, style: NumberStyle, options: Options, notes: list[str]
) -> Crosstab | None:
    """The sample sizes as a single column: from among the states, a column or the option."""
    if is_size.any():
        return table.columns(is_size)
    if (field := table.records.roles.get("size")) is None:
        if (name := options.columns.get("size")) is None:
            return None
        first = table.positions.max(axis=1, keepdims=True)
        return replace(
            table,
            states=[name],
            values=np.full(first.shape, NumberStyle(".").parse(name)),
            positions=first,
        )
    # The size may stand in every row of its wave, or in one.
    is_absent = table.positions == ABSENT
    given = np.where(is_absent, np.nan, numbers_of(field, style, options, notes)[table.positions])
    largest, smallest = np.fmax.reduce(given, axis=1), np.fmin.reduce(given, axis=1)
    chosen = np.argmax(np.where(is_absent, -2, np.nan_to_num(given, nan=-1)), axis=1, keepdims=True)
    positions = np.take_along_axis(table.positions, chosen, axis=1)
    if (row := first_true(np.nan_to_num(largest) != np.nan_to_num(smallest))) is not None:
        raise question(
            f"{table.stratum(row)} has two sample sizes, {smallest[row]:.10g} and "
            f"{largest[row]:.10g} ({field.place(positions[row, 0])})",
            Answer(
                f"If {quoted(field.name)} counts the people in each state", {"count": field.name}
            ),
        )
    return replace(
        table, states=[field.name], values=largest[:, None], positions=positions, source=field
    )


def to_counts(values: Floats, sizes: Crosstab) -> Floats:
    """Shares as counts that add up to the sample sizes."""
    sums, given = values.sum(axis=1), np.nan_to_num(sizes.given, posinf=0)
    if (bad := (sums > 0) & ~(given > 0)).any():
        problem = f"there is no sample size for {sizes.cell(np.argmax(bad), 0)}"
        if bad.all():
            raise DataError(problem)
        times = sizes.keys["time"].take(bad).texts
        raise question(
            problem, sizes.without("To leave out the waves without a size", "time", times)
        )
    counts: Floats = values * (given / np.where(sums > 0, sums, 1.0))[:, None]
    return counts
