"""The public faces of many draws."""

from __future__ import annotations

import operator
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._data import Floats
from .._design import Change, Coefficients, Table, rates_until, tables
from .._engine import Outcome
from .._results import (
    AgeingChain,
    Draws,
    Ensemble,
    Fitted,
    Impact,
    Interval,
    MarkovChain,
    death_column,
    impact,
    life_expectancy,
    totals,
)
from .open_moves import doubts_of_changes

ChainT = TypeVar("ChainT", MarkovChain, AgeingChain)
_NEARLY_ZERO = 1e-9


class Refitted(Draws):
    """Draws that come from refitting, each of which may have failed."""

    _fitted: Fitted
    _outcomes: NDArray[np.int8]

    @property
    def converged(self) -> pd.Series[bool]:
        """Whether each replicate converged. Those that did not still count in the intervals."""
        replicates = pd.RangeIndex(len(self), name="replicate")
        return pd.Series(self._outcomes != Outcome.FAILED, replicates, name="converged")

    @property
    def retried(self) -> int:
        """How many replicates needed further starts, whether or not they then converged."""
        return int((self._outcomes >= Outcome.RETRIED).sum())

    @property
    def failed(self) -> int:
        """How many replicates did not converge."""
        return int((self._outcomes == Outcome.FAILED).sum())

    def _mend(self, table: Table, lower: Floats, upper: Floats) -> tuple[str, ...]:
        if not table.matrices:
            return ()
        unknown, design = self._fitted.uninformed(table).reshape(lower.shape), self._centre.design
        lower[unknown], upper[unknown] = 0, 1
        possible = design.markov().open_entries(len(design.states)).ravel()
        notes = ("Rows that no data inform are given the bounds 0 and 1.",) * bool(unknown.any())
        if (possible & (upper < _NEARLY_ZERO)).any():
            notes += ("A move with an upper bound of 0 may still happen; profile() bounds it.",)
        return notes


class ChainDraws(Draws, Generic[ChainT]):
    """Draws of transitions. ``draws[i]`` is replicate i as a chain."""

    _CHAIN: type[ChainT]
    _fitted: Fitted

    @property
    def replicates(self) -> list[ChainT]:
        """Every replicate as a chain."""
        return [self[replicate] for replicate in range(len(self))]

    def __getitem__(self, replicate: int) -> ChainT:
        if not -len(self) <= operator.index(replicate) < len(self):
            raise IndexError(f"there is no replicate {replicate} among {len(self)}")
        return self._CHAIN._of(ensemble=self._whole().draw(replicate))

    def at(self, **values: Any) -> Any:
        """Give the same replicates for a group, for an age, or from a time on.

        Parameters
        ----------
        **values
            As in the fit's `at`.

        Returns
        -------
        Bootstrap or AgeingBootstrap
            Its intervals are around the fit's `at`.
        """
        parts = {name[1:]: part for name, part in vars(self).items()}
        parts |= {"centre": self._centre.at(values), "drawn": self._drawn.at(values)}
        has_left_bands = (
            self._centre.design.population.bands and not parts["centre"].design.population.bands
        )
        return (Bootstrap if has_left_bands else type(self))._of(**parts)

    def rates(
        self, until: Any = None, level: float = 0.95, *, draws: bool = False, **covariates: Any
    ) -> pd.DataFrame:
        """Bound every transition probability.

        Parameters
        ----------
        until, **covariates
            As in the fit's `rates`.
        level : float
            The confidence level of each.
        draws : bool
            Whether to give each replicate's rates in place of bounds, for a simulation to run them.

        Returns
        -------
        DataFrame
            The fit's, with `lower` and `upper`; or with a row a replicate, numbered in `replicate`.
        """
        grid = rates_until(self._centre.design, until, covariates)
        table = grid.table()
        if not draws:
            bounds = self._interval(table, level, "pointwise").to_frame()
            frame: pd.DataFrame = bounds.rename(columns={"estimate": "probability"}).reset_index()
            return frame.assign(**death_column(self._centre, grid))
        values, labels = self._drawn.read(table.quantity), table.rows.to_frame(index=False)
        frame = labels.take(np.tile(np.arange(len(labels)), len(self))).reset_index(drop=True)
        frame.insert(0, "replicate", np.arange(len(self)).repeat(len(labels)))
        return frame.assign(probability=values.ravel(), **death_column(self._drawn, grid))

    def scenario(self, *changes: Change) -> Any:
        """Give the same replicates under some changes.

        Parameters
        ----------
        *changes : Change
            As in the fit's `scenario`. One that any replicate cannot take is refused.

        Returns
        -------
        Bootstrap, AgeingBootstrap or Posterior
            Its intervals are around the fit's scenario, and it has an `impact`.
        """
        centre: Ensemble = self._centre.changed(changes)
        drawn = self._drawn.changed(changes)
        notes = dict.fromkeys(
            [*self._notes, *doubts_of_changes(self._fitted, centre.design.changes)]
        )
        parts = {name[1:]: part for name, part in vars(self).items()}
        return self._of(**parts | {"centre": centre, "drawn": drawn, "notes": tuple(notes)})

    def impact(self, until: Any = None, level: float = 0.95) -> Interval[pd.DataFrame]:
        """Bound the difference that a `scenario` makes, comparing each replicate with itself.

        Parameters
        ----------
        until : time, optional
            The last time. The default is the last wave.
        level : float
            The confidence level of each entry.

        Returns
        -------
        Interval
            Around the `impact` of the fit's scenario.
        """
        found = self._around(lambda draws: impact(draws, until), level)
        return Impact(**vars(found) | {"method": f"paired {found.method}"})

    def coefficients(self, level: float = 0.95) -> Interval[pd.Series[float]]:
        """Bound the coefficients of the effects.

        Parameters
        ----------
        level : float
            The confidence level of each.

        Returns
        -------
        Interval
            Around the fit's. One that the data do not determine has no finite bounds.
        """
        found = self._interval(Coefficients.of(self._centre.design).table(), level, "pointwise")
        unknown = found.estimate.index.isin(self._fitted.diagnostics.undetermined)
        return replace(
            found, lower=found.lower.mask(unknown, -np.inf), upper=found.upper.mask(unknown, np.inf)
        )

    def misclassification(self, level: float = 0.95) -> Interval[pd.DataFrame]:
        """Bound the chance of each reading of each true state.

        Parameters
        ----------
        level : float
            The confidence level of each.

        Returns
        -------
        Interval
            Around the fit's. Errors that were given have no width.
        """
        return self._interval(tables.misclassification(self._centre.design), level, "pointwise")

    def sampler(
        self, replicate: int, time: Any = None, until: Any = None, **covariates: Any
    ) -> Any:
        """Prepare to simulate one replicate. Run many, and they carry the estimate's error.

        Parameters
        ----------
        replicate : int
            Its number.
        time, until, **covariates
            As in the fit's `sampler`.

        Returns
        -------
        Sampler, AgeingSampler or RateSampler
            Of the same kind as the fit's.
        """
        return self[replicate].sampler(time, until, **covariates)


class MatrixDraws(ChainDraws[MarkovChain]):
    """The intervals that a bootstrap and a posterior of one matrix share."""

    _CHAIN = MarkovChain

    @property
    def transitions(self) -> Floats:
        """The replicates' matrices: replicates x histories x next states."""
        return self._drawn.matrices[:, 0].copy()

    @property
    def initials(self) -> Floats:
        """The replicates' initial distributions: replicates x histories."""
        return self._whole().starts[:, 0].copy()

    def transition(self, level: float = 0.95, band: str = "pointwise") -> Interval[pd.DataFrame]:
        """Bound the transition matrix. For one from cross-sections, prefer `fit.profile`.

        Parameters
        ----------
        level, band
            As in `forecast`.

        Returns
        -------
        Interval
            Around the fit's `transition`.
        """
        return self._interval(tables.transition(self._centre.design), level, band)

    def initial(self, level: float = 0.95, band: str = "pointwise") -> Interval[pd.Series[float]]:
        """Bound the initial distribution.

        Parameters
        ----------
        level, band
            As in `forecast`. As in the paper, an envelope ranks whole trends.

        Returns
        -------
        Interval
            Around the fit's `initial`.
        """
        design = self._centre.design
        return self._interval(tables.initial(design), level, band, tables.forecast(design))

    def steady_state(
        self, level: float = 0.95, band: str = "pointwise"
    ) -> Interval[pd.Series[float]]:
        """Bound the long-run shares.

        Parameters
        ----------
        level, band
            As in `forecast`.

        Returns
        -------
        Interval
            Around the fit's `steady_state`.
        """
        return self._interval(tables.steady_state(self._centre.design), level, band)

    def joint(
        self, length: int = 2, until: Any = None, level: float = 0.95, band: str = "pointwise"
    ) -> Interval[pd.DataFrame]:
        """Bound the probabilities of paths of consecutive states.

        Parameters
        ----------
        length, until, level, band
            As in the fit's `joint`, and in `forecast`.

        Returns
        -------
        Interval
            Around the fit's `joint`.
        """
        return self._interval(tables.joint(self._centre.design, length, until), level, band)


class Bootstrap(Refitted, MatrixDraws):
    """What a `CSMFit`'s `bootstrap` returns. ``bootstrap[i]`` is replicate i as a `MarkovChain`."""

    _LACKS: ClassVar = {"project life_expectancy": "that needs deaths; see AgeingCohorts"}


class AgeingBootstrap(Refitted, ChainDraws[AgeingChain]):
    """What an `AgeingFit`'s `bootstrap` returns. ``bootstrap[i]`` is an `AgeingChain`."""

    _CHAIN = AgeingChain

    @property
    def matrices(self) -> Floats:
        """The replicates' matrices: replicates x bands x histories x next states."""
        return self._drawn.matrices.copy()

    def cohort(
        self,
        age: Any,
        time: Any = None,
        until: Any = None,
        level: float = 0.95,
        band: str = "pointwise",
    ) -> Interval[pd.DataFrame]:
        """Bound the shares of people as they grow older.

        Parameters
        ----------
        age, time, until, level, band
            As in the fit's `cohort`, and in `forecast`.

        Returns
        -------
        Interval
            Around the fit's `cohort`.
        """
        return self._interval(tables.cohort(self._centre.design, age, time, until), level, band)

    def project(
        self, until: Any = None, level: float = 0.95, *, entrants: Any = None
    ) -> Interval[pd.DataFrame]:
        """Bound the people and deaths of each state, over all ages. `at` picks a group.

        Parameters
        ----------
        until, entrants
            As in the fit's `project`. Each replicate has that too, with every age and group.
        level : float
            The confidence level of each entry.

        Returns
        -------
        Interval
            A row for each time and state, with the columns `people` and `deaths`.
        """
        return self._around(lambda draws: totals(draws, until, entrants), level)

    def life_expectancy(
        self, age: float, time: Any = None, *, level: float = 0.95, **covariates: Any
    ) -> Interval[pd.DataFrame]:
        """Bound the years to be lived in each state.

        Parameters
        ----------
        age, time, **covariates
            As in the fit's `life_expectancy`.
        level : float
            The confidence level of each entry.

        Returns
        -------
        Interval
            Around the fit's.
        """
        return self._around(lambda draws: life_expectancy(draws, age, time, covariates), level)

    def transitions(
        self, level: float = 0.95, band: str = "pointwise"
    ) -> dict[Hashable, Interval[pd.DataFrame]]:
        """Bound the matrix of each age band.

        Parameters
        ----------
        level, band
            As in `forecast`.

        Returns
        -------
        dict
            An `Interval` around each of the fit's `transitions`.
        """
        design = self._centre.design
        labels = (age.label for age in design.population.bands)
        return {x: self._interval(tables.transition(design, x), level, band) for x in labels}


class BaselineBootstrap(Refitted):
    """What a baseline's `bootstrap` returns."""

    _LACKS: ClassVar = {"transition transitions sampler replicates": "a baseline has only shares"}

    def forecasts(self, until: Any = None) -> Floats:
        """Give every replicate's forecast.

        Parameters
        ----------
        until : time, optional
            The last time. The default is the last wave.

        Returns
        -------
        ndarray
            Replicates x times x states.
        """
        return self._drawn.read(tables.forecast(self._centre.design, until).quantity)
