"""Intervals for ageing cohorts."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._intervals.draws import Refitted
from .._intervals.interval import Interval
from .._intervals.resampling import Resampled
from .._problem import Floats
from .._sampler import AgeingSampler
from .process import AgeingProcess

if TYPE_CHECKING:
    from .fit import AgeingFit


class AgeingBootstrap(Refitted):
    """What an ageing fit's `bootstrap` returns. `level` and `band` are as in `Bootstrap`."""

    def __init__(self, fit: AgeingFit, resampled: Resampled) -> None:
        super().__init__(resampled)
        self._fit, self._centre = fit, fit._process
        self._drawn = AgeingProcess.of(
            self._centre.design, fit.states, fit.memory, fit._grid, resampled.parameters
        )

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
        """Bounds on the shares of those who are of an age at a time, as they grow older."""
        followed = self._centre.follow(age, time, until)
        estimate = self._centre.cohort_frame(followed)
        return self._interval(estimate, self._drawn.cohort(followed), level, band)

    def forecast(
        self, until: Any = None, level: float = 0.95, band: str = "pointwise"
    ) -> Interval[pd.DataFrame]:
        """Bounds on the shares in each age band at each time."""
        drawn = self._drawn.populations(self._centre.grid.stop(until))
        return self._interval(self._fit.forecast(until), drawn, level, band)

    def transitions(
        self, level: float = 0.95, band: str = "pointwise"
    ) -> dict[Hashable, Interval[pd.DataFrame]]:
        """Bounds on the matrix of each age band."""
        fit, intervals = self._fit, {}
        uninformed: Any = fit.diagnostics.uninformed
        for place, (label, estimate) in enumerate(fit.transitions.items()):
            rows = [row for owner, row in uninformed if owner == label]
            unknown = fit.model.model._open_entries(fit.states, rows)
            drawn = self._drawn.matrices[:, place]
            intervals[label] = self._interval(estimate, drawn, level, band, unknown=unknown)
        return intervals

    def sampler(self, replicate: int, time: Any = None) -> AgeingSampler:
        """A sampler of one replicate. Simulate many, and the runs carry the estimate's error."""
        return self._drawn.single(self._position(replicate)).sampler(time)
