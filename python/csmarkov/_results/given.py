"""Chains without data: from a matrix that is given, or from another chain on another step."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from .._data import MAX_STEPS, Floats, TimeGrid, given_states
from .._data.labels import names
from .._data.scales import Dates, Durations, Months, Numbers, Periods, Scale
from .._data.steps import simplest_fraction
from .._design import Design, Misclassification, Population, distributions, history_index, view
from .._engine import Markov
from .._support import DataError, DataWarning, real_number, warn
from .ensemble import Ensemble, Fitted
from .roots import stochastic_power
from .samplers import _check_shape, _memory_of, _numbers

#: A given matrix has no last wave, so its tables end at this time unless told otherwise.
_LAST_TIME = 10


@dataclass(frozen=True, eq=False)
class Given(Ensemble):
    """One matrix and one start, with no data behind them."""

    error: float = 0.0

    @classmethod
    def of(
        cls,
        states: tuple[Hashable, ...],
        grid: TimeGrid,
        matrix: Floats,
        start: Floats,
        errors: Floats | None,
    ) -> "Given":
        law = Markov(_memory_of(matrix.shape), given_errors=errors)
        design = Design(states, grid, law, Population())
        return cls(design, np.append(matrix, start)[None])

    @property
    def rescaling_error(self) -> float:
        return self.error

    def at(self, values: Mapping[str, Any]) -> "Given":
        return replace(self, design=view(self.design, values))

    def surveyed(self) -> Fitted:
        raise DataError(
            "a prediction needs a fit, and a given or rescaled chain has no waves; use forecast()"
        )


def from_matrix(transition: Any, initial: Any, states: Any, misclassification: object) -> Given:
    matrix = _numbers("transition", transition)
    memory, count = _memory_of(matrix.shape), matrix.shape[1]
    Markov(memory).histories(count)  # Refuses a chain that is too large.
    labels = None if states is None else given_states(states).labels
    if labels is not None and len(labels) != count:
        raise DataError(f"states is {labels}; the matrix needs {count} distinct labels")
    if isinstance(transition, pd.DataFrame):
        labels, matrix = _arranged(transition, matrix, labels, memory)
    labels = labels or tuple(range(count))
    histories = history_index(labels, memory).tolist()
    if (errors := Misclassification.read(misclassification)).estimated:
        raise DataError("a given chain has no data to estimate errors from; give their matrix")
    grid = TimeGrid(Numbers(), Fraction(0), Fraction(1), _LAST_TIME + 1)
    with np.errstate(all="ignore"):
        matrix = distributions(matrix, [f"row {x!r} of transition" for x in histories], labels)
        return Given.of(labels, grid, matrix, _start(initial, histories), errors.coded(labels)[1])


def _is_numbering(axis: Any, labels: Sequence[Hashable]) -> bool:
    """Whether an axis is pandas' default, and does not happen to name the labels."""
    is_default = isinstance(axis, pd.RangeIndex) and axis.equals(pd.RangeIndex(len(axis)))
    return is_default and set(axis) != set(labels)


def _arranged(
    frame: pd.DataFrame, matrix: Floats, states: tuple[Hashable, ...] | None, memory: int
) -> tuple[tuple[Hashable, ...], Floats]:
    """The states, and the matrix in their order. An axis without labels follows the other."""
    rows: list[Any] = frame.index.tolist()
    columns: list[Any] = frame.columns.tolist()
    if states and all(_is_numbering(axis, states) for axis in frame.axes):
        return states, matrix
    if _is_numbering(frame.index, columns):
        rows = history_index(given_states(columns).labels, memory).tolist()
    elif _is_numbering(frame.columns, rows) and not memory:
        columns = rows
    elif _is_numbering(frame.columns, latest := list(dict.fromkeys(map(_latest, rows)))):
        columns = list(states or latest)
    states = states or given_states(columns if memory else rows).labels
    across = _places("transition's columns", columns, states)
    down = _places("transition's rows", rows, history_index(states, memory).tolist())
    _check_shape("transition", matrix, (len(down), len(across)))
    arranged = np.empty(matrix.shape)
    arranged[np.ix_(down, across)] = matrix
    return states, arranged


def _latest(history: Hashable) -> Hashable:
    return history[-1] if isinstance(history, tuple) and history else history


def _places(name: str, given: Sequence[Hashable], wanted: Sequence[Hashable]) -> list[int]:
    """Where each of the given labels belongs."""
    free = {label: place for place, label in enumerate(wanted)}
    places = []
    for label in given:
        if label not in free:
            problem = " twice" if label in set(wanted) else f", which is not among {names(wanted)}"
            raise DataError(f"{name} have {label!r}{problem}")
        places.append(free.pop(label))
    return places


def _start(initial: Any, histories: Sequence[Hashable]) -> Floats:
    if initial is None:
        return np.full(len(histories), 1 / len(histories))
    values: Any
    if isinstance(initial, pd.Series) and not _is_numbering(initial.index, histories):
        labels, values = initial.index.tolist(), initial
    elif isinstance(initial, Mapping):
        labels, values = list(initial), list(initial.values())
    else:
        labels, values = list(histories), initial
    shares, start = _numbers("initial", values), np.zeros(len(histories))
    _check_shape("initial", shares, (len(labels),))
    start[_places("initial's labels", labels, histories)] = shares
    return np.asarray(distributions(start[None], ["initial"], histories)[0])


def rescale(ensemble: Ensemble, fraction: object) -> Given:
    number = real_number("fraction", fraction, 1 / MAX_STEPS, MAX_STEPS)
    design, ratio = ensemble.design, simplest_fraction(number).limit_denominator(MAX_STEPS)
    if design.law.memory and ratio != 1:
        raise DataError(
            f"a chain with memory {design.law.memory} cannot be rescaled, as its histories are "
            "states one present step apart; use a chain with memory 0"
        )
    if design.lives:
        raise DataError(
            "this chain has deaths, which vary by age and time, and rescaling would lose them. For "
            "shorter cycles, fit the data with that `step`; its sampler then has deaths too"
        )
    matrix, error = _only_matrix(ensemble), 0.0
    grid = _rescaled_grid(design.grid, design.first, ratio)
    if ratio != 1:
        matrix, error = stochastic_power(matrix, ratio)
    if error:
        warn(
            f"No exact stochastic root was found for a step of {ratio}, so this is the nearest. "
            f"After a whole original step, the largest difference in an entry is {error:.3g}; "
            "`rescaling_error` keeps it.",
            DataWarning,
        )
    errors = ensemble.errors[0] if design.law.noisy else None
    chain = Given.of(design.states, grid, matrix, ensemble.starts[0, 0], errors)
    return replace(chain, error=max(error, ensemble.rescaling_error))


def _only_matrix(ensemble: Ensemble) -> Floats:
    """That which moves everyone at every step. A mean of several has no meaningful root."""
    design, matrix = ensemble.design, np.asarray(ensemble.matrices[0, 0])
    if design.is_plain:
        return matrix
    refusal = DataError(
        "this chain's rates vary by group, age or time, and only one matrix can be rescaled; "
        "choose it, as in MarkovChain.from_matrix(fit.at(...).transition).rescale(...)"
    )
    members = design.divide(design.population.everyone(design.first + 1), design.first)
    try:
        law, parameters, members = ensemble.unfold(members, None)
    except DataError as error:  # The rates never settle.
        raise refusal from error
    matrices = parameters[0, : law.matrices * matrix.size].reshape(-1, *matrix.shape)
    used = sorted({place for x in members if x.share for place in x.chain.schedule})
    if np.ptp(matrices[used], axis=0).max() > 1e-12:
        raise refusal
    return np.asarray(matrices[used[0]])


def _rescaled_grid(grid: TimeGrid, first: int, ratio: Fraction) -> TimeGrid:
    """From position `first`, over the same span, on the nearest scale that has such a step."""
    scale: Scale = grid.scale
    origin, length = grid.origin + first * grid.length, grid.length * ratio
    if length.denominator != 1 and isinstance(scale, Periods):
        start, length = grid.label(first), scale.step(length).amount
        if scale.unit().unit == "months":
            scale, origin = Periods("M"), Fraction(start.asfreq("M", "start").ordinal)
        else:
            scale, origin = Dates(), Fraction(start.asfreq("us", "start").ordinal)
    if length.denominator != 1 and isinstance(scale, Durations):
        # Rounded down, so that `until` at an original time includes its row.
        if not (length := Fraction(math.floor(length))):
            raise DataError(f"{ratio} of {grid.describe_step()} is less than a microsecond")
    elif length.denominator != 1 and not isinstance(scale, Numbers):
        if isinstance(scale, Months | Periods):
            origin, length = simplest_fraction(scale.years(np.array([int(origin)]))[0]), length / 12
        scale = Numbers()
    if origin + length > scale.last_point:
        raise DataError(
            f"{ratio} steps of {grid.describe_step()} are more than {scale.name()} span"
        )
    size = min(max(grid.size - 1 - first, 0) // ratio, MAX_STEPS) + 1
    moved = (((position - first) / ratio, point) for position, point in grid.pinned)
    pinned = tuple((int(x), point) for x, point in moved if x.denominator == 1 and 0 <= x < size)
    return TimeGrid(scale, origin, length, size, pinned, grid.in_utc)
