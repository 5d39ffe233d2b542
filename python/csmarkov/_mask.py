"""Forbidden transitions, and the data that contradict them."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ._data import Alignment, Panel
from ._errors import DataError
from ._problem import CodedPanel, CodedStudy, Data
from ._state_table import StateTable

Mask = NDArray[np.bool_]
Reach = Callable[[int], Mask]


def read_mask(allowed: object) -> StateTable:
    table = StateTable.read("allowed", allowed)
    matrix = table.to_array()
    if matrix.shape[0] != matrix.shape[1]:
        raise DataError(f"allowed has shape {matrix.shape}; it must be square, [from, to]")
    for row, column in np.argwhere((matrix != 0) & (matrix != 1)).tolist():
        raise DataError(
            f"allowed holds {matrix[row, column]} at {table.place(row, column)}; "
            "it must be True or False"
        )
    for row in np.flatnonzero(~matrix.any(axis=1)).tolist():
        raise DataError(
            f"allowed has no move in {table.place(row)}; an absorbing state must be allowed to stay"
        )
    return table


def _reach_under(allowed: Mask) -> Reach:
    """A function that says which moves take exactly a given number of steps."""

    @cache
    def reach(steps: int) -> Mask:
        if steps < 2:
            return allowed if steps else np.eye(len(allowed), dtype=bool)
        half, rest = reach(steps // 2), reach(steps - steps // 2)
        return np.asarray(half.astype(np.float32) @ rest.astype(np.float32) > 0)

    return reach


def _check_waves(study: CodedStudy, alignment: Alignment, reach: Reach) -> None:
    for wave in study.waves:
        if wave.previous < 0:
            reachable, origin = reach(wave.time).any(axis=0), "any state"
        else:
            before = study.waves[wave.previous]
            reachable = reach(wave.time - before.time)[before.counts > 0].any(axis=0)
            origin = f"the states held at time {alignment.grid.label(before.time)}"
        for state in np.flatnonzero((wave.counts > 0) & ~reachable).tolist():
            raise DataError(
                f"the wave at time {alignment.grid.label(wave.time)} has people in state "
                f"{alignment.states[state]!r}, which `allowed` gives no way to reach from {origin}"
            )


def _check_panel(panel: Panel, coded: CodedPanel, alignment: Alignment, reach: Reach) -> None:
    count = len(alignment.states)
    # A person's first observation comes from an extra state, `count`, that stands for any.
    first = coded.offsets[:-1][np.diff(coded.offsets) > 0]
    gaps, origins = np.diff(coded.times, prepend=0), np.roll(coded.states, 1)
    gaps[first], origins[first] = coded.times[first], count
    distinct = np.flatnonzero(np.bincount(gaps))
    tables = np.array(
        [np.vstack([reach(gap), reach(gap).any(axis=0)]) for gap in distinct.tolist()]
    )
    impossible = np.flatnonzero(~tables[np.searchsorted(distinct, gaps), origins, coded.states])
    if len(impossible) == 0:
        return

    def describe(index: int) -> str:
        state = alignment.states[coded.states[index]]
        return f"in state {state!r} at time {alignment.grid.label(int(coded.times[index]))}"

    index = int(impossible[0])
    person = list(panel.ids)[int(np.searchsorted(coded.offsets, index, side="right")) - 1]
    path = (
        describe(index)
        if origins[index] == count
        else f"{describe(index - 1)} and {describe(index)}"
    )
    more = f" ({len(impossible):,} such observations in all)" if len(impossible) > 1 else ""
    raise DataError(
        f"person {person} is {path}, which `allowed` rules out{more}; correct the data or allow "
        "the move"
    )


def check_possible(
    allowed: Mask, data: Sequence[Data], study: CodedStudy, alignment: Alignment
) -> None:
    """Refuse data that have probability zero whatever the matrix."""
    reach = _reach_under(allowed)
    _check_waves(study, alignment, reach)
    panels = [item for item in data if isinstance(item, Panel)]
    for panel, coded in zip(panels, study.panels, strict=True):
        _check_panel(panel, coded, alignment, reach)
