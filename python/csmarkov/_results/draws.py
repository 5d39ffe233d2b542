"""Many draws of a model's parameters, from which any table's interval is read."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._data import Floats
from .._design import Table, tables
from .._support import DataError, Noted, Summary, check_level, make_summary, one_of
from .ensemble import Ensemble
from .interval import Interval, bounded

_HUGE = 1e300


def _pointwise(estimate: Floats, replicates: Floats, level: float) -> tuple[Floats, Floats]:
    """The quantiles of each entry, at rank (R + 1) p, stretched if need be to hold the estimate."""
    tail = (1 - level) / 2
    with np.errstate(under="ignore"):
        # The log odds of a move that a replicate never makes are infinite.
        finite = np.nan_to_num(replicates, posinf=_HUGE, neginf=-_HUGE)
        bounds = np.quantile(finite, [tail, 1 - tail], axis=0, method="weibull")
    lower, upper = np.where(np.abs(bounds) > _HUGE**0.5, np.copysign(np.inf, bounds), bounds)
    return np.minimum(lower, estimate), np.maximum(upper, estimate)


def _nearest(estimate: Floats, replicates: Floats, level: float) -> np.ndarray:
    """The share `level` of the replicates with the least total divergence D(estimate || replicate).

    Those at an infinite divergence are ranked by the probability to which they give none.
    """
    support = estimate.ravel() > 0
    shares, drawn = estimate.ravel()[support], replicates.reshape(len(replicates), -1)[:, support]
    missed = drawn <= 0
    with np.errstate(under="ignore"):
        cross_entropy = -(np.log(np.where(missed, 1, drawn)) * shares).sum(axis=1)
    order = np.lexsort((cross_entropy, (missed * shares).sum(axis=1)))
    return order[: max(math.ceil(level * len(replicates) - 1e-9), 1)]


class Draws(Noted):
    """It keeps each draw's parameters and no more, so any level and horizon can be asked later."""

    _SOURCE = "a fit's bootstrap() or posterior()"
    _centre: Ensemble
    _drawn: Ensemble
    _method: str

    def __len__(self) -> int:
        return len(self._drawn.parameters)

    def forecast(
        self, until: Any = None, level: float = 0.95, band: str = "pointwise", *, seen: bool = False
    ) -> Interval[pd.DataFrame]:
        """Bound the population's shares. A future survey adds sampling error of its own.

        Parameters
        ----------
        until : time, optional
            The last time. The default is the last wave.
        level : float
            The confidence level.
        band : {"pointwise", "envelope"}
            Each entry's quantiles; or the paper's range of the replicates nearest in divergence,
            which is wider and aims to hold a whole table at once.
        seen : bool
            As in the fit's `forecast`.

        Returns
        -------
        Interval
            Around the fit's `forecast`.
        """
        return self._interval(tables.forecast(self._centre.design, until, seen=seen), level, band)

    def _report(self) -> Summary:
        return make_summary(f"{len(self):,} replicates of the {self._method}", {}, self._notes, {})

    def _whole(self) -> Ensemble:
        """The draws, for what needs more of them than their matrices."""
        return self._drawn

    def _read(self, table: Table) -> tuple[Floats, Floats]:
        drawn = self._drawn if table.matrices else self._whole()
        return self._centre.read(table.quantity)[0], drawn.read(table.quantity)

    def _interval(
        self, table: Table, level: float, band: str, ranked_by: Table | None = None
    ) -> Interval[Any]:
        """An envelope ranks the draws by the table itself, or by another."""
        level, (estimate, drawn) = check_level(level), self._read(table)
        if one_of("band", band, ("pointwise", "envelope")) == "pointwise":
            lower, upper = _pointwise(estimate, drawn, level)
        else:
            ranking = self._read(ranked_by) if ranked_by else (estimate, drawn)
            kept = drawn[_nearest(*ranking, level)]
            lower, upper = kept.min(axis=0), kept.max(axis=0)
        return self._bounded(table, (estimate, lower, upper), level, band)

    def _around(
        self, find: Callable[[Ensemble], tuple[Table, Floats]], level: float
    ) -> Interval[Any]:
        """For values that are worked out from several readings. `find` gives each draw's."""
        level, (table, (estimate,)) = check_level(level), find(self._centre)
        bounds = _pointwise(estimate, find(self._whole())[1], level)
        return self._bounded(table, (estimate, *bounds), level, "pointwise")

    def _bounded(
        self, table: Table, values: tuple[Floats, Floats, Floats], level: float, band: str
    ) -> Interval[Any]:
        notes = self._notes
        if (len(self) + 1) * (1 - level) < 2 - 1e-9:
            notes += (f"{len(self)} replicates are too few for this level.",)
        notes += self._mend(table, *values[1:])
        method = f"{self._method}, {band}, {len(self):,} replicates"
        return bounded(table, values, level, method, *notes)

    def _interval_like(self, ensemble: Ensemble, table: Table, level: float = 0.95) -> Any:
        """For a table of another ensemble, if it has the same meaning in this one."""
        ours, theirs = self._centre.design, ensemble.design
        # Cells and starts are numbered by the design, so a group or an age needs the same one.
        numbering = [(x.law.matrices, x.law.initials, x.law.effects) for x in (ours, theirs)]
        alike = numbering[0] == numbering[1]
        if theirs.age is None:
            alike |= ours.groups is theirs.groups is None
            alike &= ours.population.bands == theirs.population.bands
        alike &= ours.states == theirs.states
        if not alike or (table.matrices and ours.shape != theirs.shape):
            raise DataError("the interval is for another fit")
        if ours.changes not in ((), theirs.changes):
            raise DataError("the interval is for another scenario")
        return self._interval(
            table._replace(quantity=theirs.bind(table.quantity)), level, "pointwise"
        )

    def _mend(self, table: Table, lower: Floats, upper: Floats) -> tuple[str, ...]:
        """Widens, in place, the bounds of which the draws tell nothing. Returns notes."""
        return ()
