"""Intervals from many draws of a Markov chain."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .. import _core
from .._chain import MarkovChain
from .._problem import Floats
from .._sampler import Sampler
from .draws import Draws, Refitted
from .interval import Interval
from .resampling import Resampled

if TYPE_CHECKING:
    from .._fit import CSMFit

_NEARLY_ZERO = 1e-9


class ChainDraws(Draws):
    """The intervals that a bootstrap and a posterior share."""

    #: The chain at the centre of the intervals.
    _centre: MarkovChain
    #: Replicates x (matrix entries, then the initial distribution).
    _parameters: Floats

    @property
    def transitions(self) -> Floats:
        """The replicates' matrices: replicates x histories x next states."""
        return np.array(self._matrices())

    @property
    def initials(self) -> Floats:
        """The replicates' initial distributions: replicates x histories."""
        return np.array(self._batch()[2])

    @property
    def replicates(self) -> list[MarkovChain]:
        """Every replicate as a Markov chain."""
        return [self[replicate] for replicate in range(len(self))]

    def __getitem__(self, replicate: int) -> MarkovChain:
        position, centre = self._position(replicate), self._centre
        _, memory, initials, matrices = self._batch()
        return MarkovChain(
            centre.states, memory, centre._grid, initials[position], matrices[position]
        )

    def sampler(self, replicate: int, time: Any = None) -> Sampler:
        """A sampler of one replicate. Simulate many, and the runs carry the estimate's error."""
        return self[replicate].sampler(time)

    def forecast(
        self, until: Any = None, level: float = 0.95, band: str = "pointwise"
    ) -> Interval[pd.DataFrame]:
        """Bounds on the population's shares. A future survey adds sampling error of its own."""
        return self._interval(self._centre.forecast(until), self._forecasts(until), level, band)

    def transition(self, level: float = 0.95, band: str = "pointwise") -> Interval[pd.DataFrame]:
        """Bounds on the transition matrix."""
        return self._interval(self._centre.transition, self._matrices(), level, band)

    def initial(self, level: float = 0.95, band: str = "pointwise") -> Interval[pd.Series[float]]:
        """Bounds on the initial distribution. As in the paper, an envelope ranks whole trends."""
        trends = None
        if band == "envelope":
            trends = self._centre.forecast().to_numpy(), self._forecasts(None)
        return self._interval(self._centre.initial, self._batch()[2], level, band, ranked_by=trends)

    def steady_state(
        self, level: float = 0.95, band: str = "pointwise"
    ) -> Interval[pd.Series[float]]:
        """Bounds on the long-run shares."""
        drawn = _core.steady_state(*self._batch())
        return self._interval(self._centre.steady_state(), drawn, level, band)

    def joint(
        self, length: int = 2, until: Any = None, level: float = 0.95, band: str = "pointwise"
    ) -> Interval[pd.DataFrame]:
        """Bounds on the probabilities of paths of consecutive states."""
        estimate = self._centre.joint(length, until)
        drawn = _core.joint(*self._batch(), int(length), len(estimate) - 1)
        return self._interval(estimate, drawn, level, band)

    def _matrices(self) -> Floats:
        shape = self._centre._transition.shape
        return self._parameters[:, : shape[0] * shape[1]].reshape(-1, *shape)

    def _batch(self) -> tuple[int, int, Floats, Floats]:
        initials = self._parameters[:, self._centre._transition.size :]
        return len(self._centre.states), self._centre.memory, initials, self._matrices()

    def _forecasts(self, until: Any) -> Floats:
        return _core.forecast(*self._batch(), self._centre._steps_until(until))


class Bootstrap(Refitted, ChainDraws):
    """What a Markov fit's `bootstrap` returns. It keeps each replicate's parameters, no more.

    Every interval takes `level`, and `band`: "pointwise" quantiles, or the paper's "envelope" of
    the replicates nearest in divergence, which is wider and aims to hold a whole table at once.
    ``bootstrap[i]`` is replicate i as a Markov chain.
    """

    _centre: CSMFit

    def __init__(self, fit: CSMFit, resampled: Resampled) -> None:
        super().__init__(resampled)
        self._centre = fit
        (self._parameters,) = resampled.parameters

    def transition(self, level: float = 0.95, band: str = "pointwise") -> Interval[pd.DataFrame]:
        """Bounds on the transition matrix. For one from cross-sections, prefer `fit.profile`."""
        fit = self._centre
        unknown = fit.model._open_entries(fit.states, fit.diagnostics.uninformed)
        interval = self._interval(fit.transition, self._matrices(), level, band, unknown=unknown)
        allowed = fit.model._open_entries(fit.states, fit.transition.index)
        if not (allowed & (interval.upper.to_numpy() < _NEARLY_ZERO)).any():
            return interval
        note = "A move with an upper bound of 0 may still happen; profile() gives it a bound."
        return replace(interval, notes=(*interval.notes, note))
