"""The tables of a design with deaths: its people, and the years that they have left."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from .._data import MAX_AGE, Array, Floats, text
from .._engine import CodedChain, Quantity, Reading, Term
from .._support import DataError, real_number
from . import tables
from .ages import SLACK
from .cohorts import Joint
from .design import Design
from .groups import number_rows
from .lives import Lives

#: As in the Human Mortality Database, this age stands for all later ones too.
_OPEN_AGE = 110
_MAX_ENTRIES = 2_000_000


def require_lives(design: Design, purpose: str) -> Lives:
    if design.lives is None:
        raise DataError(
            f"{purpose} needs deaths; fit AgeingCohorts(..., mortality=Mortality(table, risks))"
        )
    return design.lives


def _entrants(design: Design, given: Any, starts: Array) -> Floats:
    """People a year for the cohorts with these starts; NaN before the first that is given."""
    if not isinstance(given, Mapping | pd.Series):
        return np.full(len(starts), real_number("entrants", given, 0, 1e100))
    numbers = np.full(len(starts), np.nan)
    for first, number in sorted(
        (design.grid.position(time), real_number(f"entrants at {text(time)}", x, 0, 1e100))
        for time, x in given.items()
    ):
        numbers[starts >= first] = number
    return numbers


class Headcount(NamedTuple):
    """An entry for each cohort of each group at each time at which it has anyone."""

    #: With all the fit's groups, which its chains name.
    design: Design
    times: range
    chains: list[CodedChain]
    #: By entry: its chain, time and age in completed years; and its people, without any scenario.
    owners: Array
    when: Array
    ages: Array
    people: Floats

    @classmethod
    def of(cls, design: Design, until: Any, purpose: str, entrants: Any = None) -> "Headcount":
        lives, times = require_lives(design, purpose), tables.times(design, None, until)
        kept = design.groups.kept if design.groups else None
        if design.age is not None or kept == frozenset():
            raise DataError(
                f"{purpose} counts the people whom the data have, of all ages; give at() only a "
                "time and the covariates of groups that were seen"
            )
        groups, axis = lives.groups, cast(Joint, design.population)
        chosen = range(len(groups.values)) if kept is None else sorted(kept)
        if len(chosen) * times.stop * (MAX_AGE - axis.lows[0]) / lives.width > _MAX_ENTRIES:
            raise DataError(f"{purpose} would follow too many cohorts; lower `until`")
        cohorts = axis.alive(lives.table.first_age + lives.table.rates.shape[2] - 1, times.stop)
        sizes = [[lives.people(group, cohort) for group in chosen] for cohort in cohorts]
        if entrants is not None:
            starts = np.array([cohort.start for cohort in cohorts])
            numbers = _entrants(design, entrants, starts) * lives.width
            for place in np.flatnonzero((starts > lives.counted_until) & ~np.isnan(numbers)):
                total = sum(own[0] for own in sizes[place]) or 1
                with np.errstate(under="ignore"):
                    sizes[place] = [own / total * numbers[place] for own in sizes[place]]
        chains, entries = list[CodedChain](), []
        for cohort, own in zip(cohorts, sizes, strict=True):
            for group, people in zip(chosen, own, strict=True):
                steps = np.arange(max(times.start - cohort.start, 0), times.stop - cohort.start)
                steps = steps[steps < len(people)]
                ages = np.floor(cohort.age + steps * axis.step + 1 - lives.width / 2 + SLACK)
                entry = np.full(len(steps), len(chains)), cohort.start + steps, ages, people[steps]
                entries.append(np.array(entry)[:, (people[steps] > 0) & (ages >= axis.lows[0])])
                initial = cohort.initial * len(groups.start_labels) + int(groups.starts[group])
                chains.append(cohort._replace(initial=initial, group=group))
        *places, counts = np.hstack(entries)
        owners, when, ages = (x.astype(np.int64) for x in places)
        return cls(replace(design, groups=groups), times, chains, owners, when, ages, counts)

    def by_time(self) -> Quantity:
        return self._quantity(self.when - self.times.start, len(self.times))

    def by_age_and_group(self) -> tuple[Quantity, pd.DataFrame]:
        """With each row's labels. Continuous covariates are summed over."""
        lives = cast(Lives, self.design.lives)
        values = lives.groups.values[[x for x in lives.groups.names if x in lives.groups.levels]]
        codes, firsts = number_rows(values)
        groups = codes[np.array([chain.group for chain in self.chains])[self.owners]]
        ages = np.minimum(self.ages, max(_OPEN_AGE, lives.last_age))
        shape = self.times.stop, MAX_AGE + 1, len(firsts)
        keys, rows = np.unique(
            np.ravel_multi_index((self.when, ages, groups), shape), return_inverse=True
        )
        when, ages, groups = np.unravel_index(keys, shape)
        labels = pd.DataFrame({"time": self.design.grid.labels(self.times.stop)[when], "age": ages})
        covariates = values.take(firsts[groups]).reset_index(drop=True)
        return self._quantity(rows, len(keys)), labels.join(covariates)

    def _quantity(self, rows: Array, count: int) -> Quantity:
        columns = (x.tolist() for x in (rows, self.owners, self.when, self.people))
        return Quantity(Reading.LIVES, count, self.chains, list(map(Term, *columns)))
