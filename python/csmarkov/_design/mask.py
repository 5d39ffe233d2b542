"""Forbidden transitions, and the data that contradict them."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from .._data import Observations, Tallies, Trajectories
from .._support import DataError
from .state_table import StateTable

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


def _check_waves(table: Tallies, observed: Observations, reach: Reach, rule: str) -> None:
    times, label = table.times.tolist(), observed.grid.label
    for index, (time, counts) in enumerate(zip(times, table.counts, strict=True)):
        follows = table.follows and index > 0
        held = table.counts[index - 1] > 0 if follows else slice(None)
        reachable = reach(time - times[index - 1] * follows)[held].any(axis=0)
        for state in np.flatnonzero((counts > 0) & ~reachable).tolist():
            before = f"the states held at time {label(times[index - 1])}"
            raise DataError(
                f"the wave at time {label(time)} has people in state {observed.states[state]!r}, "
                f"which {rule} gives no way to reach from {before if follows else 'any state'}"
            )


def _check_panel(coded: Trajectories, observed: Observations, reach: Reach, rule: str) -> None:
    count = len(observed.states)
    # A person's first observation comes from an extra state, `count`, that stands for any.
    first = coded.offsets[:-1][np.diff(coded.offsets) > 0]
    gaps, origins = np.diff(coded.times, prepend=0), np.roll(coded.states, 1)
    gaps[first], origins[first] = coded.times[first], count
    distinct = np.flatnonzero(np.bincount(gaps))
    tables = np.array([np.vstack([x, x.any(axis=0)]) for x in map(reach, distinct.tolist())])
    impossible = np.flatnonzero(~tables[np.searchsorted(distinct, gaps), origins, coded.states])
    if len(impossible) == 0:
        return
    index = int(impossible[0])
    path = " and ".join(
        f"in state {observed.states[coded.states[i]]!r} at time "
        f"{observed.grid.label(int(coded.times[i]))}"
        for i in range(index - int(origins[index] < count), index + 1)
    )
    more = f" ({len(impossible):,} such observations in all)" if len(impossible) > 1 else ""
    raise DataError(
        f"person {coded.owner(index)} is {path}, which {rule} rules out{more}; correct the data "
        "or allow the move"
    )


def check_possible(allowed: Mask, observed: Observations, rule: str) -> None:
    """Refuse data that have probability zero whatever the matrix. `rule` names the mask."""
    reach = _reach_under(allowed)
    for table in observed.tables:
        _check_waves(table, observed, reach, rule)
    for panel in observed.panels:
        _check_panel(panel, observed, reach, rule)
