"""Birth cohorts that age through the bands, in one likelihood."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise, product
from typing import Any

import numpy as np

from .._data import AgeBand, Observations
from .._engine import CodedChain, CodedStudy, CodedWave, Fold
from .ages import SLACK, AgeAxis, sightings
from .population import Member, Population, Stretch


@dataclass(frozen=True)
class Joint(AgeAxis):
    """At time 0 cohort c spans `width` years from lows[0] + c * width. Below 0 it enters later.

    Cohorts from edges[i] up to edges[i + 1] start from initial distribution i, and those beyond
    either end from the nearest. `observed` are the cohorts of which anyone was seen.
    """

    #: The candidates for the years that such a group spans.
    group_years: tuple[float, ...] = ()
    edges: tuple[int, ...] = (0,)
    #: The number of times that the data span.
    times: int = 1

    @property
    def width(self) -> float:
        return max(self.step, 1.0)

    @property
    def initials(self) -> int:
        return len(self.edges)

    def code(self, observed: Observations) -> CodedStudy:
        numbers: dict[int, int] = {}

        def number(cohort: int) -> int:
            return numbers.setdefault(cohort, len(numbers))

        @cache
        def parts(band: AgeBand, time: int) -> tuple[tuple[int, float], ...]:
            return tuple((number(cohort), share) for cohort, share in self._cohorts(band, time))

        waves = tuple(
            CodedWave(time, counts, -1, parts(band, time), band)
            for time, band, counts in self._waves(observed)
        )
        panels = []
        for panel, at_start in self._panels(observed):
            places = np.floor(self._place(at_start, 0) + SLACK).astype(np.int64)
            cohorts, owners = np.unique(places, return_inverse=True)
            chains = np.array(list(map(number, cohorts.tolist())), dtype=np.int32)
            panels.append(panel._replace(chains=chains[owners]))
        stop = max([wave.time for wave in waves] + [int(x.times.max()) for x in panels]) + 1
        followed, count = tuple(self._chain(c, stop) for c in numbers), len(observed.states)
        chained = followed, tuple(numbers), observed.sized
        return CodedStudy(count, waves, tuple(panels), *chained, sets=observed.sets)

    def candidates(self, study: CodedStudy, fold: Fold) -> tuple[Population, ...]:
        firsts, last = sightings(study, fold)
        seen = replace(self, observed=tuple(sorted(firsts)), times=last + 1)
        return tuple(dict.fromkeys(map(seen._grouped, self.group_years)))

    def _grouped(self, years: float) -> "Joint":
        """Splits the entrants, and each band at the first time, into groups of about equal size.

        A group of which nobody was observed joins the one before it. Under a curve, the coarsest
        candidate has one group for everyone of the first time.
        """
        youngest = math.floor(self._place(self.lows[0], self.times - 1) + SLACK)
        ends = [*self.lows, self.span(self.bands[-1])[1]]
        bounds = sorted({youngest, *(math.ceil(self._place(age, 0) - SLACK) for age in ends)})
        if self.curved_starts and years == self.group_years[0]:
            bounds = [*(x for x in bounds if x <= 0), 1]
        edges: list[int] = []
        for first, end in pairwise(bounds):
            groups = min(math.ceil((end - first) * self.width / years - SLACK), end - first)
            edges += (first + (end - first) * group // groups for group in range(groups))
        used = set(replace(self, edges=tuple(edges)).grouping(self.observed))
        return replace(self, edges=tuple(edges[group] for group in sorted(used)))

    def grouping(self, keys: Iterable[int]) -> tuple[int, ...]:
        return tuple(max(bisect_right(self.edges, cohort) - 1, 0) for cohort in keys)

    def surveyed(self, bands: Iterable[AgeBand], times: range) -> Iterator[Stretch]:
        chain = cache(partial(self._chain, stop=times.stop))
        for time, band in product(times, bands):
            yield Stretch([Member(chain(c), x) for c, x in self._cohorts(band, time)], time)

    def occupants(self, band: int, time: int) -> list[tuple[int, float]]:
        return self._cohorts(self.bands[band], time)

    def followed(self, band: AgeBand, time: int, stop: int) -> list[Member]:
        # Steps of whole years meet the bands at the same times from a whole age.
        rounded: Any = float if self.step % 1 else math.floor
        return [
            Member(self._chain(cohort, stop), share, rounded(self._age(cohort, time)))
            for cohort, share in self._cohorts(band, time)
        ]

    def aged(self, age: float, time: int, stop: int) -> list[Member]:
        """They start as their cohort does, and move by their own age."""
        chain = self._chain(math.floor(self._place(age + 0.5, time) + SLACK), 0)
        start = min(chain.start, time)
        first = age - (time - start) * self.step
        own = chain._replace(start=start, schedule=self.schedule(first, stop - start), age=first)
        return [Member(own, 1.0, age)]

    def alive(self, oldest: int, stop: int) -> list[CodedChain]:
        """Every cohort of the first time up to an age, and those that enter before `stop`."""
        cohorts = range(
            math.floor(self._place(self.lows[0], stop - 1) + SLACK),
            math.ceil(self._place(oldest + 1, 0) - SLACK),
        )
        return [self._chain(cohort, stop) for cohort in cohorts]

    def is_unseen(self, band: AgeBand, time: int) -> bool:
        """Those who enter after the data are a stated assumption instead."""
        unseen = {cohort for cohort, _ in self._cohorts(band, time)}.difference(self.observed)
        return any(self._start(cohort) < self.times for cohort in unseen)

    def assumptions(self, has_panels: bool, varying: bool, weighed: bool) -> list[str]:
        oldest = self.bands[-1]
        end = f", and {oldest.label} to end at {self.span(oldest)[1] - 1}" * (oldest.high is None)
        sizes = "as large as the life table has them" if weighed else "equally large"
        return [
            f"Cohorts start from {self.initials} distributions; future entrants take the latest. "
            f"A band's cohorts are taken to be {sizes}{end}."
            + " Its rates are taken to be constant over its ages and years, which no mask can "
            "confirm; flows() does without that." * (not has_panels and not varying)
        ]

    def _place(self, age: Any, time: int) -> Any:
        return (age - self.lows[0] - time * self.step) / self.width

    def _age(self, cohort: int, time: int) -> float:
        return self.lows[0] + (cohort + 0.5) * self.width + time * self.step

    def _cohorts(self, band: AgeBand, time: int) -> list[tuple[int, float]]:
        """Those of these ages, with shares in proportion to their overlap."""
        low, high = (self._place(age, time) for age in self.span(band))
        cohorts = range(math.floor(low + SLACK), math.ceil(high - SLACK))
        overlaps = [min(high, cohort + 1) - max(low, cohort) for cohort in cohorts]
        total = sum(overlaps)
        return [(cohort, part / total) for cohort, part in zip(cohorts, overlaps, strict=True)]

    def _start(self, cohort: int) -> int:
        """A cohort starts once its oldest are in the youngest band."""
        return max(math.floor(-(cohort + 1) * self.width / self.step + SLACK) + 1, 0)

    def _chain(self, cohort: int, stop: int) -> CodedChain:
        """It moves by its middle age, which in completed years is a half less."""
        start, (initial,) = self._start(cohort), self.grouping([cohort])
        age = self._age(cohort, start)
        return CodedChain(start, initial, self.schedule(age, stop - start), age=age - 0.5)
