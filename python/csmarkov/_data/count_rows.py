"""From long frames (counts, shares, or one row a respondent) to checked counts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._support import DataError
from .ages import AgeBand, read_bands
from .arrays import Array, Floats, first_true, kish_weights
from .columns import Column, Columns, check_amounts, check_people, numbers
from .count_tables import Table, refuse_total, sizes_by_wave
from .factors import factorise
from .labels import counted, is_number, listing, quoted
from .notes import Notes
from .states import code_states
from .timeline import Timeline, round_to_step

_MAX_CELLS = 200_000_000


def long_table(
    frame: pd.DataFrame,
    *,
    time: Any,
    state: Any,
    count: Any,
    share: Any,
    size: Any,
    weight: Any,
    age: Any,
    states: Any,
    step: Any,
    round_times: Any,
) -> Table:
    columns, notes = Columns(frame), Notes()
    times, waves = columns.times(time, notes)
    state_column = columns.require("state", state)
    codes, order = code_states(
        *factorise(state_column), state_column.dtype, states, columns.row, notes
    )
    if not order.labels:
        raise DataError("there are no observations: every state is missing")
    weights = columns.weights(weight, codes >= 0, notes)
    role, amounts = _amount_column(columns, count, share, size)
    bands, band_codes = _ages(columns, age, amounts is None, notes)
    exact_waves = waves
    if round_times:
        exact = len(times)
        times, places = round_to_step(times, step, round_times, notes)
        waves = places[waves]
        if len(times) < exact:
            notes.doubt(f"Rounding merged {exact:,} times into {counted(len(times), 'wave')}.")
    shape = (len(times), len(bands) if bands else 1, len(order.labels))
    if np.prod(shape) > _MAX_CELLS:
        Timeline.of(times, step)
        raise DataError(f"{shape} waves, ages and states are too many; round times or group ages")
    samples = waves.astype(np.int64) * shape[1] + band_codes
    cells = samples * shape[2] + codes
    table = Table(np.zeros(shape), times, order, notes, bands)

    if amounts is None:
        _tally_respondents(table, cells, codes >= 0, weights)
        if count is None and weights is None:
            _refuse_unnamed_counts(table, columns)
        return table
    if (row := first_true(codes < 0)) is not None:
        raise DataError(f"the state is missing in {columns.row(row)}")
    values = numbers(amounts, role, columns.row)
    pooled = frame["age"] if age is False and "age" in frame.columns else None
    if role == "share":
        if weights is not None:
            raise DataError("weight= applies to respondents or counts, not to shares")
        _fill_shares(table, columns, cells, values, size, pooled)
    else:
        keys = [exact_waves, band_codes, codes]
        _check_repeats(table, columns, cells, keys, pooled, weights)
        _fill_counts(table, columns, cells, values, weights)
    return table


def _named(option: Any) -> bool:
    return option is not None and option is not False


def _amount_column(columns: Columns, count: Any, share: Any, size: Any) -> tuple[str, Column]:
    if _named(count) and (_named(share) or _named(size)):
        raise DataError("give either count=, or share= with size=, but not both")
    if not _named(share) and not _named(size):
        counts = columns.optional("count", count)
        if counts is not None:
            return "count", counts
    shares = columns.optional("share", share, "percent", "percentage", "proportion")
    if shares is None and _named(size):
        raise DataError("size= goes with shares; name their column with share=")
    return "share", shares


def _ages(
    columns: Columns, age: Any, respondents: bool, notes: Notes
) -> tuple[tuple[AgeBand, ...] | None, Array]:
    pooled = None, np.zeros(len(columns.frame), dtype=np.int32)
    column = columns.optional("age", age)
    if column is None:
        return pooled
    try:
        codes, labels = columns.factorise_complete(column, "age")
        bands, places = read_bands(labels.tolist())
    except DataError as error:
        # Respondents are counted once whatever their age; rows of counts might overlap.
        if age is not None or not respondents:
            raise DataError(f"{error} (age=False adds up the rows of all ages)") from None
        notes.doubt(f"Ages are pooled, because {error}. Pass age=False to confirm that.")
        return pooled
    return bands, places[codes]


def _add_up(table: Table, cells: Array, values: Floats | None) -> Floats:
    sums = np.bincount(cells, values, table.values.size)
    return sums.astype(np.float64).reshape(table.values.shape)


def _tally_respondents(table: Table, cells: Array, answered: Array, weights: Floats | None) -> None:
    if not answered.any():
        raise DataError("there are no observations: every state is missing")
    if not answered.all():
        left_out = counted(int((~answered).sum()), "respondent")
        table.notes.doubt(f"Left out {left_out} whose state is missing.")
        cells, weights = cells[answered], None if weights is None else weights[answered]
    if weights is not None:
        weights = kish_weights(weights, cells // table.values[0].size)
    table.values = _add_up(table, cells, weights)


def _refuse_unnamed_counts(table: Table, columns: Columns) -> None:
    """One row for each wave and state is a table of amounts, not a survey."""
    frame = columns.frame
    numeric = [x for x in columns.unused() if x != "id" and pd.api.types.is_numeric_dtype(frame[x])]
    if numeric and table.values.max() == 1 and table.values.mean() > 0.75:
        raise DataError(
            "there is one row for each time and state, but no column of counts or shares. Name it "
            f"with count= or share= (perhaps {listing(numeric, quoted)}), or pass count=False if "
            "each row is one respondent"
        )


def _check_repeats(
    table: Table,
    columns: Columns,
    cells: Array,
    keys: list[Array],
    pooled: Column,
    weights: Floats | None,
) -> None:
    """Rows for one cell add up only if some other column tells them apart."""
    if np.bincount(cells).max() == 1 or weights is not None:
        return
    if pooled is not None:
        keys = [*keys, factorise(pooled)[0]]
    if not pd.DataFrame(dict(enumerate(keys))).duplicated().any():
        return
    frame = columns.frame
    others = [name for name in columns.unused() if frame[name].ndim == 1]
    others = [
        x for x in others if frame[x].dtype.kind != "f" and frame[x].astype(str).nunique() > 1
    ]
    keys = [*keys, *(factorise(frame[name].astype(str))[0] for name in others)]
    if (row := first_true(pd.DataFrame(dict(enumerate(keys))).duplicated())) is not None:
        raise DataError(
            f"there is more than one count for {table.cell(int(cells[row]))} "
            f"(see row {quoted(frame.index[row])}); add them up or drop the repeats"
        )
    table.notes.doubt(
        f"Counts were added up over {listing(others, quoted)}. If some rows are totals of "
        "others, drop them first."
    )


def _fill_counts(
    table: Table, columns: Columns, cells: Array, values: Floats, weights: Floats | None
) -> None:
    def place(row: int) -> str:
        return table.cell(int(cells[row]))

    # Sums would hide a negative row. Missing ones carry through to the table's own check.
    check_people(np.where(np.isnan(values), 0.0, values), "count", place)
    if weights is not None:
        check_amounts(values, "count", place)
        with np.errstate(under="ignore"):
            values = values * kish_weights(weights, cells // table.values[0].size, values)
    table.values = _add_up(table, cells, values)
    table.check("count")
    refuse_total(table)
    absent = (_add_up(table, cells, None) == 0) & table.values.any(axis=2, keepdims=True)
    if (cell := first_true(absent)) is not None:
        table.notes.append(
            f"Counted as zero: {counted(int(absent.sum()), 'cell')} without a row, "
            f"such as {table.cell(cell)}."
        )
    if weights is None:
        table.recognise_shares()


def _fill_shares(
    table: Table, columns: Columns, cells: Array, values: Floats, size: Any, pooled: Column
) -> None:
    if (cell := first_true(np.bincount(cells) > 1)) is not None:
        advice = "keep one row for each"
        if pooled is not None:
            advice = "shares by age cannot be added up, so leave out age=False"
        raise DataError(f"there is more than one share for {table.cell(cell)}; {advice}")
    table.values = _add_up(table, cells, values)
    table.check("share")
    refuse_total(table)
    table.shares_to_counts(_sizes(table, columns, cells // table.values.shape[2], size))


def _sizes(table: Table, columns: Columns, samples: Array, size: Any) -> Floats | None:
    if isinstance(size, Mapping | pd.Series) or (is_number(size) and not columns.has(size)):
        if table.bands:
            raise DataError("shares by age need a column with the sample size of each band")
        return sizes_by_wave(size, table.times)
    column = columns.optional("size", size)
    if column is None:
        return None
    given = numbers(column, "sample size", columns.row)
    samples, given = samples[~np.isnan(given)], given[~np.isnan(given)]
    sizes = np.full(table.values.shape[:2], np.nan)
    sizes.flat[samples] = given
    if (row := first_true(sizes.flat[samples] != given)) is not None:
        sample = int(samples[row])
        raise DataError(
            f"{table.sample(sample)} has the sample sizes {quoted(given[row])} and "
            f"{quoted(sizes.flat[sample])}; give the size of the whole sample, on any of its rows"
        )
    return sizes
