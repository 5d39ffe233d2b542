"""A sampler whose matrices depend on a person's group and age, and on the time."""

from collections.abc import Hashable, Mapping
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .._data import Floats, Index, TimeGrid, label_index, plain, text
from .._data.labels import listing, quoted
from .._design import DEAD, history_index, state_index
from .._engine import CompiledRateSampler
from .._support import DataError, Result, whole_number
from .samplers import (
    _MAX_DRAWS,
    Codes,
    Uniforms,
    _check_shape,
    _codes,
    _memory_of,
    _numbers,
    _plain_array,
    _Sampling,
    _uniforms,
)


class RateTable(NamedTuple):
    """A matrix for each group, age and step, and the people before the first step."""

    states: tuple[Hashable, ...]
    #: A row a group, a column a covariate. Without covariates it has one row.
    groups: pd.DataFrame
    #: The youngest age that takes each matrix; empty without ages.
    lower_bounds: Floats
    grid: TimeGrid
    #: The position on the grid of step 0.
    first: int
    #: Groups x max(ages, 1) x steps x histories x states.
    transitions: Floats
    #: Groups x max(ages, 1) x histories.
    initials: Floats
    #: Whether the last step's rates go on for ever.
    settled: bool
    #: Groups x max(ages, 1) x steps x states: the chance of dying before the others move.
    deaths: Floats | None = None

    @property
    def memory(self) -> int:
        return _memory_of(self.transitions.shape[3:])


class RateSampler(Result, _Sampling):
    """What `sampler` returns for a fit with groups, effects or deaths, and for most scenarios.

    The caller keeps each person's group and age, and the time. With mortality its `states` and
    `histories` end with "dead", which nobody leaves. In all else it is as a `Sampler`: it does not
    change, it pickles, and threads may share it.
    """

    _SOURCE = "sampler() on a fit with groups or effects"
    _COMPILER = CompiledRateSampler
    _compiled: Any
    _groups: "_Groups"
    _grid: TimeGrid
    _first: int
    _settled: bool

    @classmethod
    def _build(cls, table: RateTable) -> "RateSampler":
        bounds = np.array(table.lower_bounds, dtype=np.float64)
        transitions = np.array(table.transitions, dtype=np.float64, order="C")
        initials = np.array(table.initials, dtype=np.float64, order="C")
        cells, count = (len(table.groups), max(len(bounds), 1)), len(table.states)
        if transitions.ndim != 5 or transitions.shape[:2] != cells or transitions.shape[4] != count:
            raise DataError(
                f"transitions has shape {transitions.shape}; it must be {cells[0]} groups x "
                f"{cells[1]} ages x steps x histories x {count} states"
            )
        _check_shape("initials", initials, (*cells, transitions.shape[3]))
        sampler = cls._of(
            states=tuple(table.states),
            memory=table.memory,
            groups=_Groups(table.groups),
            axes=(bounds, np.array([] if table.deaths is None else table.deaths, dtype=np.float64)),
            grid=table.grid,
            first=int(table.first),
            transitions=transitions,
            initials=initials,
            settled=bool(table.settled),
        )
        sampler._compile()
        return sampler

    def __repr__(self) -> str:
        parts = [f"states {list(self._states)}", f"memory {self._memory}"]
        if self._groups.levels:
            parts.append(f"{self._groups.count} groups by {', '.join(self._groups.levels)}")
        if len(self._axes[0]):
            parts.append(f"ages from {self._axes[0][0]:g}")
        parts += ["deaths"] * (self.dead is not None)
        return f"<RateSampler: {', '.join(parts)}, steps {self._span}>"

    @property
    def states(self) -> Index:
        """The states' labels. ``states[codes]`` decodes, and ``get_indexer(labels)`` encodes."""
        return state_index([*self._states, *[DEAD] * (self.dead is not None)])

    @property
    def histories(self) -> Index:
        """The label of each history's integer, oldest state first."""
        if self.dead is None or not self._memory:
            return history_index(self.states, self._memory)
        living = history_index(self._states, self._memory)
        labels: Any = [*living, (DEAD,) * living.nlevels]
        return pd.MultiIndex.from_tuples(labels, names=living.names)

    @property
    def dead(self) -> int | None:
        """The history that `step` gives the dead; None without mortality."""
        return int(self._transitions.shape[3]) if self._axes[1].size else None

    @property
    def deaths(self) -> Floats:
        """A copy of the chances of dying in a step: groups x ages (or 1) x times x states."""
        shape = *self._transitions.shape[:3], len(self._states)
        return np.zeros(shape) if self.dead is None else np.array(self._axes[1], order="C")

    @property
    def groups(self) -> Index:
        """The labels of each group's integer: a MultiIndex if there are several covariates."""
        return self._groups.index()

    @property
    def lower_bounds(self) -> Floats:
        """The youngest age that takes each matrix. It is empty for a model without ages."""
        return self._axes[0].copy()

    @property
    def times(self) -> Index:
        """The time at which each matrix's step begins. Rates that have settled hold later too."""
        return self._grid.labels(self._first + self._steps)[self._first :]

    @property
    def transitions(self) -> Floats:
        """A copy of the matrices: groups x ages (or 1) x times x histories x next states."""
        return np.array(self._transitions, order="C")

    @property
    def initials(self) -> Floats:
        """A copy of the starting distributions: groups x ages (or 1) x histories."""
        return np.array(self._initials, order="C")

    def start(
        self,
        uniforms: Uniforms,
        people: int | None = None,
        *,
        groups: ArrayLike | None = None,
        ages: ArrayLike | None = None,
        given: ArrayLike | None = None,
        **covariates: Any,
    ) -> Codes:
        """Draw a history for each person from their group and age at the first of `times`.

        Parameters
        ----------
        uniforms, given
            As in `Sampler.start`.
        people : int, optional
            How many people, when a generator is passed and no array says.
        groups : integer array or int, optional
            Positions in `groups`: one for each person, or one for all.
        ages : array or number, optional
            For a model with ages: one for each person, or one for all.
        **covariates : label or array of labels
            In place of `groups`, each covariate by name, such as ``sex="male"``.

        Returns
        -------
        integer array
            The histories.
        """
        shape = None if people is None else (whole_number("people", people, 0, _MAX_DRAWS),)
        states = None if given is None else _codes("given", given)
        if states is not None:
            _check_shape("given", states, shape)
            shape = states.shape
        draws, members, years = self._people(uniforms, shape, groups, ages, covariates)
        compiled: CompiledRateSampler = self._compiled
        if states is None:
            return compiled.start(draws, members, years)
        return compiled.start_in(states, draws, members, years)

    def step(
        self,
        histories: ArrayLike,
        uniforms: Uniforms,
        time: Any = None,
        *,
        groups: ArrayLike | None = None,
        ages: ArrayLike | None = None,
        **covariates: Any,
    ) -> Codes:
        """Move each person one step, by the matrix of their group and age at that time.

        With mortality a uniform below the chance of death means death, and the others are stretched
        back over [0, 1) for the move.

        Parameters
        ----------
        histories, uniforms
            As in `Sampler.step`.
        time : time, optional
            Before the step. It is needed if the rates change with time.
        groups, ages, **covariates
            As in `start`, before the step.

        Returns
        -------
        integer array
            The new histories.
        """
        codes, step = _codes("histories", histories), self._step_at(time)
        people = self._people(uniforms, codes.shape, groups, ages, covariates)
        compiled: CompiledRateSampler = self._compiled
        return compiled.step(codes, *people, step)

    @property
    def _steps(self) -> int:
        return int(self._transitions.shape[2])

    @property
    def _span(self) -> str:
        first, last = (text(self._grid.label(self._first + x)) for x in (0, self._steps - 1))
        return f"from {first} on" if self._settled else f"from {first} to {last}"

    def _step_at(self, time: Any) -> int:
        if time is None:
            if self._steps > 1 or not self._settled:
                raise DataError(
                    f"the rates change, so a step needs its `time`; they begin {self._span}"
                )
            return 0
        step = self._grid.position(time) - self._first
        if step < 0 or (step >= self._steps and not self._settled):
            raise DataError(
                f"time is {quoted(time)}, and this sampler's steps begin {self._span}; give "
                f"sampler() {'an earlier `time`' if step < 0 else 'a later `until`'}"
            )
        return step

    def _people(
        self,
        uniforms: Uniforms,
        shape: tuple[int, ...] | None,
        groups: ArrayLike | None,
        ages: ArrayLike | None,
        covariates: Mapping[str, Any],
    ) -> tuple[Floats, Codes, Floats]:
        """Each person's uniform, group and age. The first array gives `shape` if it is unknown."""
        members = self._groups.find(groups, covariates)
        if (len(self._axes[0]) > 0) == (ages is None):
            raise DataError("this model needs ages=" if ages is None else "this model has no ages")
        years = _numbers("ages", 0.0 if ages is None else ages)
        shape = _shared_shape({" and ".join(covariates) or "groups": members, "ages": years}, shape)
        draws = _uniforms(uniforms, shape)
        return draws, np.broadcast_to(members, draws.shape), np.broadcast_to(years, draws.shape)


class _Groups:
    """Turns what a caller says of people into the positions of their groups."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self.count = len(frame)
        #: For each covariate, the code of each label; and the code of each group.
        self.levels: dict[str, dict[Hashable, int]] = {}
        self.codes: dict[str, Codes] = {}
        for name, column in frame.items():
            level = self.levels[text(name)] = {}
            codes = [level.setdefault(plain(label), len(level)) for label in column]
            self.codes[text(name)] = np.array(codes, dtype=np.int64)
        distinct = len(set(zip(*self.codes.values(), strict=True))) if self.codes else 1
        if len(self.levels) != frame.shape[1] or distinct != self.count:
            raise DataError(
                "the covariates must have distinct names, and the groups distinct labels"
            )

    def index(self) -> Index:
        columns = [label_index(level, x)[self.codes[x]] for x, level in self.levels.items()]
        if len(columns) > 1:
            return pd.MultiIndex.from_arrays(columns)
        return columns[0] if columns else pd.RangeIndex(1, name="group")

    def find(self, groups: ArrayLike | None, covariates: Mapping[str, Any]) -> Codes:
        for name in covariates:
            if name not in self.levels:
                raise self._unknown(name)
        if groups is None:
            return self._by_labels(covariates)
        if covariates:
            raise DataError(f"give groups= or {_as_options(covariates)}, not both")
        positions = _plain_array("groups", groups)
        if positions.dtype.kind not in "iu" and positions.size:
            advice = f"; give labels as {_as_options(self.levels)}" if self.levels else ""
            raise DataError(
                "groups must be integers with none missing, positions in sampler.groups, not "
                f"{positions.dtype}{advice}"
            )
        return positions.astype(np.int64, copy=False)

    def _by_labels(self, covariates: Mapping[str, Any]) -> Codes:
        absent = [x for x, level in self.levels.items() if len(level) > 1 and x not in covariates]
        if absent:
            other = " as well" if covariates else ", or groups= with positions in sampler.groups"
            raise DataError(f"this model needs {_as_options(absent)}{other}")
        codes = {name: self._encode(name, labels) for name, labels in covariates.items()}
        shape = _shared_shape(codes, None) or ()
        # Covariates join one at a time, and their combinations are numbered afresh as they first
        # appear among the groups. So no number grows large, and the last are the positions.
        found, known = np.zeros(shape, np.int64).ravel(), np.zeros(self.count, np.int64)
        for name, code in codes.items():
            width = len(self.levels[name])
            known, seen = pd.factorize(known * width + self.codes[name])
            found = pd.Index(seen).get_indexer(pd.Index(found * width + code.ravel()))
        if (found < 0).any():
            person = int(found.argmin())
            labels = (
                f"{name}={quoted(list(self.levels[name])[np.broadcast_to(x, shape).flat[person]])}"
                for name, x in codes.items()
            )
            raise DataError(f"no group has {' and '.join(labels)}; sampler.groups lists them")
        return found.reshape(shape)

    def _encode(self, name: str, labels: Any) -> Codes:
        level = self.levels[name]
        try:
            if isinstance(labels, tuple) and labels in level:
                return np.array(level[labels])
            values = _label_array(name, labels)
            codes, seen = pd.factorize(values.ravel(), use_na_sentinel=False)
        except TypeError as error:
            raise DataError(f"{name} must be a label or an array of labels: {error}") from None
        distinct = [plain(label) for label in seen]
        for label in distinct:
            if label not in level:
                raise DataError(
                    f"{name} has the label {quoted(label)}, which the model has not seen; it has "
                    f"{listing(list(level), quoted)}"
                )
        return np.array([level[x] for x in distinct], np.int64)[codes].reshape(values.shape)

    def _unknown(self, name: str) -> DataError:
        known = f"it has {', '.join(self.levels)}" if self.levels else "it has none"
        close = get_close_matches(name, [*self.levels, "groups", "ages"], 1)
        guess = f". Did you mean {close[0]}=?" if close else ""
        return DataError(f"this model has no covariate {name!r}; {known}{guess}")


def _label_array(name: str, labels: Any) -> Any:
    """NumPy must not turn a list's numbers into text, or its tuples into rows."""
    if isinstance(labels, pd.Series | pd.Index) and not isinstance(labels, pd.MultiIndex):
        labels = labels.array
    if type(labels) is pd.arrays.NumpyExtensionArray:  # pandas 2 warns if it factorizes one
        return labels.to_numpy()
    if isinstance(labels, pd.api.extensions.ExtensionArray):
        return labels
    if isinstance(labels, list | tuple) and not any(isinstance(x, list) for x in labels[:1]):
        return np.fromiter(labels, dtype=object, count=len(labels))
    return _plain_array(name, labels)


def _shared_shape(
    arrays: Mapping[str, NDArray[Any]], shape: tuple[int, ...] | None
) -> tuple[int, ...] | None:
    """The shape of the arrays that have a value for each person, and not one for all."""
    for name, array in arrays.items():
        if array.ndim:
            _check_shape(name, array, shape)
            shape = array.shape
    return shape


def _as_options(names: Any) -> str:
    return " and ".join(f"{name}=" for name in names)
