"""Puts any mixture of data on one time grid and one list of states."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._support import DataError, DataWarning, warn
from .arrays import Array, frozen
from .base import LabelledData
from .counts import CohortCounts, CrossSections
from .grid import TimeGrid
from .labels import Index, listing, quoted, text
from .panel import Panel
from .partial import check_set_count, recoded
from .scales import NumberedText, Numbers, Scale
from .states import States, check_count, spelling, unknown_state
from .steps import Step
from .timeline import Timeline

Data: TypeAlias = CrossSections | CohortCounts | Panel
# How many times the span of a mixture may exceed the spans of its parts without a warning.
_FAR_APART = 10


class Alignment(NamedTuple):
    grid: TimeGrid
    states: tuple[Any, ...]
    order_guessed: bool
    #: For each data set, the grid position of each of its times.
    positions: tuple[Array, ...]
    #: For each data set, the place of each of its states in `states`.
    state_codes: tuple[Array, ...]


def align(data: Sequence[Data]) -> Alignment:
    """The grid and states of a fit to these data."""
    _check_parts(data)
    if len(data) == 1:
        timeline, (labels, guessed) = data[0]._timeline, data[0]._states
        codes = np.arange(len(labels))
        grid = replace(timeline.grid, in_utc=True) if data[0]._in_utc else timeline.grid
        return Alignment(grid, labels, guessed, (frozen(timeline.positions),), (codes,))
    _check_set_labels(data, [label for part in data for label in part.states])
    states = _common_states([part._states for part in data])
    timelines = [part._timeline for part in data]
    if any(isinstance(x.grid.scale, Numbers) for x in timelines):
        timelines = [x.numbered() for x in timelines]
    grid = replace(_common_grid(timelines), in_utc=any(part._in_utc for part in data))
    aligned = align_to(grid, states.labels, data)._replace(order_guessed=states.guessed)
    if grid.size > _FAR_APART * (sum(int(x[-1] - x[0]) for x in aligned.positions) + 10):
        warn(
            f"The data sets lie far apart in time, from {text(grid.label(0))} to "
            f"{text(grid.label(grid.size - 1))}. Are some times years, and others ages?",
            DataWarning,
        )
    return aligned


def align_to(grid: TimeGrid, states: Sequence[Any], data: Sequence[Data] | Data) -> Alignment:
    """Place data on the grid and states of a fit. Positions may lie beyond `grid.size`."""
    parts = [data] if isinstance(data, LabelledData) else data
    _check_parts(parts)
    _check_set_labels(parts, states)
    lookup = {label: code for code, label in enumerate(states)}
    for part in parts:
        for label in part.states:
            if label not in lookup:
                raise unknown_state(label, states)
    return Alignment(
        grid,
        tuple(states),
        False,
        tuple(grid.positions(_times_on(grid.scale, part._timeline)) for part in parts),
        tuple(np.array([lookup[label] for label in part.states]) for part in parts),
    )


def common_sets(
    data: Sequence[Data], alignment: Alignment
) -> tuple[dict[tuple[int, ...], Any], list[Array]]:
    """The members of each set that occurs, with its first label; and each data set's new codes.

    Those are for its states and then its sets, with -1 for a set that it never has.
    """
    labels: dict[tuple[int, ...], Any] = {}
    codes = []
    for part, own in zip(data, alignment.state_codes, strict=True):
        places = np.full(len(part._partial), -1)
        sets = recoded(part._partial, own)
        for number in np.flatnonzero(part._label_totals()[len(own) :]).tolist() if sets else ():
            label, members = sets[number]
            labels.setdefault(members, label)
            places[number] = len(alignment.states) + list(labels).index(members)
        codes.append(np.append(own, places))
    check_set_count(len(labels))
    return labels, codes


def _check_set_labels(data: Sequence[Data], states: Sequence[Any]) -> None:
    for label in (label for part in data for label, _ in part._partial if label in states):
        raise DataError(
            f"{quoted(label)} stands for a set of states in one data set, and is itself a state "
            "of other data or of the fit; give them all the same partial=, or label the two apart"
        )


def data_from_dict(saved: dict[str, Any]) -> Data:
    """The inverse of `_to_dict`, for any kind of data."""
    kinds: dict[str, type[Data]] = {x._KIND: x for x in (CrossSections, CohortCounts, Panel)}
    try:
        return kinds[saved["kind"]]._from_dict(saved)
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        reason = error if isinstance(error, DataError) else repr(error)
        raise DataError(f"the saved data are damaged: {reason}") from error


def check_types(data: Sequence[Any]) -> None:
    for part in data:
        if not isinstance(part, LabelledData):
            advice = "build them with CrossSections.from_frame, Panel.from_frame or read"
            if isinstance(part, list | tuple) and any(isinstance(x, LabelledData) for x in part):
                advice = "pass several data sets as separate arguments"
            raise DataError(
                "data must be CrossSections, Panel or CohortCounts, "
                f"not {type(part).__name__}; {advice}"
            )


def _check_parts(data: Sequence[Any]) -> None:
    if len(data) == 0:
        raise DataError("there are no data")
    check_types(data)


def _times_on(scale: Scale, timeline: Timeline) -> Index:
    """The times as the scale writes them: 3 and "wave 3" are the same."""
    if isinstance(scale, NumberedText) and timeline.times.dtype.kind == "i":
        return scale.labels(timeline.times.to_numpy())
    timeline = timeline.numbered() if isinstance(scale, Numbers) else timeline
    _check_kinds(scale, timeline.grid.scale)
    return timeline.times


def _check_kinds(first: Scale, other: Scale) -> None:
    if first.name() != other.name():
        raise DataError(
            f"some times are {first.name()} and others are {other.name()}; "
            "give all the data the same kind of time"
        )


def _common_grid(timelines: list[Timeline]) -> TimeGrid:
    steps: dict[Step, None] = {}
    for timeline in timelines:
        grid = timeline.grid
        _check_kinds(timelines[0].grid.scale, grid.scale)
        if timeline.step is not None:
            steps[grid.scale.step(grid.length)] = None
    if len(steps) > 1:
        raise DataError(
            f"the data were given different steps ({listing(list(steps), Step.describe)}); "
            "a fit has one step, so give them the same, or give it to only one"
        )
    times = timelines[0].times.append([timeline.times for timeline in timelines[1:]])
    landmarks = times[:0].append([x.landmarks for x in timelines if len(x.landmarks)])
    return TimeGrid.through(times, landmarks, next(iter(steps), None))


def _common_states(lists: list[States]) -> States:
    """The union, in the order of the fullest list whose order is known."""
    ranked = sorted(lists, key=lambda states: (states.guessed, -len(states.labels)))
    labels = tuple(dict.fromkeys(label for states in ranked for label in states.labels))
    check_count(labels)
    spellings: dict[Any, Any] = {}
    for label in labels:
        twin = spellings.setdefault(spelling(label), label)
        if twin is not label and not any({twin, label} <= set(x.labels) for x in lists):
            raise DataError(
                f"one data set has the state {quoted(twin)} and another has {quoted(label)}; "
                "label them alike"
            )
    for place, states in enumerate(lists):
        others = [x for other in lists[:place] + lists[place + 1 :] for x in other.labels]
        if set(others).isdisjoint(states.labels):
            raise DataError(
                f"the data sets have no state in common: one has {listing(states.labels, quoted)} "
                f"and others have {listing(list(dict.fromkeys(others)), quoted)}; label them alike"
            )
    if odd := [
        label for label in labels if label not in max(ranked, key=lambda x: len(x.labels)).labels
    ]:
        warn(
            f"No data set has all of the states {listing(labels, quoted)}. If {quoted(odd[0])} is "
            "another name for one of them, label them alike; if not, give the data `states=`.",
            DataWarning,
        )
    known = [states.labels for states in ranked if not states.guessed]
    if all(isinstance(x, int | float) for x in labels) and all(list(x) == sorted(x) for x in known):
        return States(tuple(sorted(labels)))
    agreed = all(list(x) == sorted(x, key=labels.index) for x in known)
    return States(labels, guessed=not (known and known[0] == labels and agreed))
