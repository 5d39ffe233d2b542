"""What the public faces of a single draw have in common."""

from abc import abstractmethod
from collections.abc import Hashable
from typing import Any, Generic, TypeVar

import pandas as pd

from .._data import MAX_STEPS, Floats, Panel
from .._design import rates_until, tables
from .._support import DataError, Result, seed_or_fresh, switch, whole_number
from .ensemble import Ensemble
from .hosting import death_column, rate_grid, rate_table, sampler_of

SamplerT = TypeVar("SamplerT")
MAX_PEOPLE = 10**8


class Forecaster(Result):
    """Every table is built when it is asked for, and belongs to the caller."""

    _ensemble: Ensemble

    @property
    def states(self) -> tuple[Hashable, ...]:
        """The states' labels, in order."""
        return self._ensemble.design.states

    def forecast(self, until: Any = None, *, seen: bool = False) -> pd.DataFrame:
        """Give the population's shares at every step from the first time.

        Except with `Shocks`, it takes the model to hold exactly. To look ahead, prefer `predict`.

        Parameters
        ----------
        until : time, optional
            The last time, in the data's own terms, such as 2040. The default is the last wave.
        seen : bool
            With misclassification, whether to give what a survey would see, and not true states.

        Returns
        -------
        DataFrame
            A column a state, and a row a time, or with ageing cohorts a time and an age band.

        Examples
        --------
        >>> cm.CSM().fit(cm.datasets.party()).forecast(until=2030).loc[2030].round(2).tolist()
        [0.31, 0.45, 0.24]
        """
        return self._ensemble.forecast(until, switch("seen", seen))

    def _frame(self, table: tables.Table) -> pd.DataFrame:
        frame: pd.DataFrame = self._ensemble.show(table)
        return frame


class Chains(Forecaster, Generic[SamplerT]):
    """A draw whose law has transitions."""

    @property
    def memory(self) -> int:
        """How many states before the latest affect the next."""
        return self._ensemble.design.law.memory

    @property
    def misclassification(self) -> pd.DataFrame:
        """The chance of each reading (columns) of each true state (rows); the identity if exact."""
        return self._frame(tables.misclassification(self._ensemble.design))

    def simulate(
        self, people: int, steps: int, seed: int | None = None, *, seen: bool = False
    ) -> Panel:
        """Draw people from the population at the first time, and follow them.

        Parameters
        ----------
        people, steps : int
            How many trajectories, and the length of each, counting the first time.
        seed : int, optional
            Give one to get the same panel again.
        seen : bool
            Whether to add the errors of `misclassification`. The true states are those that the
            same seed gives without them.

        Returns
        -------
        Panel
            Without gaps. With ageing cohorts it has ages, drawn from those of the bands as the
            model weighs them. With mortality each trajectory ends at death.
        """
        people = whole_number("people", people, 1, MAX_PEOPLE)
        steps = whole_number("steps", steps, 1, MAX_STEPS)
        self._histories_at(None)  # Warns of people whom no data describe.
        return self._ensemble.simulate(people, steps, seed_or_fresh(seed), switch("seen", seen))

    def sampler(self, time: Any = None, until: Any = None, **covariates: Any) -> Any:
        """Prepare to run this model inside a microsimulation.

        Parameters
        ----------
        time : time, optional
            By default the first. Pass the last wave to simulate the future.
        until : time, optional
            For rates that never settle: the last time at which a step begins. By default 100 steps
            past the last wave.
        **covariates
            The values to prepare for, as in `rates`.

        Returns
        -------
        Sampler, AgeingSampler or RateSampler
            The second has ages, and the third groups, deaths or rates that change in time. Its
            `start` draws from the population at that time.
        """
        if self._ensemble.design.is_plain and not covariates:
            return self._sampler(self._ensemble.matrices[0], self._histories_at(time))
        self._histories_at(time)  # Warns of people whom no data describe.
        grid = rate_grid(self._ensemble, time, until, covariates)
        return sampler_of(rate_table(self._ensemble, grid))

    def rates(self, until: Any = None, **covariates: Any) -> pd.DataFrame:
        """Give every transition probability, in the long form that simulations load.

        Parameters
        ----------
        until : time, optional
            The last time at which a step begins. The default is the last wave.
        **covariates
            A value or a list of values for a covariate or `age`, or the first `time`. By default
            each level that was seen, the mean of a continuous covariate, and every year of age.

        Returns
        -------
        DataFrame
            The covariates that the rates depend on, any `age`, `time`, `from`, `to` and
            `probability`. With memory, `from` is a history. Where each band has one matrix, `age`
            is the band. With mortality `death` is the chance of dying in the step, after which
            `probability` moves the survivors, and every age of the life table has rows.

        Examples
        --------
        >>> fit = cm.CSM(allowed=[[1, 1], [0, 1]]).fit(cm.CrossSections([[100, 0], [80, 20]]))
        >>> fit.rates().round(2).iloc[1].to_dict()
        {'time': 0.0, 'from': 0.0, 'to': 1.0, 'probability': 0.2}
        """
        grid = rates_until(self._ensemble.design, until, covariates)
        frame: pd.DataFrame = self._ensemble.show(grid.table()).reset_index()
        return frame.assign(**death_column(self._ensemble, grid))

    def _histories_at(self, time: Any) -> Any:
        design = self._ensemble.design
        return self._ensemble.read(tables.histories(design, design.population.bands, time))[0]

    @abstractmethod
    def _sampler(self, matrices: Floats, initials: Floats) -> SamplerT: ...


def ensemble_of(result: object, purpose: str) -> Ensemble:
    if not isinstance(result, Forecaster):
        raise DataError(f"{purpose} takes a fit, not a {type(result).__name__}")
    return result._ensemble
