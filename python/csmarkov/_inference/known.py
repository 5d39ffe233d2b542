"""What a model says of its rates before any data: which moves are allowed, and which are known."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._data import Floats
from .._design import Design
from .._support import DataError
from .binomial import normal_reach

Mask = NDArray[np.bool_]
#: The chance of a miss for the ranges from which a bound's proof is chosen, at any level.
CHOOSING = 0.05
# A row whose sum is this near to one misses by rounding alone.
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Known:
    """Each array is states x states. A rate fixed at 0 is not `given`, but no longer `allowed`."""

    allowed: Mask
    given: Mask
    rates: Floats
    errors: Floats
    #: The model's options that restrict the moves, for messages.
    options: tuple[str, ...]
    #: How many standard errors a rate may be from its estimate.
    reach: float = 0.0

    @classmethod
    def of(cls, design: Design) -> "Known":
        """With ranges that hold every rate at once, but for a chance of `CHOOSING`."""
        law, count = design.markov(), len(design.states)
        mask, given = law.moves(count), np.zeros((count, count), dtype=bool)
        rates, errors = np.zeros((2, count, count))
        for origin, destination, probability, standard_error in law.known:
            move = origin, destination
            given[move], rates[move], errors[move] = True, probability, standard_error
        never = given & (rates == 0) & (errors == 0)
        options = ("known",) * bool(law.known) + ("allowed",) * (not mask.all())
        known = cls(mask & ~never, given & ~never, rates, errors, options).at_once(CHOOSING)
        least, most = (x.sum(axis=1) for x in known.ranges)
        nearest = np.clip(1, least, most)
        for state in np.flatnonzero(np.abs(nearest - 1) > _ROUNDING).tolist():
            raise DataError(
                f"by `known`, the moves from {design.states[state]!r} add up to "
                f"{'at least' if nearest[state] > 1 else 'at most'} {nearest[state]:.4g}, even "
                "with any standard errors; they must be able to add up to 1"
            )
        # The solver would take even that for a contradiction.
        return replace(known, rates=rates / np.where(abs(nearest - 1) > 1e-12, nearest, 1)[:, None])

    @property
    def uncertain(self) -> Mask:
        return self.errors > 0

    @property
    def fixed(self) -> Mask:
        return self.given & ~self.uncertain

    def at_once(self, miss: float) -> "Known":
        """With ranges, no narrower than now, that all hold but for a chance of `miss`."""
        return self.at_least(normal_reach(miss / max(int(self.uncertain.sum()), 1)))

    def at_least(self, reach: float) -> "Known":
        return replace(self, reach=max(self.reach, reach))

    @property
    def ranges(self) -> tuple[Floats, Floats]:
        """Each rate's least and greatest, by itself."""
        spread = self.reach * self.errors
        upper = np.where(self.given, np.minimum(self.rates + spread, 1), self.allowed)
        return np.maximum(self.rates - spread, 0), upper

    def limits(self, reach: float) -> tuple[Floats, Floats]:
        """The ranges at `reach`, in rows that sum to one. A row that cannot keeps `self.reach`."""
        lower, upper = narrow = replace(self, reach=reach).ranges
        fits = (lower.sum(axis=1) <= 1) & (upper.sum(axis=1) >= 1)
        lower, upper = np.where(fits[:, None], narrow, self.ranges)
        left = (1 - (x.sum(axis=1, keepdims=True) - x) for x in (upper, lower))
        least, most = (np.clip(x, lower, upper) for x in left)
        return np.minimum(least, most), most

    def open_moves(self) -> list[list[int]]:
        """Those of which the data can say something."""
        lower, upper = self.limits(self.reach)
        moves: list[list[int]] = np.argwhere(upper - lower > 1e-12).tolist()
        return moves

    def shift(self, slopes: Any, reach: float) -> float:
        """What a bound gains as the rates go `reach` standard errors against it.

        `slopes`, 2 x states x states, are its gains for a unit fall and a unit rise of each.
        """
        lower, upper = replace(self, reach=reach).ranges
        return float((slopes * [self.rates - lower, upper - self.rates]).sum())

    def with_error(self, error: float, slopes: Any, reach: float) -> float:
        """A bound's margin for both the data's `error` and the known rates'.

        The two are independent. The known rates' errors add up among themselves, as they often
        come from one study. A range that stops at 0 or 1 can do no more than its `shift`.
        """
        own = reach * float((slopes * self.errors).sum())
        return min(math.hypot(error, own), error + self.shift(slopes, reach))
