"""Many draws of a model's parameters, from which intervals are read at any level and horizon."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._arguments import one_of
from .._problem import Floats
from .._summary import Reported, Summary, make_summary
from .bands import nearest, pointwise
from .interval import Interval, bounded, check_level
from .resampling import FAILED, RETRIED, Resampled


class Draws(Reported):
    def __init__(self, count: int, method: str, notes: tuple[str, ...]) -> None:
        self._count, self._method, self._notes = count, method, notes

    def __len__(self) -> int:
        return self._count

    @property
    def notes(self) -> tuple[str, ...]:
        """Reasons to read the intervals with care."""
        return self._notes

    def summary(self) -> Summary:
        """The method and the notes."""
        return make_summary(
            f"{self._count:,} replicates of the {self._method}", {}, self._notes, {}
        )

    def _position(self, replicate: int) -> int:
        if not -self._count <= operator.index(replicate) < self._count:
            raise IndexError(f"there is no replicate {replicate} among {self._count}")
        return replicate % self._count

    def _interval(
        self,
        estimate: Any,
        drawn: Floats,
        level: float,
        band: str,
        *,
        ranked_by: tuple[Floats, Floats] | None = None,
        unknown: NDArray[np.bool_] | None = None,
    ) -> Interval[Any]:
        """An envelope ranks the draws by the table itself, or by another (estimate, draws).

        The entries marked `unknown` get the bounds 0 and 1.
        """
        level, values = check_level(level), np.asarray(estimate)
        drawn = drawn.reshape(self._count, *values.shape)
        if one_of("band", band, ("pointwise", "envelope")) == "pointwise":
            lower, upper = pointwise(values, drawn, level)
        else:
            centre, others = ranked_by or (values, drawn)
            kept = drawn[nearest(centre, others, level)]
            lower, upper = kept.min(axis=0), kept.max(axis=0)
        notes = self._notes
        if (self._count + 1) * (1 - level) < 2 - 1e-9:
            notes += (f"{self._count} replicates are too few for this level.",)
        if unknown is not None and unknown.any():
            lower, upper = np.where(unknown, 0, lower), np.where(unknown, 1, upper)
            notes += ("Rows that no data inform are given the bounds 0 and 1.",)
        method = f"{self._method}, {band}, {self._count:,} replicates"
        return bounded(estimate, lower, upper, level, method, notes)


class Refitted(Draws):
    """Draws that come from refitting, each of which may have failed."""

    def __init__(self, resampled: Resampled) -> None:
        Draws.__init__(self, len(resampled.outcomes), resampled.method, resampled.notes)
        self._outcomes = resampled.outcomes

    @property
    def converged(self) -> pd.Series[bool]:
        """Whether each replicate converged. Those that did not still count in the intervals."""
        replicates = pd.RangeIndex(self._count, name="replicate")
        return pd.Series(self._outcomes != FAILED, replicates, name="converged")

    @property
    def retried(self) -> int:
        """How many replicates needed further starts, whether or not they then converged."""
        return int((self._outcomes >= RETRIED).sum())

    @property
    def failed(self) -> int:
        """How many replicates did not converge."""
        return int((self._outcomes == FAILED).sum())
