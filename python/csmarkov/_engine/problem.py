"""Data, and questions about a model, coded as integers in the form that the core reads."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core import Reading
from .._data import AgeBand, Array, Floats, Trajectories


class CodedChain(NamedTuple):
    """People who start from one distribution and follow a schedule of matrices."""

    start: int = 0
    initial: int = 0
    schedule: tuple[int, ...] = ()
    #: For the design's effects: its row among the groups, and its age at `start`.
    group: int = 0
    age: float = 0.0

    def matrix_at(self, time: int) -> int:
        """That of the step which begins then."""
        place = min(max(time - self.start, 0), len(self.schedule) - 1)
        return self.schedule[place] if self.schedule else 0


@dataclass(frozen=True, eq=False)
class ChainArrays:
    """Many chains. Chain i has the schedule from offsets[i] up to offsets[i + 1]."""

    starts: Array
    initials: Array
    offsets: Array
    schedules: Array

    def __len__(self) -> int:
        return len(self.starts)

    @classmethod
    def of(cls, chains: "Chains") -> "ChainArrays":
        """Every schedule has at least one step."""
        if isinstance(chains, ChainArrays):
            return chains
        schedules = [chain.schedule or (0,) for chain in chains]
        starts, initials = (np.array([x[part] for x in chains], dtype=np.int64) for part in (0, 1))
        offsets = np.cumsum([0, *map(len, schedules)])
        return cls(starts, initials, offsets, np.fromiter(itertools.chain(*schedules), np.int32))


Chains = Sequence[CodedChain] | ChainArrays


class Features(NamedTuple):
    """Rows of covariates. The last values of a row are of the `columns` that it names."""

    values: Floats
    columns: NDArray[np.int32]


class CodedDeaths(NamedTuple):
    """By cell: the life table's hazard; and each state's relative risk, with its log's error."""

    hazards: Floats
    risks: Floats
    spreads: Floats | None = None


class CodedCells(NamedTuple):
    """What schedules name where steps differ: a matrix, and the covariates that bend it."""

    matrices: Array
    steps: Features | None = None
    #: By chain: those that bend its initial distribution.
    starts: Features | None = None
    deaths: CodedDeaths | None = None
    #: In a scenario: alters draws x cells x histories x states in place.
    alter: Callable[[Floats], None] | None = None


class CodedWave(NamedTuple):
    """`parts` are (chain, share). `previous` is the wave before in an anonymised cohort."""

    time: int
    counts: Floats
    previous: int = -1
    parts: tuple[tuple[int, float], ...] = ((0, 1.0),)
    #: The ages that it sampled, if the design has ages.
    band: AgeBand | None = None
    #: The groups that it sampled, if the design has groups.
    groups: tuple[int, ...] = ()


class CodedPanel(NamedTuple):
    """Person i has the observations from offsets[i] up to offsets[i + 1]."""

    offsets: NDArray[np.int64]
    times: NDArray[np.int32]
    states: NDArray[np.int32]
    weights: Floats | None = None
    chains: NDArray[np.int32] | None = None
    exact: NDArray[np.bool_] | None = None

    @classmethod
    def of(cls, panel: Trajectories) -> "CodedPanel":
        return cls(panel.offsets, panel.times, panel.states, panel.weights, exact=panel.exact)


@dataclass(frozen=True, eq=False)
class CodedStudy:
    states: int
    waves: tuple[CodedWave, ...] = ()
    panels: tuple[CodedPanel, ...] = ()
    chains: Chains = (CodedChain(),)
    #: Whom each chain stands for, in the design's own numbering, such as that of birth cohorts.
    keys: tuple[int, ...] = (0,)
    #: Whether the counts are of real samples, and not shares scaled to a nominal size.
    sized: bool = True
    cells: CodedCells | None = None
    refinement: "Refinement | None" = None
    #: The states of each label that stands for several. Their codes and counts follow the states'.
    sets: tuple[tuple[int, ...], ...] = ()

    @property
    def coarse(self) -> "CodedStudy":
        """With the population's own chains, before groups and effects divide them."""
        return self if self.refinement is None else self.refinement.coarse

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


class Refinement(NamedTuple):
    """By chain: the coarse chain that it divides, and which of the groups' starts it takes."""

    coarse: CodedStudy
    owners: Array
    starts: Array


class CodedEffect(NamedTuple):
    """An origin of START bends the initial distributions. A role is FREE, UNUSED or a block."""

    origin: int
    destination: int
    roles: tuple[int, ...]


START, FREE, UNUSED = -1, -1, -2


class KnownRate(NamedTuple):
    """A move's probability from outside the data. Without a standard error it is fixed."""

    origin: int
    destination: int
    probability: float
    standard_error: float = 0.0


class Contrast(NamedTuple):
    """A weighted sum of parameters, plus the log of the ratio of two if `above` is one."""

    parts: tuple[tuple[int, float], ...]
    above: int = -1
    below: int = -1

    def read(self, parameters: Floats) -> Floats:
        """From draws x parameters."""
        with np.errstate(all="ignore"):
            total = sum((x * parameters[:, i] for i, x in self.parts), np.zeros(len(parameters)))
            if self.above >= 0:
                total += np.log(parameters[:, self.above]) - np.log(parameters[:, self.below])
        return total


class CodedPenalty(NamedTuple):
    """Each is states x states, by a history's latest state, or histories x states."""

    strength: Floats
    target: Floats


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
    chains: Chains
    terms: Sequence[Term]
    length: int = 1
    cells: CodedCells | None = None
    #: If there are any, they are the rows, in place of readings.
    contrasts: tuple[Contrast, ...] = ()
    #: Whether shares are those that a survey would see, with the law's errors.
    seen: bool = False
