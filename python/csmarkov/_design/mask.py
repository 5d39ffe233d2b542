"""Forbidden transitions, and the data that contradict them."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from .._data import Observations, Tallies, Trajectories
from .._engine import Labels, Markov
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


def _label(observed: Observations, code: int) -> object:
    return (*observed.states, *observed.set_labels)[code]


def _check_waves(
    table: Tallies, observed: Observations, reach: Reach, sources: Mask, rule: str
) -> None:
    """`sources` are labels x states: the true states that can be seen so."""
    times, label = table.times.tolist(), observed.grid.label
    for index, (time, counts) in enumerate(zip(times, table.counts, strict=True)):
        follows = table.follows and index > 0
        held = table.counts[index - 1, : len(observed.states)] > 0 if follows else slice(None)
        reachable = sources @ reach(time - times[index - 1] * follows)[held].any(axis=0)
        for state in np.flatnonzero((counts > 0) & ~reachable).tolist():
            before = f"the states held at time {label(times[index - 1])}"
            raise DataError(
                f"the wave at time {label(time)} has people in state {_label(observed, state)!r}, "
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
        "or allow the move. If states can be misread, give `misclassification`"
    )


def _check_hidden(
    coded: Trajectories, observed: Observations, reach: Reach, sources: Mask, rule: str
) -> None:
    """Carries forwards the states that each person may be in. `sources` begin with the noisy."""
    exact = np.zeros(len(coded.times), dtype=np.int64) if coded.exact is None else coded.exact * 1
    if sources[exact, coded.states].all():
        return
    places, ends = coded.offsets[:-1], coded.offsets[1:]
    held, gaps = np.ones((len(places), len(observed.states)), dtype=bool), coded.times[places]
    while len(places):
        for gap in np.unique(gaps).tolist():
            held[gaps == gap] = held[gaps == gap] @ reach(gap)
        held &= sources[exact[places], coded.states[places]]
        for index in places[~held.any(axis=1)][:1].tolist():
            raise DataError(
                f"person {coded.owner(index)} is seen {'exactly ' * exact[index]}as "
                f"{_label(observed, coded.states[index])!r} at time "
                f"{observed.grid.label(int(coded.times[index]))}, which {rule} rules out after "
                "their earlier states; correct the data, or allow more"
            )
        going = places + 1 < ends
        places, ends, held = places[going] + 1, ends[going], held[going]
        gaps = coded.times[places] - coded.times[places - 1]


def check_possible(law: Markov, observed: Observations) -> None:
    """Refuse data that have probability zero whatever the parameters."""
    count = len(observed.states)
    reach, members = _reach_under(law.moves(count)), Labels(count, observed.sets).members > 0
    sources = np.array([members @ law.readings(count).T, members])
    rules = [law.forbidder] * (law.allowed is not None) + ["`misclassification`"] * law.noisy
    for table in observed.tables:
        _check_waves(table, observed, reach, sources[0], " with ".join(rules))
    for panel in observed.panels:
        if law.noisy or observed.sets:
            _check_hidden(panel, observed, reach, sources, " with ".join(rules))
        else:
            _check_panel(panel, observed, reach, law.forbidder)
