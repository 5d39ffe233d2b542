"""How ages and times map to the core's chains, matrices and initial distributions.

Ages here are exact years, and a span (low, high) excludes its upper end. Times are grid positions.
"""

import math
from bisect import bisect_right
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from .._data import AgeBand
from .._problem import CodedChain

Span = tuple[float, float]
Mixture = list[tuple[CodedChain, float]]

# Keeps an age that rounding left just short of a boundary on the boundary.
SLACK = 1e-6


@dataclass(frozen=True)
class Bands:
    """The bands that have a matrix each. An age between two bands takes the younger one's."""

    bands: tuple[AgeBand, ...]
    #: Years a step.
    step: float
    #: The oldest age in an open band.
    max_age: int

    @cached_property
    def lows(self) -> list[int]:
        return [band.low for band in self.bands]

    @property
    def labels(self) -> list[object]:
        return [band.label for band in self.bands]

    def span(self, band: AgeBand) -> Span:
        return band.low, (max(self.max_age, band.low) if band.high is None else band.high) + 1

    def holding(self, age: float) -> int:
        return max(bisect_right(self.lows, age + SLACK) - 1, 0)

    def schedule(self, age: float, steps: int) -> tuple[int, ...]:
        """The matrix of each step from an age. It ends at the last matrix, which continues."""
        to_last = math.ceil((self.lows[-1] - age) / self.step) + 1
        ages = age + np.arange(max(min(steps, to_last), 1)) * self.step
        return tuple(np.searchsorted(self.lows[1:], ages + SLACK, side="right").tolist())


@dataclass(frozen=True)
class Chained:
    """The paper's: band b has matrix b and initial distribution b, and its own trend over time."""

    ages: Bands
    #: The time at which each band was first observed.
    observed: tuple[int, ...] = ()

    @property
    def initials(self) -> int:
        return len(self.ages.bands)

    def is_unseen(self, span: Span, time: int, times: int) -> bool:
        """Whether the data, which span `times`, say nothing of some who are of these ages then."""
        return any(time < self.observed[band] for band, _, _ in self._years(span))

    def population(self, span: Span, time: int, stop: int) -> Mixture:
        """Whoever is of these ages at `time`, as chains that hold at that time."""
        return [(CodedChain(0, band, (band,)), share) for band, _, share in self._years(span)]

    def cohort(self, span: Span, time: int, stop: int) -> Mixture:
        """The same people, as chains that go on until `stop`."""
        return [
            (CodedChain(0, band, (band,) * time + self.ages.schedule(age, stop - time)), share)
            for band, age, share in self._years(span)
        ]

    def _years(self, span: Span) -> list[tuple[int, int, float]]:
        years = range(int(span[0]), int(span[1]))
        return [(self.ages.holding(age), age, 1 / len(years)) for age in years]


@dataclass(frozen=True)
class Joint:
    """At time 0 cohort c spans `width` years from lows[0] + c * width. Below 0 it enters later.

    Cohorts from edges[i] up to edges[i + 1] start from initial distribution i, and those beyond
    either end from the nearest.
    """

    ages: Bands
    edges: tuple[int, ...]
    #: The cohorts of which anyone was observed.
    observed: tuple[int, ...] = ()

    def grouped(self, times: int, group_years: float) -> "Joint":
        """Splits the entrants, and each band at the first time, into groups of about equal size.

        A group of which nobody was observed joins the one before it.
        """
        ages = self.ages
        youngest = self.cohort_of(ages.lows[0], times - 1)
        ends = [*ages.lows, ages.span(ages.bands[-1])[1]]
        bounds = sorted({youngest, *(math.ceil(self._place(age, 0) - SLACK) for age in ends)})
        edges: list[int] = []
        for first, end in pairwise(bounds):
            groups = min(math.ceil((end - first) * self.width / group_years - SLACK), end - first)
            edges += (first + (end - first) * group // groups for group in range(groups))
        used = {max(bisect_right(edges, cohort) - 1, 0) for cohort in self.observed}
        return replace(self, edges=tuple(edges[group] for group in sorted(used)))

    def is_unseen(self, span: Span, time: int, times: int) -> bool:
        """As for `Chained`. Those who enter after the data are a stated assumption instead."""
        unseen = {cohort for cohort, _ in self.members(span, time)}.difference(self.observed)
        return any(self.chain(cohort, 0).start < times for cohort in unseen)

    @property
    def width(self) -> float:
        return max(self.ages.step, 1.0)

    @property
    def initials(self) -> int:
        return len(self.edges)

    def cohort_of(self, age: float, time: int) -> int:
        return math.floor(self._place(age, time) + SLACK)

    def members(self, span: Span, time: int) -> list[tuple[int, float]]:
        """The cohorts of these ages, with shares in proportion to their overlap."""
        low, high = (self._place(age, time) for age in span)
        cohorts = range(math.floor(low + SLACK), math.ceil(high - SLACK))
        overlaps = [min(high, cohort + 1) - max(low, cohort) for cohort in cohorts]
        return [(c, part / sum(overlaps)) for c, part in zip(cohorts, overlaps, strict=True)]

    def chain(self, cohort: int, stop: int) -> CodedChain:
        """It starts once its oldest are in the youngest band, and moves by its middle age."""
        start = max(math.floor(-(cohort + 1) * self.width / self.ages.step + SLACK) + 1, 0)
        age = self.ages.lows[0] + (cohort + 0.5) * self.width + start * self.ages.step
        initial = max(bisect_right(self.edges, cohort) - 1, 0)
        return CodedChain(start, initial, self.ages.schedule(age, stop - start))

    def cohort(self, span: Span, time: int, stop: int) -> Mixture:
        """Whoever is of these ages at `time`, as chains that go on until `stop`."""
        return [(self.chain(cohort, stop), share) for cohort, share in self.members(span, time)]

    population = cohort

    def _place(self, age: float, time: int) -> float:
        return (age - self.ages.lows[0] - time * self.ages.step) / self.width


Design = Chained | Joint
