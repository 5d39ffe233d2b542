"""What a transition matrix and an initial distribution imply."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from . import _core
from ._arguments import seed_or_fresh, whole_number
from ._data import Panel, TimeGrid
from ._data.arrays import Floats
from ._errors import DataError
from ._indexes import history_index, path_index, state_index
from ._sampler import Sampler

_MAX_PEOPLE = 10**8


class MarkovChain:
    """A Markov chain with labelled states on a grid of times: the base of every fit.

    Every table is built when it is asked for and belongs to the caller, so changing it leaves the
    model as it was. Durations count steps of the grid.
    """

    def __init__(
        self,
        states: Iterable[Hashable],
        memory: int,
        grid: TimeGrid,
        initial: Floats,
        transition: Floats,
    ) -> None:
        self._states = tuple(states)
        self._memory = memory
        self._grid = grid
        self._initial = initial
        self._transition = transition.reshape(-1, len(self._states))

    def __repr__(self) -> str:
        return f"Markov chain with memory {self._memory}\n{self.transition}"

    @property
    def states(self) -> tuple[Hashable, ...]:
        """The states' labels, in order."""
        return self._states

    @property
    def memory(self) -> int:
        """How many states before the latest affect the next."""
        return self._memory

    @property
    def transition(self) -> pd.DataFrame:
        """The probability of each next state (columns) after each state or history (rows).

        Rows sum to one. With memory they are a MultiIndex of histories, oldest state first.
        """
        return self._transition_frame(self._transition)

    @property
    def initial(self) -> pd.Series[float]:
        """The distribution over states, or with memory over histories, at the first time."""
        return self._initial_series(self._initial)

    def forecast(self, until: Any = None) -> pd.DataFrame:
        """The share of each state (columns) at every step from the first time (rows).

        Parameters
        ----------
        until : time, optional
            The last time, in the data's own terms, such as 2040. The default is the last wave.
        """
        shares = _core.forecast(*self._as_batch(), self._steps_until(until))
        return self._forecast_frame(shares[0])

    def steady_state(self) -> pd.Series[float]:
        """The long-run share of each state, starting from `initial`.

        This is the limit of the forecast's running mean, so it also exists where the forecast
        cycles. If some states cannot reach one another, it depends on `initial`.
        """
        return self._steady_series(_core.steady_state(*self._as_batch())[0])

    def joint(self, length: int = 2, until: Any = None) -> pd.DataFrame:
        """The probability of each path of consecutive states (columns) that begins at each time.

        Parameters
        ----------
        length : int
            States in a path: 2 gives the flows between states, and 3 shows returns.
        until : time, optional
            The last time at which a path begins. The default is the last wave.
        """
        length = whole_number("length", length, 1, _core.MAX_STEPS)
        shares = _core.joint(*self._as_batch(), length, self._steps_until(until))
        return self._joint_frame(shares[0], length)

    def n_step(self, steps: int) -> pd.DataFrame:
        """The probability of each state (columns) `steps` steps after each state or history."""
        return self._transition_frame(self._process().n_step(_steps(steps)))

    def expected_time(self, steps: int | None = None) -> pd.DataFrame:
        """The expected number of steps spent in each state (columns), from each state or history.

        The starting time counts as one step.

        Parameters
        ----------
        steps : int, optional
            The horizon, to which each row sums. Leave it out for a whole lifetime in a model with
            an absorbing state; a state that may recur for ever then has an infinite time.
        """
        horizon = None if steps is None else _steps(steps)
        return self._transition_frame(self._process().expected_time(horizon))

    def mean_first_passage(self, to: Any = None) -> pd.Series[float] | pd.DataFrame:
        """The mean number of steps until a state is first reached, from each state or history.

        It is zero for those already there, and infinite unless arrival is certain.

        Parameters
        ----------
        to : state or list of states, optional
            Gives a Series, for arrival in any of them. The default is a DataFrame with each
            state in turn as the target (columns).
        """
        process = self._process()
        if to is None:
            columns = [process.mean_first_passage([state]) for state in range(len(self._states))]
            return self._transition_frame(np.column_stack(columns))
        means = process.mean_first_passage(self._targets(to))
        return pd.Series(means, self._history_index("from"), name="mean_first_passage")

    def first_passage(self, to: Any, steps: int) -> pd.DataFrame:
        """The probability of first arriving after 0, 1, ... steps (rows), from each history.

        ``cumsum()`` gives the risk of having arrived by each step.

        Parameters
        ----------
        to : state or list of states
            Arrival in any of them counts.
        steps : int
            The last row.
        """
        chances = self._process().first_passage(self._targets(to), _steps(steps))
        rows = pd.RangeIndex(len(chances), name="steps")
        return pd.DataFrame(chances, rows, self._history_index("from"))

    def expanded_transition(self) -> pd.DataFrame:
        """The square matrix from history to history, for tools that know only memoryless chains."""
        matrix = self._process().expanded_matrix()
        rows, columns = self._history_index("from"), self._history_index("to")
        return pd.DataFrame(matrix, rows, columns, copy=False)

    def simulate(self, people: int, steps: int, seed: int | None = None) -> Panel:
        """Draw a complete panel that begins at the first time.

        Parameters
        ----------
        people : int
            How many trajectories.
        steps : int
            The length of each, counting the first time.
        seed : int, optional
            Give one to get the same panel again.
        """
        people = whole_number("people", people, 1, _MAX_PEOPLE)
        steps = whole_number("steps", steps, 1, _core.MAX_STEPS)
        times = self._grid.labels(steps)
        codes = self._process().simulate(people, steps, seed_or_fresh(seed))
        return Panel._from_codes(codes, times, self._states, self._grid.step)

    def sampler(self, time: Any = None) -> Sampler:
        """A `Sampler`, to run this model inside a microsimulation.

        Parameters
        ----------
        time : time, optional
            The time whose population `start` draws from; by default the first. Pass the last wave
            to simulate the future.
        """
        initial = self._initial
        if time is not None:
            initial = self._process().history_distribution(_steps(self._grid.position(time)))
        return Sampler(self._transition, initial, states=self._states)

    def _process(self) -> _core.Process:
        return _core.Process(len(self._states), self._memory, self._initial, self._transition)

    def _as_batch(self) -> tuple[int, int, Floats, Floats]:
        return len(self._states), self._memory, self._initial[None], self._transition[None]

    def _steps_until(self, until: Any) -> int:
        return _steps(self._grid.stop(until) - 1)

    def _targets(self, to: Any) -> list[int]:
        single = isinstance(to, Hashable) and to in self._states
        targets = [to] if single or not pd.api.types.is_list_like(to) else list(to)
        for target in targets:
            if target not in self._states:
                raise DataError(f"{target!r} is not a state; the states are {list(self._states)}")
        return [self._states.index(target) for target in targets]

    def _history_index(self, name: str) -> pd.Index[Any]:
        return history_index(self._states, self._memory, name)

    # These label an estimate, and equally the bounds of an interval around it.

    def _transition_frame(self, values: Floats) -> pd.DataFrame:
        columns = state_index(self._states, "to")
        return pd.DataFrame(np.array(values), self._history_index("from"), columns)

    def _initial_series(self, values: Floats) -> pd.Series[float]:
        return pd.Series(np.array(values), self._history_index("from"), name="initial")

    def _steady_series(self, values: Floats) -> pd.Series[float]:
        return pd.Series(values, state_index(self._states), name="steady_state")

    def _forecast_frame(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values, self._grid.labels(len(values)), state_index(self._states))

    def _joint_frame(self, values: Floats, length: int) -> pd.DataFrame:
        paths = path_index(self._states, length)
        return pd.DataFrame(values, self._grid.labels(len(values)), paths, copy=False)


def _steps(steps: object) -> int:
    return whole_number("steps", steps, 0, _core.MAX_STEPS)
