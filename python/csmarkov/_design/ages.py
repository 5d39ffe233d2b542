"""A population along the axis of age, and the paper's way of chaining its bands.

Ages here are exact years, and a span (low, high) excludes its upper end.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from .._data import MAX_AGE, AgeBand, Floats, Observations
from .._engine import CodedChain, CodedPanel, CodedStudy, CodedWave, Fold, held_out_people
from .._support import DataError
from .population import Member, Population, Stretch

# Keeps an age that rounding left just short of a boundary on the boundary.
SLACK = 1e-6


@dataclass(frozen=True)
class AgeAxis(Population):
    """A matrix for each band. An age between two bands takes the younger one's."""

    #: Years a step.
    step: float = 1.0
    #: The oldest age in an open band.
    max_age: int = 89
    #: What the data describe, in a subclass's own terms.
    observed: tuple[int, ...] = ()
    #: Whether the bands share one matrix, which effects bend by age.
    shared: bool = field(default=False, kw_only=True)

    @property
    def matrices(self) -> int:
        return 1 if self.shared else len(self.bands)

    @property
    def ages(self) -> range:
        return range(self.lows[0], self.span(self.bands[-1])[1])

    def banded(self) -> Population:
        return replace(self, shared=False)

    def at_age(self, age: float, time: int) -> Population:
        if age < self.lows[0]:
            raise DataError(f"age is {age:g}; the youngest band is {self.bands[0].label!r}")
        return OneAge(axis=self, age=age, time=time)

    def aged(self, age: float, time: int, stop: int) -> list[Member]:
        """Those of one age at `time`, as chains that go on until `stop`."""
        return self.followed(AgeBand(age, math.floor(age), math.floor(age)), time, stop)

    @cached_property
    def lows(self) -> list[int]:
        return [band.low for band in self.bands]

    def span(self, band: AgeBand) -> tuple[int, int]:
        return band.low, (max(self.max_age, band.low) if band.high is None else band.high) + 1

    def holding(self, ages: Any) -> Any:
        return np.searchsorted(self.lows[1:], ages + SLACK, side="right")

    def schedule(self, age: float, steps: int) -> tuple[int, ...]:
        """The matrix of each step from an age. It ends at the last matrix, which continues."""
        if self.shared:
            return ()
        to_last = math.ceil((self.lows[-1] - age) / self.step) + 1
        ages = age + np.arange(max(min(steps, to_last), 1)) * self.step
        return tuple(self.holding(ages).tolist())

    def everyone(self, stop: int, time: int = 0) -> list[Member]:
        """Those of every band at a time, with as many in each year of age."""
        years = [high - low for low, high in map(self.span, self.bands)]
        return [
            member._replace(share=member.share * width / sum(years))
            for band, width in zip(self.bands, years, strict=True)
            for member in self.followed(band, time, stop)
        ]

    def _waves(self, observed: Observations) -> Iterator[tuple[int, AgeBand, Floats]]:
        """Each sample that is not empty, as (time, band, counts)."""
        require_ages(observed)
        for table in observed.tables:
            if table.bands[0].low < self.lows[0]:
                raise DataError(
                    f"the data's age band {table.bands[0].label!r} begins below the model's first, "
                    f"{self.bands[0].label!r}; leave it out with data.group_ages, or add a band"
                )
            for wave, band in np.argwhere(table.by_age.any(axis=2)).tolist():
                yield int(table.times[wave]), table.bands[band], table.by_age[wave, band]

    def _panels(self, observed: Observations) -> Iterator[tuple[CodedPanel, Floats]]:
        """Each panel, with every person's age at time 0."""
        for panel in observed.panels:
            at_start = observed.grid.years(1)[0] - panel.births
            first_ages = at_start + panel.times[panel.offsets[:-1]] * self.step
            for person in np.flatnonzero(first_ages + SLACK < self.lows[0])[:1].tolist():
                raise DataError(
                    f"person {panel.ids[person]} is first seen at age {first_ages[person]:.4g}, "
                    f"below the first band, {self.bands[0].label!r}; leave out such rows, or give "
                    "`bands` that begin earlier"
                )
            yield CodedPanel.of(panel), at_start


@dataclass(frozen=True, kw_only=True)
class OneAge(Population):
    """The people of an axis who have one age at one time, followed as they grow older."""

    axis: AgeAxis
    age: float
    time: int

    @property
    def matrices(self) -> int:
        return self.axis.matrices

    @property
    def initials(self) -> int:
        return self.axis.initials

    @property
    def whole(self) -> Population:
        return self.axis

    def holding(self, ages: Any) -> Any:
        return self.axis.holding(ages)

    def at_age(self, age: float, time: int) -> Population:
        return self.axis.at_age(age, time)

    def surveyed(self, bands: Iterable[AgeBand], times: range) -> Iterator[Stretch]:
        yield Stretch(self.everyone(times.stop), times.start, len(times))

    def everyone(self, stop: int, time: int = 0) -> list[Member]:
        # The schedule runs on to the last band, for readings that have no horizon.
        lifetime = math.ceil((self.axis.lows[-1] - self.axis.lows[0]) / self.axis.step) + 2
        return self.axis.aged(self.age, self.time, max(stop, self.time + lifetime))


def decades(observed: Observations, max_age: int) -> tuple[AgeBand, ...]:
    """Bands that span the data's ages, for results where no band has a matrix of its own."""
    years = observed.grid.years(observed.grid.size)
    ages = [
        x
        for table in observed.tables
        for band in table.bands
        for x in (band.low, band.high or max(max_age, band.low))
    ]
    for panel in observed.panels:
        seen = years[panel.times] - np.asarray(panel.births).repeat(np.diff(panel.offsets))
        ages += [
            math.floor(max(seen.min(), 0) + SLACK),
            math.floor(min(seen.max(), MAX_AGE) + SLACK),
        ]
    edges = [min(ages), *range(min(ages) // 10 * 10 + 10, max(ages) + 1, 10), max(ages) + 1]
    return tuple(AgeBand(f"{low}-{end - 1}", low, end - 1) for low, end in pairwise(edges))


def require_ages(observed: Observations) -> None:
    if any(table.follows for table in observed.tables):
        raise DataError("ageing cohorts take CrossSections and panels, not CohortCounts")
    lacking = ["CrossSections" for table in observed.tables if not table.bands]
    for kind in lacking + ["Panel" for panel in observed.panels if panel.births is None]:
        raise DataError(
            f"ageing cohorts need ages, and this {kind} has none; build it with "
            "from_frame(..., age=...)"
        )


def sightings(study: CodedStudy, fold: Fold) -> tuple[dict[int, int], int]:
    """The time at which each key is first seen outside what a fold holds out; and the last time."""
    end = fold.origin if fold.target >= 0 else math.inf
    waves = [x for x in study.waves if x.time <= end and x.time not in fold.times]
    firsts, last = np.full(len(study.keys), np.inf), max((x.time for x in waves), default=0)
    for wave in waves:
        np.minimum.at(firsts, [chain for chain, _ in wave.parts], wave.time)
    for place, (offsets, times, _, _, chains, _) in enumerate(study.panels):
        kept = np.ones(len(offsets) - 1, dtype=bool)
        kept[held_out_people(fold, place, len(kept))] = False
        np.minimum.at(firsts, np.asarray(chains)[kept], times[offsets[:-1][kept]])
        last = int(times.max(initial=last, where=(times <= end) & kept.repeat(np.diff(offsets))))
    return {key: int(x) for key, x in zip(study.keys, firsts, strict=True) if x <= last}, last


@dataclass(frozen=True)
class Chained(AgeAxis):
    """Band b has matrix b, start b and its own trend. It is first `observed` at a time."""

    apart = True

    def code(self, observed: Observations) -> CodedStudy:
        pooled: dict[tuple[int, int], Any] = {}
        for time, band, counts in self._waves(observed):
            place = int(self.holding(band.low))
            if not self.bands[place].covers(band):
                raise DataError(
                    f"the data's age band {band.label!r} lies across or outside the model's bands, "
                    "which only method='joint' allows; data.group_ages leaves ages out"
                )
            pooled[place, time] = pooled.get((place, time), 0) + counts
        waves = tuple(
            CodedWave(t, pooled[b, t], -1, ((b, 1.0),), self.bands[b]) for b, t in sorted(pooled)
        )
        panels = tuple(part for aged in self._panels(observed) for part in self._divide(*aged))
        keys = tuple(range(len(self.bands)))
        chains = tuple(CodedChain(0, key, (key,)) for key in keys)
        count, sets = len(observed.states), observed.sets
        return CodedStudy(count, waves, panels, chains, keys, observed.sized, sets=sets)

    def _divide(self, panel: CodedPanel, at_start: Floats) -> Iterator[CodedPanel]:
        """For each band, the observations that were made in it."""
        years = np.repeat(at_start, np.diff(panel.offsets)) + panel.times * self.step
        places = self.holding(years)
        ends = np.array([np.inf if band.high is None else band.high + 1 for band in self.bands])
        for age in years[years + SLACK >= ends[places]][:1]:
            raise DataError(
                f"a panel has an observation at age {age:.4g}, outside the model's bands, which "
                "only method='joint' allows; leave out such rows, or widen `bands`"
            )
        for place in np.unique(places).tolist():
            kept = places == place
            lengths = np.add.reduceat(kept.astype(np.int64), panel.offsets[:-1])
            weights = None if panel.weights is None else panel.weights[lengths > 0]
            offsets = np.concatenate([[0], np.cumsum(lengths[lengths > 0])])
            chains = np.full(len(offsets) - 1, place, dtype=np.int32)
            exact = None if panel.exact is None else panel.exact[kept]
            yield CodedPanel(offsets, panel.times[kept], panel.states[kept], weights, chains, exact)

    def candidates(self, study: CodedStudy, fold: Fold) -> tuple[Population, ...]:
        firsts, _ = sightings(study, fold)
        for key in sorted(set(study.keys).difference(firsts)):
            raise DataError(f"nobody was observed in the age band {self.bands[key].label!r}")
        return (replace(self, observed=tuple(firsts.values())),)

    def surveyed(self, bands: Iterable[AgeBand], times: range) -> Iterator[Stretch]:
        places = [self.bands.index(band) for band in bands]
        return (Stretch([Member(CodedChain(0, b, (b,)))], time) for time in times for b in places)

    def followed(self, band: AgeBand, time: int, stop: int) -> list[Member]:
        ages, members = range(*self.span(band)), []
        for age in ages:
            place = int(self.holding(age))
            schedule = (place,) * time + self.schedule(age, stop - time)
            members.append(Member(CodedChain(0, place, schedule), 1 / len(ages), age))
        return members

    def is_unseen(self, band: AgeBand, time: int) -> bool:
        return any(time < self.observed[b] for b in self.holding(np.arange(*self.span(band))))

    def assumptions(self, has_panels: bool, varying: bool, weighed: bool) -> list[str]:
        notes = ["Each matrix describes its band's trend over the years, which is not ageing."]
        return notes + ["A panel's moves from one band into the next are not used."] * has_panels
