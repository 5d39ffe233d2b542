"""Samplers that move the people of a microsimulation through a model."""

from collections.abc import Hashable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .._data import Floats, Index
from .._design import history_index, state_index
from .._engine import CompiledAgeingSampler, CompiledSampler
from .._support import DataError, whole_number

Codes = NDArray[np.int64]
Uniforms = ArrayLike | np.random.Generator

_MAX_DRAWS = 10**9


def get_include() -> str:
    """Find the C++ headers, such as ``<csmarkov/sampler.hpp>``.

    Returns
    -------
    str
        The folder to put on the compiler's include path.
    """
    package = Path(__file__).parents[1]
    installed = package / "include"
    return str(installed if installed.is_dir() else package.parents[1] / "cpp" / "include")


class _Sampling:
    """What both samplers share: their labels, and how a history is read."""

    _COMPILER: Any
    _compiled: CompiledSampler | CompiledAgeingSampler
    #: The bounds that say which matrix applies to a person, and then any chances of death.
    _axes: tuple[Floats, ...] = ()

    def __init__(
        self, transitions: list[Any], initials: list[Any], states: Iterable[Hashable] | None
    ) -> None:
        matrices = [_numbers("transition", matrix) for matrix in transitions]
        starts = [_numbers("initial", initial) for initial in initials]
        self._memory = _memory_of(matrices[0].shape)
        count = matrices[0].shape[1]
        if states is None:
            states = getattr(transitions[0], "columns", range(count))
        self._states = tuple(states)
        if len(self._states) != count or len(set(self._states)) != count:
            raise DataError(f"states is {self._states}; the matrix needs {count} distinct labels")
        for matrix, start in zip(matrices, starts, strict=True):
            _check_shape("transition", matrix, matrices[0].shape)
            _check_shape("initial", start, matrices[0].shape[:1])
        for table in (*transitions, *initials):
            self._check_labels(table)
        self._transitions, self._initials = np.stack(matrices), np.stack(starts)
        self._compile()

    def _check_labels(self, table: object) -> None:
        """A table that was sorted or reordered must not be read by position."""
        if not isinstance(table, pd.DataFrame | pd.Series):
            return
        for found, expected in zip(table.axes, (self.histories, self.states), strict=False):
            # Numbers in sequence are mere numbering, unless they were chosen to name the states.
            numbered = isinstance(found, pd.RangeIndex) and (
                found.equals(pd.RangeIndex(len(found))) or set(found) != set(expected)
            )
            if not numbered and list(found) != list(expected):
                raise DataError(
                    f"a table's labels begin {list(found[:4])}, where {list(expected[:4])} was "
                    "expected; order its rows and columns as in a fit's transition"
                )

    @property
    def states(self) -> Index:
        """The states' labels. ``states[codes]`` decodes, and ``get_indexer(labels)`` encodes."""
        return state_index(self._states)

    @property
    def histories(self) -> Index:
        """The label of each history's integer, oldest state first."""
        return history_index(self._states, self._memory)

    @property
    def memory(self) -> int:
        """How many states before the latest affect the next."""
        return self._memory

    def state(self, histories: ArrayLike) -> Codes:
        """Find each person's latest state.

        Parameters
        ----------
        histories : integer array
            From `start` or `step`.

        Returns
        -------
        integer array
            Positions in `states`.
        """
        return self._compiled.state(_codes("histories", histories))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_compiled"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._compile()

    def _compile(self) -> None:
        arrays = self._initials, self._transitions, *self._axes
        self._compiled = self._COMPILER(len(self._states), self._memory, *arrays)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: states {list(self._states)}, memory {self._memory}>"


class Sampler(_Sampling):
    """Moves simulated people through a model, on random numbers that the caller owns.

    A person is one integer, their history; without memory that is the state's position. Each
    draw takes one uniform on [0, 1) and never gives a state of probability zero. A sampler does
    not change, so threads may share it. ``fit.sampler()`` makes one; call the constructor to
    simulate an edited matrix, as for an intervention.

    Parameters
    ----------
    transition : DataFrame or array
        Histories x next states, laid out like a fit's. Its shape gives the memory.
    initial : Series or array
        The distribution over histories that `start` draws from.
    states : sequence, optional
        Labels for a plain array. The default is the frame's columns, or 0, 1, ...

    Examples
    --------
    >>> sampler = cm.Sampler([[0.9, 0.1], [0.3, 0.7]], [1, 0], states=["well", "ill"])
    >>> people = sampler.step(sampler.start([0.5, 0.5]), [0.2, 0.95])
    >>> list(sampler.states[sampler.state(people)])
    ['well', 'ill']
    """

    _COMPILER = CompiledSampler
    _compiled: CompiledSampler

    def __init__(
        self,
        transition: ArrayLike,
        initial: ArrayLike,
        *,
        states: Iterable[Hashable] | None = None,
    ) -> None:
        super().__init__([transition], [initial], states)

    @property
    def transition(self) -> Floats:
        """A copy of the matrix, histories x next states, C-contiguous."""
        return np.array(self._transitions[0], order="C")

    @property
    def initial(self) -> Floats:
        """A copy of the distribution over histories that `start` draws from."""
        return np.array(self._initials[0])

    def start(
        self, uniforms: Uniforms, people: int | None = None, *, given: ArrayLike | None = None
    ) -> Codes:
        """Draw a history for each person from the initial distribution.

        Parameters
        ----------
        uniforms : array or numpy.random.Generator
            One number on [0, 1) a person, or a generator to draw them from.
        people : int, optional
            How many people, when a generator is passed without `given`.
        given : integer array, optional
            Each person's observed state, as a position in `states`. Pass it when the host already
            has a population: only the unobserved past is drawn.

        Returns
        -------
        integer array
            The histories.
        """
        shape = None if people is None else (whole_number("people", people, 0, _MAX_DRAWS),)
        if given is None:
            return self._compiled.start(_uniforms(uniforms, shape))
        states = _codes("given", given)
        _check_shape("given", states, shape)
        return self._compiled.start_in(states, _uniforms(uniforms, states.shape))

    def step(self, histories: ArrayLike, uniforms: Uniforms) -> Codes:
        """Move each person one step.

        Parameters
        ----------
        histories : integer array
            From `start` or an earlier `step`.
        uniforms : array or numpy.random.Generator
            One number on [0, 1) a person, or a generator to draw them from. Use the same numbers
            in two scenarios, and their difference has little noise.

        Returns
        -------
        integer array
            The new histories. Those given are left as they were.
        """
        codes = _codes("histories", histories)
        return self._compiled.step(codes, _uniforms(uniforms, codes.shape))


class AgeingSampler(_Sampling):
    """A `Sampler` with a matrix for each age band. The caller keeps the ages, and advances them.

    Parameters
    ----------
    lower_bounds : sequence of numbers
        The youngest age of each band, increasing. The last band has no end.
    transitions : sequence of DataFrames or arrays
        A matrix for each band, all with the same states and memory.
    initials : sequence of Series or arrays
        For each band, the distribution over histories that `start` draws from.
    states : sequence, optional
        Labels for plain arrays. The default is the frames' columns, or 0, 1, ...
    """

    _COMPILER = CompiledAgeingSampler
    _compiled: CompiledAgeingSampler

    def __init__(
        self,
        lower_bounds: ArrayLike,
        transitions: Iterable[ArrayLike],
        initials: Iterable[ArrayLike],
        *,
        states: Iterable[Hashable] | None = None,
    ) -> None:
        self._axes = (bounds := _numbers("lower_bounds", lower_bounds).flatten(),)
        matrices, starts = list(transitions), list(initials)
        if not len(bounds) == len(matrices) == len(starts) > 0:
            raise DataError(
                f"there are {len(bounds)} lower bounds, {len(matrices)} transitions and "
                f"{len(starts)} initials; give one of each for every band"
            )
        super().__init__(matrices, starts, states)

    @property
    def lower_bounds(self) -> Floats:
        """The youngest age of each band."""
        return self._axes[0].copy()

    @property
    def transitions(self) -> Floats:
        """A copy of the matrices, bands x histories x next states, C-contiguous."""
        return np.array(self._transitions, order="C")

    @property
    def initials(self) -> Floats:
        """A copy of the starting distributions, bands x histories."""
        return np.array(self._initials, order="C")

    def start(
        self, uniforms: Uniforms, ages: ArrayLike, *, given: ArrayLike | None = None
    ) -> Codes:
        """Draw a history for each person from the distribution of their band.

        Parameters
        ----------
        uniforms, given
            As in `Sampler.start`.
        ages : array or number
            One for each person, or one for all.

        Returns
        -------
        integer array
            The histories.
        """
        if given is None:
            draws = _uniforms(uniforms, _numbers("ages", ages).shape or None)
            return self._compiled.start(draws, _ages(ages, draws.shape))
        states = _codes("given", given)
        years = _ages(ages, states.shape)
        return self._compiled.start_in(states, _uniforms(uniforms, states.shape), years)

    def step(self, histories: ArrayLike, uniforms: Uniforms, ages: ArrayLike) -> Codes:
        """Move each person one step, by the matrix of their band.

        Parameters
        ----------
        histories, uniforms
            As in `Sampler.step`.
        ages : array or number
            Before the step: one for each person, or one for all.

        Returns
        -------
        integer array
            The new histories.
        """
        codes = _codes("histories", histories)
        years = _ages(ages, codes.shape)
        return self._compiled.step(codes, _uniforms(uniforms, codes.shape), years)


def _memory_of(shape: tuple[int, ...]) -> int:
    if len(shape) == 2 and shape[1] > 1:
        for memory in range(shape[0].bit_length()):
            if shape[1] ** (memory + 1) == shape[0]:
                return memory
    raise DataError(
        f"transition has shape {shape}; with N states (at least 2) and memory m it needs "
        "N^(m+1) rows and N columns"
    )


def _check_shape(name: str, array: NDArray[Any], shape: tuple[int, ...] | None) -> None:
    if shape is not None and array.shape != shape:
        raise DataError(f"{name} has shape {array.shape}; it must have shape {shape}")


def _numbers(name: str, values: Any) -> Floats:
    array = _plain_array(name, values)
    if array.dtype.kind in "iufO":
        with suppress(TypeError, ValueError, OverflowError):
            return array.astype(np.float64, copy=False)
    raise DataError(f"{name} must be numbers with none missing, not {array.dtype}")


def _codes(name: str, values: ArrayLike) -> Codes:
    array = _plain_array(name, values)
    if array.dtype.kind not in "iu" and array.size:
        raise DataError(
            f"{name} must be integers with none missing, not {array.dtype}; "
            "sampler.states.get_indexer(labels) turns labels into integers"
        )
    return array.astype(np.int64, copy=False)


def _plain_array(name: str, values: ArrayLike) -> NDArray[Any]:
    if isinstance(values, np.ma.MaskedArray) and values.mask.any():
        raise DataError(f"{name} has masked entries; leave those people out")
    try:
        return np.asarray(values)
    except ValueError as error:
        raise DataError(f"{name} is not an array: {error}") from None


def _uniforms(source: Uniforms, shape: tuple[int, ...] | None) -> Floats:
    if isinstance(source, np.random.Generator):
        if shape is None:
            raise DataError("a generator does not say how many people to draw; give their number")
        return source.random(shape)
    uniforms = _numbers("uniforms", source)
    _check_shape("uniforms", uniforms, shape)
    return uniforms


def _ages(values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    ages = _numbers("ages", values)
    if ages.ndim == 0:
        return np.full(shape, ages)
    _check_shape("ages", ages, shape)
    return ages
