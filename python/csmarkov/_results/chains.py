"""The faces of a single draw of transitions: with one matrix, and with one for each age band."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._data import MAX_STEPS, Floats, Index
from .._design import Change, history_index, state_index, tables
from .._engine import Process
from .._support import DataError, whole_number
from . import given
from .ensemble import Ensemble
from .faces import Chains, SamplerT
from .interval import Interval
from .prediction import predict
from .projection import life_expectancy, project
from .samplers import AgeingSampler, Sampler

_OF_OTHERS = {
    "impact": "that is a scenario's, as in fit.scenario(Change(...)).impact()",
    "decode": "that is a fit's, as in CSM(...).fit(data).decode(panel)",
}


class Viewable(Chains[SamplerT]):
    """A draw that can be narrowed to some of its people, or changed."""

    #: A scenario checks its moves, saves and plots, so a higher layer supplies its constructor.
    _scenario_of: ClassVar[Callable[[Any, Ensemble], Any]]

    def at(self, /, **values: Any) -> Any:
        """Give the chain of a group, of an age, or from a time on.

        Parameters
        ----------
        **values
            A value for any of the covariates; the others stay as they are among those people.
            With `time` the chain begins then, and with `age` it follows those of that age then.

        Returns
        -------
        MarkovChain
            Its `transition` is that of its first step. Ageing cohorts give an `AgeingChain`
            unless there is an `age`.

        Examples
        --------
        >>> fit = cm.CSM(effects="time").fit(cm.datasets.synthetic().between(last=20))
        >>> fit.at(time=10).forecast(12).index.tolist()
        [10, 11, 12]
        """
        return chain_of(self._ensemble.at(values))

    def scenario(self, *changes: Change) -> Any:
        """Ask what would happen under some interventions.

        Parameters
        ----------
        *changes : Change
            They apply in turn, after any that it has. One that would take a probability outside
            0 to 1 is a `DataError`.

        Returns
        -------
        Scenario or AgeingScenario
            It has the same tables and `sampler` under the changes, and their `impact`. With
            mortality each state keeps its chance of death, so that a change can save lives.

        Warns
        -----
        IdentificationWarning
            If the bounds that a fit's `flows` puts on a changed move are wider than its rate.
        """
        return self._scenario_of(self._ensemble.changed(changes))

    def predict(
        self, until: Any, *, level: float = 0.95, size: float | None = None
    ) -> Interval[pd.DataFrame]:
        """Predict what later surveys of a fit's group will find.

        Parameters
        ----------
        until, level, size
            As in the fit's `predict`.

        Returns
        -------
        Interval
            From that group's own waves.
        """
        return predict(self._ensemble, until, level, size)


class MarkovChain(Viewable[Sampler]):
    """A Markov chain with labelled states on a grid of times: fitted, or from a given matrix.

    Durations count steps of the grid. Where rates differ between people or times, it gives means
    over the people, from its first time on; `at` narrows it. With mortality its shares are the
    survivors', and its durations and passage times are those of people who never die.
    """

    _SOURCE = "CSM().fit(data), or MarkovChain.from_matrix(transition) for a matrix of your own"
    _LACKS: ClassVar = _OF_OTHERS | {
        "cohort transitions": "it has one `transition`; see AgeingCohorts for ages",
        "project life_expectancy": "that needs deaths at every age; ask the fit of "
        "AgeingCohorts(mortality=...)",
    }

    def __repr__(self) -> str:
        error = f", rescaling error {self.rescaling_error:.3g}" * bool(self.rescaling_error)
        return f"Markov chain with memory {self.memory}{error}\n{self.transition}"

    @staticmethod
    def from_matrix(
        transition: ArrayLike | pd.DataFrame,
        initial: ArrayLike | Mapping[Any, float] | None = None,
        *,
        states: Iterable[Hashable] | None = None,
        misclassification: ArrayLike | pd.DataFrame | None = None,
    ) -> MarkovChain:
        """Make a chain from a matrix of your own, such as a published one.

        Parameters
        ----------
        transition : DataFrame or array
            From (rows) and to (columns); each row sums to one. With memory it is histories x next
            states, like a fit's. A frame is read by its labels, in any order.
        initial : Series, dict or array, optional
            The distribution over states, or histories, at time 0. The default is uniform. A label
            that is left out has no share.
        states : sequence, optional
            Labels for a plain array, or the order for a frame. The default is the frame's rows
            (with memory its columns), or 0, 1, ...
        misclassification : DataFrame or array, optional
            The chance of each reading, [true, seen], for `simulate` and `forecast` with `seen`.

        Returns
        -------
        MarkovChain
            Its times are 0, 1, 2, ... Without `until`, its tables end at time 10.

        Examples
        --------
        >>> matrix = [[0.9, 0.1], [0.3, 0.7]]
        >>> chain = cm.MarkovChain.from_matrix(matrix, {"well": 1}, states=["well", "ill"])
        >>> chain.forecast(until=2).loc[2].round(2).to_dict()
        {'well': 0.84, 'ill': 0.16}
        """
        chain = given.from_matrix(transition, initial, states, misclassification)
        return MarkovChain._of(ensemble=chain)

    def rescale(self, fraction: float) -> MarkovChain:
        """Give the chain whose step is a fraction or a multiple of this one's.

        Where no stochastic matrix is an exact root, it takes the nearest, with a warning and a
        `rescaling_error`. It refuses memory, rates that vary, and a root that misplaces over 5% of
        the people of any state after a whole step.

        Parameters
        ----------
        fraction : number
            The new step in present steps: 1/12 makes a yearly chain monthly, and 5 five-yearly.

        Returns
        -------
        MarkovChain
            With the same first time and `initial`. Its durations count the new steps. Where the
            times' labels cannot show such a step, as for 1/52 of a year, they become numbers.

        Examples
        --------
        >>> yearly = cm.MarkovChain.from_matrix([[0.64, 0.36], [0, 1]])
        >>> yearly.rescale(1 / 2).transition.round(3).to_numpy().tolist()
        [[0.8, 0.2], [0.0, 1.0]]
        >>> len(yearly.rescale(1 / 12).forecast(until=1))
        13
        """
        return MarkovChain._of(ensemble=given.rescale(self._ensemble, fraction))

    @property
    def rescaling_error(self) -> float:
        """The most by which `rescale` missed an entry of the matrix, after a whole original step.

        It is 0 for an exact root or a chain never rescaled, and after several rescalings the worst.
        """
        return self._ensemble.rescaling_error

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
        return self._like_transition(self._mean(Process.n_step, _steps(steps), _steps(steps)))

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
        return self._like_transition(self._mean(Process.expected_time, horizon, horizon))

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
        if to is None:
            columns = [
                self._mean(Process.mean_first_passage, None, [x]) for x in range(len(self.states))
            ]
            return self._like_transition(np.column_stack(columns))
        means = self._mean(Process.mean_first_passage, None, self._targets(to))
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
        chances = self._mean(Process.first_passage, _steps(steps), self._targets(to), _steps(steps))
        return pd.DataFrame(chances, pd.RangeIndex(len(chances), name="steps"), self._histories())

    def expanded_transition(self) -> pd.DataFrame:
        """Write the chain without memory, for tools that know no other kind.

        Returns
        -------
        DataFrame
            The square matrix from history to history.
        """
        matrix = self._mean(Process.expanded_matrix, 1)
        return pd.DataFrame(matrix, self._histories(), self._histories("to"), copy=False)

    def _sampler(self, matrices: Floats, initials: Floats) -> Sampler:
        return Sampler(matrices[0], initials[0], states=self.states)

    def _mean(self, method: Callable[..., Floats], steps: int | None, *arguments: Any) -> Floats:
        """Of a method of each person's process, which looks so many steps ahead."""
        draw, design, shape = self._ensemble, self._ensemble.design, (len(self.states), self.memory)
        if design.is_plain:
            return method(Process(*shape, draw.starts, draw.matrices, ()), *arguments)
        members = design.divide(design.population.everyone(design.first + 1), design.first)
        law, parameters, members = draw.unfold(members, steps)
        matrices, starts = np.split(parameters[0], [-law.initials * design.shape[1]])
        matrices, starts = matrices.reshape(law.matrices, -1), starts.reshape(law.initials, -1)
        total: Any = 0
        for (chain, share, _), start in zip(members, starts, strict=True):
            process = Process(
                *shape, start, matrices[list(chain.schedule)], range(len(chain.schedule))
            )
            with np.errstate(under="ignore"):
                total = total + share * method(process, *arguments)
        return np.asarray(total)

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


class AgeingChain(Viewable[AgeingSampler]):
    """A matrix for each age band, and the cohorts that follow: a fit, a replicate or a fold."""

    _SOURCE = "AgeingCohorts().fit(data), or AgeingSampler to simulate matrices of your own"
    _LACKS: ClassVar = _OF_OTHERS | {
        "transition initial steady_state joint n_step expected_time mean_first_passage "
        "first_passage expanded_transition posterior": "that needs one matrix, and this has one "
        "for each age; see `transitions`, `cohort` and `sampler`",
        "from_matrix rescale rescaling_error": "that needs one matrix, and this has one for each "
        "age; use MarkovChain.from_matrix on one of its `transitions`, and rescale that",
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

    def project(self, until: Any = None, *, entrants: Any = None) -> pd.DataFrame:
        """Count the people and their deaths, in a model with mortality.

        While the life table has a population, that gives each age's people. After that they are
        the survivors, with new entrants at the youngest age and no migrants. A table without a
        population has 100,000 entrants a year in each of its groups.

        Parameters
        ----------
        until : time, optional
            The last time. The default is the last wave.
        entrants : float, or dict from time to float, optional
            The people who reach the youngest age each year after the table's last, summed over the
            groups that are projected. A number holds from its time on. By default they are as many
            as the latest.

        Returns
        -------
        DataFrame
            `time`, `age`, the covariates, `state`, `people` at that time, and their `deaths` in
            the step that begins then. Age 110 includes all older people.
        """
        return project(self._ensemble, until, entrants)

    def life_expectancy(self, age: float, time: Any = None, **covariates: Any) -> pd.DataFrame:
        """Give the years that people will live in each state, in a model with mortality.

        They meet the moves and death rates of their own later years, and not of one period.

        Parameters
        ----------
        age : number
            Their age at `time`.
        time : time, optional
            By default the last wave.
        **covariates
            A group, as in ``sex="male"``. By default everyone.

        Returns
        -------
        DataFrame
            A row for each starting state or history, which sums to its life expectancy.
        """
        table, years = life_expectancy(self._ensemble, age, time, covariates)
        frame: pd.DataFrame = table.label(years[0])
        return frame

    def _sampler(self, matrices: Floats, initials: Floats) -> AgeingSampler:
        lows = [band.low for band in self._ensemble.design.population.bands]
        return AgeingSampler(lows, matrices, initials, states=self.states)


def chain_of(ensemble: Ensemble) -> MarkovChain | AgeingChain:
    if ensemble.design.population.bands:
        return AgeingChain._of(ensemble=ensemble)
    return MarkovChain._of(ensemble=ensemble)


def _steps(steps: object) -> int:
    return whole_number("steps", steps, 0, MAX_STEPS)
