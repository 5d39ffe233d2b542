"""People by exact age, as a microsimulation holds them, against the bands of some surveys."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from .._data import AgeBand, Array, Floats
from .ages import SLACK, AgeAxis
from .population import Population


class Cells(NamedTuple):
    """Cells of at most a year of age, and segments of age within which a step has one matrix.

    Without ages there is one of each, and no bounds.
    """

    #: Each cell's age, and its band among the surveys'. Between two bands its weight is 0.
    ages: Floats
    groups: Array
    weights: Floats
    #: The cells that a step moves people on by, and the years.
    shift: int
    step: float
    #: Each segment's youngest age, the model's matrix there, and its band before and after a step.
    lower_bounds: Floats
    matrices: Array
    origins: Array
    arrivals: Array

    @classmethod
    def of(cls, population: Population, bands: Sequence[AgeBand]) -> "Cells":
        if not bands:
            only = np.zeros(1, dtype=np.int64)
            return cls(np.zeros(1), only, np.ones(1), 0, 0.0, np.zeros(0), only, only, only)
        axis = cast(AgeAxis, population)
        lows, ends = np.array(list(map(axis.span, bands)), dtype=float).T
        shift = math.ceil(axis.step - SLACK)
        ages = np.arange(lows[0], ends[-1] - SLACK, axis.step / shift)
        bounds = np.unique(np.concatenate([lows, lows - axis.step, axis.lows]))
        bounds = bounds[bounds >= lows[0]]
        groups = _holding(lows, ages)
        weights = (ages + SLACK < ends[groups]).astype(float)
        moves = axis.holding(bounds), _holding(lows, bounds), _holding(lows, bounds + axis.step)
        return cls(ages, groups, weights, shift, axis.step, bounds, *moves)

    def segments(self, steps: Any = 0) -> Any:
        """Where each cell's people are after some steps, which may be a column of numbers."""
        return _holding(self.lower_bounds, self.ages + steps * self.step)


def _holding(lows: Floats, ages: Floats) -> Any:
    return np.searchsorted(lows[1:], ages + SLACK, side="right")
