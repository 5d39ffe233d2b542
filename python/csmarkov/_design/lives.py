"""A life table on a design's own grid: who dies in each step, and how large each cohort is.

Ages here are a cohort's mean in completed years, and times are grid positions.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._data import MAX_AGE, Array, Floats, TimeGrid
from .._engine import CodedChain, CodedDeaths
from .._support import DataError
from .ages import SLACK, AgeAxis
from .groups import Groups, labels_of, number_rows, unseen_group
from .life_table import LifeTable
from .mortality import Mortality
from .population import Member

#: The state of the dead, in samplers.
DEAD = "dead"
#: Without a population, so many enter the youngest age each year, as in a life table.
_RADIX = 100_000
#: As kMaxHazard in the core. Nobody survives it.
_MAX_HAZARD = 500


def _between(values: Floats, others: tuple[Any, ...], places: Floats) -> Floats:
    """Interpolates along the axis after `others`, whose first and last entries hold."""
    last = values.shape[len(others)] - 1
    places = np.clip(places, 0, last)
    below = np.floor(places + SLACK).astype(np.int64)
    part = np.where(places - below > SLACK, places - below, 0)
    lower, upper = values[(*others, below)], values[(*others, np.minimum(below + 1, last))]
    with np.errstate(under="ignore"):
        return np.asarray(lower + (upper - lower) * part)


@dataclass(frozen=True, eq=False)
class Lives:
    table: LifeTable
    #: The covariates of each of the table's groups.
    keys: pd.DataFrame
    grid: TimeGrid
    #: The whole fit's, which a view's design no longer has.
    groups: Groups
    axis: AgeAxis
    _sizes: dict[tuple[int, int, float, bool], Floats] = field(default_factory=dict, repr=False)

    @classmethod
    def of(
        cls, mortality: Mortality, states: Any, grid: TimeGrid, groups: Groups, axis: AgeAxis
    ) -> "Lives":
        if DEAD in states:
            raise DataError(
                f"the data have a state called {DEAD!r}, so `mortality` would count deaths twice; "
                "leave out one or the other"
            )
        names = mortality._among(groups.names)
        keys = groups.values[names]
        if set(names) & set(groups.changing):
            levels: Any = [groups.levels[name] for name in names]
            keys = pd.MultiIndex.from_product(levels, names=names).to_frame(index=False)
        keys = keys.iloc[number_rows(keys)[1]].reset_index(drop=True)
        oldest, years = axis.bands[-1], np.floor(grid.years(grid.size) + SLACK)
        ages = range(axis.lows[0], (oldest.low if oldest.high is None else oldest.high) + 1)
        table = mortality._resolve(states, keys, ages, range(int(years[0]), int(years[-1]) + 1))
        return cls(table, keys, grid, groups, axis)

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached, so that equal ones pickle alike."""
        parts = ("table", "keys", "grid", "groups", "axis")
        return {name: vars(self)[name] for name in parts} | {"_sizes": {}}

    @property
    def names(self) -> list[str]:
        return list(self.keys.columns)

    @property
    def last_age(self) -> int:
        """That from which rates and risks hold."""
        count: int = max(self.table.rates.shape[2], self.table.risks.shape[1])
        return self.table.first_age + count - 1

    @property
    def width(self) -> float:
        return max(self.axis.step, 1.0)

    def rows(self, covariates: pd.DataFrame) -> Array:
        """The table's group of each row."""
        places = {labels: place for place, labels in enumerate(labels_of(self.keys))}
        codes, firsts = number_rows(covariates[self.names])
        found = labels_of(covariates[self.names].iloc[firsts])
        for labels in (labels for labels in found if labels not in places):
            raise unseen_group(self.names, labels)
        return np.array([places[labels] for labels in found])[codes]

    @cached_property
    def _origin(self) -> float:
        """The grid's first time, in years from the table's first."""
        return float(self.grid.years(1)[0] - (self.table.first_year or 0))

    def _years(self, times: Any) -> Array:
        years = np.floor(self._origin + times * self.axis.step + SLACK)
        return np.asarray(np.clip(years, 0, self.table.rates.shape[1] - 1).astype(np.int64))

    def hazards(self, rows: Any, ages: Floats, times: Any) -> Floats:
        """The table's rates, summed along each step in parts of at most a year."""
        step, places = self.axis.step, ages - self.table.first_age
        count = math.ceil(step - SLACK)
        parts = [
            _between(self.table.rates, (rows, self._years(times + x)), places + x * step)
            for x in np.arange(count) / count
        ]
        with np.errstate(under="ignore"):
            return np.asarray(np.minimum(np.sum(parts, axis=0) * (step / count), _MAX_HAZARD))

    def deaths(self, covariates: pd.DataFrame, ages: Floats, times: Array) -> CodedDeaths:
        """Of some cells. A step takes the risks of the age in its middle."""
        table, rows = self.table, self.rows(covariates)
        middles = np.floor(ages + (self.width - 1) / 2 - table.first_age + SLACK)
        cells = rows, np.clip(middles, 0, table.risks.shape[1] - 1).astype(np.int64)
        spreads = None if table.spreads is None else table.spreads[cells]
        return CodedDeaths(self.hazards(rows, ages, times), table.risks[cells], spreads)

    @cached_property
    def _population(self) -> Floats:
        """The table's groups x years x ages, with nobody past the last age."""
        people = self.table.population
        if people is None:
            rates = self.table.rates
            with np.errstate(under="ignore"):
                people = _RADIX * np.exp(rates - rates.cumsum(axis=2))
        return np.pad(people, ((0, 0), (0, 0), (0, 1)))

    @cached_property
    def counted_until(self) -> int:
        """The last time whose people the table gives. Later ones are survivors and entrants."""
        if self.table.population is None:
            return 0
        if self.table.first_year is None:
            return self.grid.size - 1
        years: float = self.table.rates.shape[1] - self._origin
        return max(math.ceil(years / self.axis.step - SLACK) - 1, 0)

    @cached_property
    def _group_rows(self) -> Array:
        return self.rows(self.groups.values)

    @cached_property
    def _portions(self) -> Floats:
        """Groups x bands: its part of the people of its row of the table, as the data have it."""
        codes = number_rows(self.groups.values[list(self.table.sized_by)])[0]
        sizes = self.groups.sizes
        totals, whole = np.zeros((codes.max() + 1, sizes.shape[1])), sizes.sum(axis=1)
        np.add.at(totals, codes, sizes)
        overall = (whole / np.bincount(codes, whole)[codes])[:, None] * np.ones(sizes.shape[1])
        return np.asarray(np.divide(sizes, totals[codes], out=overall, where=totals[codes] > 0))

    def _course(self, chain: CodedChain) -> tuple[Floats, Array]:
        """Its age and time at each step, for as long as anyone lives."""
        steps: Any = np.arange(max(math.floor((MAX_AGE - chain.age) / self.axis.step), 0) + 1)
        return chain.age + steps * self.axis.step, chain.start + steps

    def _counted(self, row: int, ages: Floats, times: Array) -> Floats:
        count = math.ceil(self.width - SLACK)
        offsets = ((np.arange(count) + 0.5) / count - 0.5) * self.width - self.table.first_age
        cells = row, self._years(times)
        parts = [_between(self._population, cells, ages + offset) for offset in offsets]
        return np.asarray(np.mean(parts, axis=0) * self.width)

    def _carried(self, row: int, chain: CodedChain, counted: Floats) -> Floats:
        """The counts for as long as there are any, and then their survivors."""
        ages, times = self._course(chain)
        last = min(max(self.counted_until - chain.start, 0), len(ages) - 1)
        with np.errstate(under="ignore"):
            survival = np.exp(-self.hazards(row, ages[last:-1], times[last:-1]).cumsum())
            return np.append(counted[: last + 1], counted[last] * survival)

    def people(self, group: int, chain: CodedChain) -> Floats:
        """Of a cohort in one of the fit's groups, at each step from its start."""
        row, (ages, times) = int(self._group_rows[group]), self._course(chain)
        with np.errstate(under="ignore"):
            portions = self._portions[group, self.axis.holding(ages + 0.5)]
            return self._carried(row, chain, self._counted(row, ages, times) * portions)

    def _size(self, row: int, chain: CodedChain, time: int) -> float:
        """A table without years has the same people in every year."""
        key = row, chain.start, chain.age, self.table.first_year is not None
        if (sizes := self._sizes.get(key)) is None:
            with np.errstate(under="ignore"):
                sizes = self._counted(row, *self._course(chain))
            sizes = self._sizes[key] = self._carried(row, chain, sizes) if key[3] else sizes
        return float(sizes[min(max(time - chain.start, 0), len(sizes) - 1)])

    def weigh(self, members: list[Member], rows: Array, time: int) -> list[Member]:
        """In proportion to their cohorts' sizes, within each group. `rows` are by group."""
        if self.table.population is None:
            return members
        sizes = [self._size(rows[x.chain.group], x.chain, time) for x in members]
        totals: dict[int, list[float]] = {}
        for (chain, share, _), size in zip(members, sizes, strict=True):
            total = totals.setdefault(chain.group, [0.0, 0.0])
            total[0] += share
            total[1] += share * size
        return [
            x._replace(share=x.share * size * before / after) if after else x
            for x, size in zip(members, sizes, strict=True)
            for before, after in [totals[x.chain.group]]
        ]

    def outliving(
        self, members: list[Member], rows: Array, first: int, stop: int
    ) -> list[list[Member]]:
        """At each time from `first`: the members, in proportion to their survivors."""
        times: Any = np.arange(first, stop)
        hazards = np.array(
            [
                self.hazards(rows[x.group], x.age + (times - x.start) * self.axis.step, times)
                for x, _, _ in members
            ]
        )
        shares = np.array([[x.share] for x in members])
        lost = hazards.cumsum(axis=1) - hazards
        with np.errstate(under="ignore"):
            left = shares * np.exp(np.minimum(lost[shares[:, 0] > 0].min(axis=0) - lost, 0))
            left /= left.sum(axis=0)
        return [
            [x._replace(share=share) for x, share in zip(members, column, strict=True)]
            for column in left.T.tolist()
        ]

    def assumptions(self) -> list[str]:
        note = (
            "The rates are those of survivors: in each step people first die, by the life table "
            "and their state's relative risk, and then move. Migrants are taken to be like "
            "residents."
        )
        lacking = [x for x in self.groups.names if x not in self.table.sized_by]
        shared = f"The life table's rates hold for each {', '.join(lacking)} alike."
        return [note, *[shared] * bool(lacking), *self.table.notes]
