"""Waves and panels in which some people are known only to be in a set of states."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core import best_shares
from .._data import Array, Floats
from .problem import CodedStudy, CodedWave

#: Leaving out this many times √n of n people moves a share by under half its largest error.
_NEGLIGIBLE = 0.2


def unusable(times: Array, unclear: Array) -> Array:
    """By sighting: whether it is unclear, or so many are then that the rest are no fair sample."""
    if not unclear.any():
        return unclear
    blurred = np.bincount(times, unclear) > _NEGLIGIBLE * np.sqrt(np.bincount(times))
    return np.asarray(unclear | blurred[times])


class Labels(NamedTuple):
    """What a wave's counts are of: the states, and then some sets of them."""

    states: int
    sets: tuple[tuple[int, ...], ...] = ()

    @classmethod
    def of(cls, study: CodedStudy) -> "Labels":
        return cls(study.states, study.sets)

    @property
    def members(self) -> Floats:
        """Labels x states: 1 where a label stands for a state."""
        sets = [np.isin(range(self.states), members) for members in self.sets]
        return np.vstack([np.eye(self.states), *sets])

    def _best(self, counts: Floats, guess: Floats) -> tuple[Floats, int]:
        if not counts[self.states :].any():
            return counts[: self.states] / counts.sum(), self.states - 1
        return best_shares(CodedStudy(self.states, (CodedWave(0, counts),), sets=self.sets), guess)

    def shares(self, counts: Floats, guesses: Floats) -> Floats:
        """Waves x states: those that fit each best. The guesses divide what a wave leaves open."""
        if not self.sets:
            return np.asarray(counts / counts.sum(axis=1, keepdims=True))
        best = [self._best(*wave)[0] for wave in zip(counts, guesses, strict=True)]
        return np.reshape(best, guesses.shape)

    def shown(self, waves: Sequence[CodedWave]) -> int:
        """How many independent shares they show."""
        if not self.sets:
            return len(waves) * (self.states - 1)
        return sum(self._best(wave.counts, np.ones(self.states))[1] for wave in waves)

    def determined(self, counts: Floats) -> np.ma.MaskedArray:
        """Waves x states: the counts, masked where a wave does not show a state by itself."""
        if not self.sets:
            return np.ma.array(counts)
        even = np.ones((len(counts), self.states))
        one, other = (self.shares(counts, x) for x in (even, np.exp(even.cumsum(1) / self.states)))
        return np.ma.array(one * counts.sum(axis=1, keepdims=True), mask=abs(one - other) > 1e-9)

    def by_state(self, counts: Floats) -> Floats | None:
        """A wave's counts, with each set's people shared out. None if it does not show how."""
        if not counts[self.states :].any():
            return counts[: self.states]
        shares, shown = self._best(counts, np.ones(self.states))
        return shares * counts.sum() if shown == self.states - 1 else None

    def whole(self, waves: Sequence[CodedWave]) -> list[CodedWave]:
        """Those that show every state, by state. Groups surveyed together stay or go together."""
        if not self.sets:
            return list(waves)
        found = [(wave, self.by_state(wave.counts)) for wave in waves]
        broken = {(x.time, x.band) for x, counts in found if counts is None and x.groups}
        return [
            wave._replace(counts=counts)
            for wave, counts in found
            if counts is not None and (wave.time, wave.band) not in broken
        ]
