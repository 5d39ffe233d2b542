"""Rows that stand for several: spells from one time to another, and paths with a frequency."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._support import DataError
from .arrays import Array, Floats, first_true
from .columns import Columns, check_amounts, numbers
from .factors import factorise
from .labels import Index, counted, is_missing
from .limits import MAX_OBSERVATIONS, MAX_STEPS
from .notes import Notes
from .timeline import Timeline, round_to_step, sort_times


def runs(lengths: Array, what: str) -> tuple[Array, Array]:
    """Each position as many times as its length, and the numbers 0, 1, ... within each run."""
    if (total := lengths.sum(dtype=float)) > MAX_OBSERVATIONS:
        raise DataError(
            f"{what} make {total:,.0f} observations, and the limit is {MAX_OBSERVATIONS:,}"
        )
    lengths = lengths.astype(np.int64)
    positions = np.repeat(np.arange(len(lengths)), lengths)
    return positions, np.arange(len(positions)) - (np.cumsum(lengths) - lengths)[positions]


def frequencies(columns: Columns) -> Floats:
    counts = numbers(columns.require("count"), "count", columns.row)
    check_amounts(counts, "count", columns.row)
    if (row := first_true(counts % 1)) is not None:
        raise DataError(
            f"the count for {columns.row(row)} is {counts[row]:g}, not a whole number of people; "
            "sampling weights go in the option weight"
        )
    return counts


class Steps(NamedTuple):
    """A row for each step of each spell."""

    #: The spell that each comes from, and its place among the times.
    source: Array
    wave: Array
    times: Index
    #: For each spell, even one shorter than a step: its rank, and the first place not before it.
    ranks: Array
    starts: Array


def expand_spells(columns: Columns, person: Array, notes: Notes) -> Steps:
    step, rounding = columns.options["step"], columns.options["round_times"]
    begins, ends = (columns.require(role).astype(object).to_numpy() for role in ("time", "end"))
    columns.factorise_complete(columns.require("time"), "time")
    lengths = numbers(ends, "duration", columns.row) if columns.options.get("has_lengths") else None
    is_open = np.fromiter(map(is_missing, ends), bool, len(ends))
    ends = np.where(is_open | (lengths is not None), begins, ends)
    codes, labels = factorise(pd.Series(np.r_[begins, ends]))
    times, places = sort_times(labels, notes, columns.options)
    if rounding:
        times, rounded = round_to_step(times, step, rounding, notes)
        places = rounded[places]
    # With a step, a spell is read off at the grid's times, wherever its ends fall.
    if step is None and (times.dtype.kind == "i" or isinstance(times, pd.PeriodIndex)):
        step = 1
    grid = Timeline.of(times if step is None else times[:1], step).grid
    positions = (grid.scale.points(times) - float(grid.origin)) / float(grid.length)
    begin, end = positions[places[codes].reshape(2, -1)]
    if lengths is not None:
        if times.dtype.kind in "Mm":
            raise DataError("a duration needs times that are numbers or periods; give the end")
        end = begin + np.nan_to_num(lengths) / float(grid.length)
    if (row := first_true(end < begin)) is not None:
        raise DataError(f"the spell in {columns.row(row)} ends before it begins")
    order = np.lexsort((end, begin, person))
    gaps = np.where(np.diff(person[order]) == 0, begin[order][1:] - end[order][:-1], np.nan)
    if (row := first_true(gaps < 0)) is not None:
        raise DataError(
            f"the spells in {columns.row(order[row])} and {columns.row(order[row + 1])} overlap"
        )
    # Where most spells begin as the last one ends, the end is the first time outside the spell.
    is_exclusive = np.count_nonzero(gaps == 0) > np.count_nonzero(np.isclose(gaps, 1))
    is_exclusive |= lengths is not None
    stops_short = is_exclusive & (end > begin)
    stops_short[order[:-1][gaps == 0]] = True
    first = np.ceil(begin - 1e-6)
    after = np.where(stops_short, np.ceil(end - 1e-6), np.floor(end + 1e-6) + 1)
    rows, steps = runs(np.maximum(after - first, 0), "the spells")
    notes.append(f"Spells were expanded, {'without' if is_exclusive else 'with'} their end times.")
    if lost := int(np.count_nonzero(after <= first)):
        notes.doubt(f"Left out {counted(lost, 'spell')} shorter than a step.")
    if is_open.any():
        notes.doubt(f"{counted(int(is_open.sum()), 'spell')} without an end: only starts are used.")
    wave = (first[rows] + steps).astype(np.int64)
    if (last := int(wave.max(initial=0))) > MAX_STEPS:
        raise DataError(f"the spells span {last:,} steps, and the limit is {MAX_STEPS:,}")
    ranks, starts = np.empty_like(order), np.minimum(first, last + 1).astype(np.int32)
    ranks[order] = np.arange(len(order))
    return Steps(rows, wave.astype(np.int32), grid.labels(last + 1), ranks, starts)
