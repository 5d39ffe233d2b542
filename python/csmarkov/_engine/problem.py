"""Data, and questions about a model, coded as integers in the form that the core reads."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core import Reading
from .._data import AgeBand, Floats


class CodedChain(NamedTuple):
    """People who start from one distribution and follow a schedule of matrices."""

    start: int = 0
    initial: int = 0
    schedule: tuple[int, ...] = ()

    def matrix_at(self, time: int) -> int:
        """That of the step which begins then."""
        place = min(max(time - self.start, 0), len(self.schedule) - 1)
        return self.schedule[place] if self.schedule else 0


class CodedWave(NamedTuple):
    """`parts` are (chain, share). `previous` is the wave before in an anonymised cohort."""

    time: int
    counts: Floats
    previous: int = -1
    parts: tuple[tuple[int, float], ...] = ((0, 1.0),)
    #: The ages that it sampled, if the design has ages.
    band: AgeBand | None = None


class CodedPanel(NamedTuple):
    """Person i has the observations from offsets[i] up to offsets[i + 1]."""

    offsets: NDArray[np.int64]
    times: NDArray[np.int32]
    states: NDArray[np.int32]
    weights: Floats | None = None
    chains: NDArray[np.int32] | None = None


@dataclass(frozen=True, eq=False)
class CodedStudy:
    states: int
    waves: tuple[CodedWave, ...] = ()
    panels: tuple[CodedPanel, ...] = ()
    chains: tuple[CodedChain, ...] = (CodedChain(),)
    #: Whom each chain stands for, in the design's own numbering, such as that of birth cohorts.
    keys: tuple[int, ...] = (0,)
    #: Whether the counts are of real samples, and not shares scaled to a nominal size.
    sized: bool = True

    @property
    def sample_size(self) -> float:
        """The n of BIC: respondents of cross-sections, and people of panels and cohorts."""
        sizes: list[float] = []
        for wave in self.waves:
            size = wave.counts.sum()
            sizes.append(size if wave.previous < 0 else max(size, sizes.pop()))
        for panel in self.panels:
            sizes.append(len(panel.offsets) - 1 if panel.weights is None else panel.weights.sum())
        return float(sum(sizes))


class CodedPenalty(NamedTuple):
    """Each is states x states, by a history's latest state, or histories x states."""

    strength: Floats
    target: Floats


class KnownRate(NamedTuple):
    """A move's probability at every step and in every band. Without an error it is fixed."""

    origin: int
    destination: int
    probability: float
    standard_error: float = 0.0


class Term(NamedTuple):
    """Adds a chain's reading at a time to a row; and to `rows` in all, a step later in each."""

    row: int
    chain: int
    time: int
    weight: float = 1.0
    rows: int = 1


class Quantity(NamedTuple):
    """`size` rows, each a weighted sum of readings. `length` is that of a path of states."""

    reading: Reading
    size: int
    chains: Sequence[CodedChain]
    terms: Sequence[Term]
    length: int = 1
