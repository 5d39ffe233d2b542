"""The faces of a single draw of transitions: with one matrix, and with one for each age band."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .._data import MAX_STEPS, Floats, Index
from .._design import history_index, state_index, tables
from .._engine import Process
from .._support import DataError, whole_number
from .faces import Chains
from .samplers import AgeingSampler, Sampler


class MarkovChain(Chains[Sampler]):
    """A Markov chain with labelled states on a grid of times: a fit, a replicate or a fold.

    Durations count steps of the grid.
    """

    _SOURCE = "CSM().fit(data), or Sampler(transition, initial) to simulate a matrix of your own"
    _LACKS: ClassVar = {"cohort transitions": "it has one `transition`; see AgeingCohorts for ages"}

    def __repr__(self) -> str:
        return f"Markov chain with memory {self.memory}\n{self.transition}"

    @property
    def transition(self) -> pd.DataFrame:
        """The probability of each next state (columns) after each state or history (rows).

        Rows sum to one. With memory they are a MultiIndex of histories, oldest state first.
        """
        return self._frame(tables.transition(self._ensemble.design))

    @property
    def initial(self) -> pd.Series[float]:
        """The distribution over states, or with memory over histories, at the first time."""
        return pd.Series(self._ensemble.starts[0, 0], self._histories(), name="initial", copy=True)

    def steady_state(self) -> pd.Series[float]:
        """Find the limit of the forecast's running mean, which also exists where it cycles.

        Returns
        -------
        Series
            The share of each state. If some cannot reach one another, it depends on `initial`.
        """
        return pd.Series(self._ensemble.show(tables.steady_state(self._ensemble.design)))

    def joint(self, length: int = 2, until: Any = None) -> pd.DataFrame:
        """Give the probability of each path of consecutive states.

        Parameters
        ----------
        length : int
            States in a path: 2 gives the flows between states, and 3 shows returns.
        until : time, optional
            The last time at which a path begins. The default is the last wave.

        Returns
        -------
        DataFrame
            A column a path, and a row for each time at which it begins.
        """
        return self._frame(tables.joint(self._ensemble.design, length, until))

    def n_step(self, steps: int) -> pd.DataFrame:
        """Give the probabilities of moves over several steps.

        Parameters
        ----------
        steps : int
            How far ahead.

        Returns
        -------
        DataFrame
            Laid out like `transition`.
        """
        return self._like_transition(self._process().n_step(_steps(steps)))

    def expected_time(self, steps: int | None = None) -> pd.DataFrame:
        """Give the expected number of steps spent in each state, counting the start as one.

        Parameters
        ----------
        steps : int, optional
            The horizon, to which each row sums. Leave it out for a whole lifetime in a model with
            an absorbing state; a state that may recur for ever then has an infinite time.

        Returns
        -------
        DataFrame
            A column a state, and a row for each starting state or history.
        """
        horizon = None if steps is None else _steps(steps)
        return self._like_transition(self._process().expected_time(horizon))

    def mean_first_passage(self, to: Any = None) -> pd.Series[float] | pd.DataFrame:
        """Give the mean number of steps until a state is first reached.

        Parameters
        ----------
        to : state or list of states, optional
            Arrival in any of them counts. The default is each state in turn.

        Returns
        -------
        Series, or without `to` a DataFrame with a column a target
            By starting state or history: zero if already there, infinite unless arrival is certain.
        """
        process = self._process()
        if to is None:
            columns = [process.mean_first_passage([state]) for state in range(len(self.states))]
            return self._like_transition(np.column_stack(columns))
        means = process.mean_first_passage(self._targets(to))
        return pd.Series(means, self._histories(), name="mean_first_passage")

    def first_passage(self, to: Any, steps: int) -> pd.DataFrame:
        """Give the probability of first arriving at each step. ``cumsum()`` gives the risk by then.

        Parameters
        ----------
        to : state or list of states
            Arrival in any of them counts.
        steps : int
            The last row.

        Returns
        -------
        DataFrame
            A row for 0, 1, ... steps, and a column for each starting state or history.
        """
        chances = self._process().first_passage(self._targets(to), _steps(steps))
        return pd.DataFrame(chances, pd.RangeIndex(len(chances), name="steps"), self._histories())

    def expanded_transition(self) -> pd.DataFrame:
        """Write the chain without memory, for tools that know no other kind.

        Returns
        -------
        DataFrame
            The square matrix from history to history.
        """
        matrix = self._process().expanded_matrix()
        return pd.DataFrame(matrix, self._histories(), self._histories("to"), copy=False)

    def _sampler(self, matrices: Floats, initials: Floats) -> Sampler:
        return Sampler(matrices[0], initials[0], states=self.states)

    def _process(self) -> Process:
        draw = self._ensemble
        return Process(len(self.states), self.memory, draw.starts, draw.matrices)

    def _targets(self, to: Any) -> list[int]:
        single = isinstance(to, Hashable) and to in self.states
        targets = [to] if single or not pd.api.types.is_list_like(to) else list(to)
        for target in targets:
            if target not in self.states:
                raise DataError(f"{target!r} is not a state; the states are {list(self.states)}")
        return [self.states.index(target) for target in targets]

    def _histories(self, name: str = "from") -> Index:
        return history_index(self.states, self.memory, name)

    def _like_transition(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values, self._histories(), state_index(self.states, "to"))


class AgeingChain(Chains[AgeingSampler]):
    """A matrix for each age band, and the cohorts that follow: a fit, a replicate or a fold."""

    _SOURCE = "AgeingCohorts().fit(data), or AgeingSampler to simulate matrices of your own"
    _LACKS: ClassVar = {
        "transition initial steady_state joint n_step expected_time mean_first_passage "
        "first_passage expanded_transition posterior": "that needs one matrix, and this has one "
        "for each age; see `transitions`, `cohort` and `sampler`"
    }

    def __repr__(self) -> str:
        matrices = self._frame(tables.transition(self._ensemble.design))
        return f"Ageing chain with memory {self.memory}\n{matrices}"

    @property
    def transitions(self) -> dict[Hashable, pd.DataFrame]:
        """Each age band's matrix, youngest first. It moves those in the band before a step."""
        design = self._ensemble.design
        labels = (band.label for band in design.population.bands)
        return {label: self._frame(tables.transition(design, label)) for label in labels}

    def cohort(self, age: Any, time: Any = None, until: Any = None) -> pd.DataFrame:
        """Follow people as they grow older.

        Parameters
        ----------
        age : number, or band such as "30-34"
            Their age at `time`.
        time, until : time, optional
            By default the first and last waves.

        Returns
        -------
        DataFrame
            Their shares: a column a state, and a row a time.
        """
        return self._frame(tables.cohort(self._ensemble.design, age, time, until))

    def _sampler(self, matrices: Floats, initials: Floats) -> AgeingSampler:
        lows = [band.low for band in self._ensemble.design.population.bands]
        return AgeingSampler(lows, matrices, initials, states=self.states)


def _steps(steps: object) -> int:
    return whole_number("steps", steps, 0, MAX_STEPS)
