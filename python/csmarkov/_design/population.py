"""Who follows which matrices from which start. Times are grid positions."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._data import AgeBand, Observations
from .._engine import CodedChain, CodedPanel, CodedStudy, CodedWave, Fold


class Member(NamedTuple):
    """A chain's share of some people, and its age in years where there are ages."""

    chain: CodedChain
    share: float = 1.0
    age: float | None = None


class Stretch(NamedTuple):
    """Consecutive rows of a table: the same people, a step later in each."""

    members: list[Member]
    time: int
    rows: int = 1


@dataclass(frozen=True)
class Population:
    """Everyone alike, in one chain. A subclass divides them along an axis."""

    #: Whether each chain has a matrix and a start of its own, and is fitted by itself.
    apart: ClassVar[bool] = False
    #: Those that have a matrix each.
    bands: tuple[AgeBand, ...] = ()
    #: Whether the starts of those who are there at the first time follow a curve in their age.
    curved_starts: bool = field(default=False, kw_only=True)

    @property
    def matrices(self) -> int:
        return max(len(self.bands), 1)

    @property
    def initials(self) -> int:
        return max(len(self.bands), 1)

    @property
    def ages(self) -> range:
        """The whole years of age that it spans; none without ages."""
        return range(0)

    @property
    def whole(self) -> "Population":
        """That of which this is one age."""
        return self

    def holding(self, ages: Any) -> Any:
        """The band of each age."""
        return np.zeros_like(ages, dtype=np.int64)

    def at_age(self, age: float, time: int) -> "Population":
        """Only those of this age then."""
        return self

    def banded(self) -> "Population":
        """With a matrix for each of its bands."""
        return self

    def code(self, observed: Observations) -> CodedStudy:
        """Waves come in the order of the data, and then of time."""
        waves: list[CodedWave] = []
        for table in observed.tables:
            for index, time in enumerate(table.times.tolist()):
                previous = len(waves) - 1 if table.follows and index else -1
                waves.append(CodedWave(time, table.counts[index], previous))
        panels = tuple(map(CodedPanel.of, observed.panels))
        count, sets = len(observed.states), observed.sets
        return CodedStudy(count, tuple(waves), panels, sized=observed.sized, sets=sets)

    def candidates(self, study: CodedStudy, fold: Fold) -> tuple["Population", ...]:
        """The forms that suit the study, or what a fold leaves of it, from coarse to fine."""
        return (self,)

    def grouping(self, keys: Iterable[int]) -> tuple[int, ...]:
        """The initial distribution of each chain of a study."""
        return tuple(keys)

    def surveyed(self, bands: Iterable[AgeBand], times: range) -> Iterator[Stretch]:
        """Whom surveys would find, by time and then by band."""
        yield Stretch([Member(CodedChain())], times.start, len(times))

    def occupants(self, band: int, time: int) -> list[tuple[int, float]]:
        """Those who are in the `band`th band at a time, as (key of a chain, share)."""
        return [(band, 1.0)]

    def everyone(self, stop: int, time: int = 0) -> list[Member]:
        """Those of a time, as chains that go on until `stop`."""
        return [Member(CodedChain())]

    def followed(self, band: AgeBand, time: int, stop: int) -> list[Member]:
        """Those in a band at `time`, likewise."""
        return self.everyone(stop)

    def is_unseen(self, band: AgeBand, time: int) -> bool:
        """Whether the data say nothing of some who are in the band then."""
        return False

    def assumptions(self, has_panels: bool, varying: bool, weighed: bool) -> list[str]:
        """`varying` is whether effects make rates vary by age or time, and `weighed` whether a life
        table gives the cohorts' sizes."""
        return []
