"""What the public faces of a single draw have in common."""

from abc import abstractmethod
from collections.abc import Hashable
from typing import Any, Generic, TypeVar

import pandas as pd

from .._data import MAX_STEPS, Floats, Panel
from .._design import tables
from .._support import DataError, Result, seed_or_fresh, whole_number
from .ensemble import Ensemble

SamplerT = TypeVar("SamplerT")
MAX_PEOPLE = 10**8


class Forecaster(Result):
    """Every table is built when it is asked for, and belongs to the caller."""

    _ensemble: Ensemble

    @property
    def states(self) -> tuple[Hashable, ...]:
        """The states' labels, in order."""
        return self._ensemble.design.states

    def forecast(self, until: Any = None) -> pd.DataFrame:
        """Give the population's shares at every step from the first time.

        Except with `Shocks`, it takes the model to hold exactly. To look ahead, prefer `predict`.

        Parameters
        ----------
        until : time, optional
            The last time, in the data's own terms, such as 2040. The default is the last wave.

        Returns
        -------
        DataFrame
            A column a state, and a row a time, or with ageing cohorts a time and an age band.

        Examples
        --------
        >>> cm.CSM().fit(cm.datasets.party()).forecast(until=2030).loc[2030].round(2).tolist()
        [0.31, 0.45, 0.24]
        """
        return self._ensemble.forecast(until)

    def _frame(self, table: tables.Table) -> pd.DataFrame:
        frame: pd.DataFrame = self._ensemble.show(table)
        return frame


class Chains(Forecaster, Generic[SamplerT]):
    """A draw whose law has transitions."""

    @property
    def memory(self) -> int:
        """How many states before the latest affect the next."""
        return self._ensemble.design.law.memory

    def simulate(self, people: int, steps: int, seed: int | None = None) -> Panel:
        """Draw people from the population at the first time, and follow them.

        Parameters
        ----------
        people, steps : int
            How many trajectories, and the length of each, counting the first time.
        seed : int, optional
            Give one to get the same panel again.

        Returns
        -------
        Panel
            Without gaps. With ageing cohorts it has ages, drawn evenly from those of the bands.
        """
        people = whole_number("people", people, 1, MAX_PEOPLE)
        steps = whole_number("steps", steps, 1, MAX_STEPS)
        self._histories_at(None)  # Warns of people whom no data describe.
        return self._ensemble.simulate(people, steps, seed_or_fresh(seed))

    def sampler(self, time: Any = None) -> SamplerT:
        """Prepare to run this model inside a microsimulation.

        Parameters
        ----------
        time : time, optional
            By default the first. Pass the last wave to simulate the future.

        Returns
        -------
        Sampler, or with ageing cohorts an AgeingSampler
            Its `start` draws from the population at that time.
        """
        return self._sampler(self._ensemble.matrices[0], self._histories_at(time))

    def _histories_at(self, time: Any) -> Any:
        design = self._ensemble.design
        return self._ensemble.read(tables.histories(design, design.population.bands, time))[0]

    @abstractmethod
    def _sampler(self, matrices: Floats, initials: Floats) -> SamplerT: ...


def ensemble_of(result: object, purpose: str) -> Ensemble:
    if not isinstance(result, Forecaster):
        raise DataError(f"{purpose} takes a fit, not a {type(result).__name__}")
    return result._ensemble
