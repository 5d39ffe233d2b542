"""Every rate of a design, by group, age and time: the table that hosts and figures take."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._data import MAX_AGE, Floats, label_index
from .._engine import ChainArrays, Quantity, Reading, Term
from .._support import DataError, real_number
from . import tables
from .design import Design
from .groups import labels_of, number_rows
from .indexes import combinations, history_index, state_index
from .population import Stretch
from .tables import Table
from .terms import Courses
from .views import check_value, view, with_age_from

_MAX_RATES = 50_000_000


def _listed(name: str, values: Any, labels: Sequence[Any]) -> list[Any]:
    """A tuple lists values, unless it is one of the labels."""
    is_label = isinstance(values, tuple) and pd.api.types.is_hashable(values) and values in labels
    listed = list(values) if pd.api.types.is_list_like(values) and not is_label else [values]
    if not listed:
        raise DataError(f"{name} is empty; give a value or a list of them")
    return listed


def _rows(design: Design, names: Sequence[str], given: Mapping[str, Any]) -> pd.DataFrame:
    """The combinations that were seen, crossed with any values given and continuous means."""
    levels = design.groups.levels if design.groups else {}
    chosen = {
        name: [check_value(design, name, x) for x in _listed(name, values, levels.get(name, ()))]
        for name, values in given.items()
    }
    if (groups := design.groups) is None:
        return pd.DataFrame(index=range(1))
    names = [name for name in groups.names if name in names or name in chosen]
    for name in (name for name in names if name not in chosen and name not in groups.given):
        if name not in groups.levels or name in groups.changing:
            # A level that people reach only when they are last seen has no rates.
            stepped = design.terms.basis.levels.get(name) if design.terms else None
            usual = levels.get(name) or [groups.mean(name)]
            chosen[name] = [x for x in usual if stepped is None or x in stepped]
    seen = groups.values[[name for name in names if name not in chosen]]
    rows = seen.iloc[number_rows(seen)[1]]
    if len(rows) * math.prod(map(len, chosen.values())) > _MAX_RATES / 100:
        raise DataError("there are too many combinations of the covariates; give values to some")
    for name, values in chosen.items():
        dtype = groups.values[name].dtype
        column = pd.Series(
            list(dict.fromkeys(values)), name=name, dtype=dtype if dtype == "category" else None
        )
        rows = rows.merge(column, how="cross")
    return rows[names].reset_index(drop=True)


def _by_year_of_age(design: Design) -> bool:
    return design.uses("age") or bool(design.clock().true_age)


def _ages(design: Design, given: Any) -> tuple[list[float], list[Any]]:
    """The ages at which rates differ, and their labels."""
    population, groups = design.population, design.groups
    by_year = _by_year_of_age(design)
    lows = {} if by_year else {band.label: band.low for band in population.bands}
    if given is not None:
        labelled = {}
        for label in _listed("age", given, list(lows)):
            age = lows.get(label, label) if pd.api.types.is_hashable(label) else label
            view(design, {"age": age})
            labelled[real_number("age", age, 0, MAX_AGE)] = label
        return sorted(labelled), [labelled[age] for age in sorted(labelled)]
    if design.age is not None:
        return [], []
    if not by_year:
        return list(lows.values()), list(lows)
    ages = list(population.ages)
    if ages:
        changed = design.clock(with_deaths=False).true_age
        oldest = max(ages[-1], design.lives.last_age if design.lives else 0, min(changed, MAX_AGE))
        ages = list(range(ages[0], int(oldest) + 1))
    if not ages and groups and design.terms and design.terms.clock.ages:
        oldest = groups.values["age"].max() + (design.grid.size - 1) * design.grid.step_in_years
        low, high = design.terms.clock.ages
        # A change may begin or end beyond the ages that the formula tells apart.
        bands = [x.change.ages for x in design.changes if x.change.ages]
        edges = [x for start, end in bands for x in (start, start if end is None else end + 1)]
        first = min([math.floor(low), *(x - 1 for x in edges if x)])
        ages = list(range(first, min(max([math.ceil(min(oldest, high)), *edges]), MAX_AGE) + 1))
    return list(ages), ages


@dataclass(frozen=True, eq=False)
class RateGrid:
    design: Design
    #: A row for each combination of covariates.
    rows: pd.DataFrame
    ages: list[float]
    age_labels: list[Any]
    times: range

    @classmethod
    def of(
        cls, design: Design, times: range, given: Mapping[str, Any], starts: bool = False
    ) -> "RateGrid":
        """With `starts` it also tells apart the groups that differ only in their starts."""
        design.markov("a table of rates")
        values, groups = dict(given), design.groups
        ages = _ages(design, values.pop("age", None))
        names = design.stepping
        if design.lives and groups is not None:
            # A state's chance of death depends on the shares, and so on the start.
            names += [name for name in groups.own if name not in groups.given]
        if starts and groups is not None:
            names = [name for name in (*names, *groups.own) if name not in groups.given]
        return cls(design, _rows(design, names, values), *ages, times)

    @property
    def shape(self) -> tuple[int, ...]:
        """Groups, ages, times, histories and states."""
        return len(self.rows), len(self.ages) or 1, len(self.times), *self.design.shape[1:]

    @property
    def settles(self) -> float:
        """The position from which the rates stay as they are."""
        design = self.design
        settles, by_age = design.clock().settles, _by_year_of_age(design) or design.law.matrices > 1
        if design.age is None or self.ages or not by_age:
            return settles
        return max(
            settles, design.first + math.ceil((MAX_AGE - design.age) / design.grid.step_in_years)
        )

    def quantity(self) -> Quantity:
        """A chain for each group and age, which stays at that age unless the design follows one."""
        design, (groups, ages, steps) = self.design, self.shape[:3]
        if math.prod(self.shape) > _MAX_RATES:
            raise DataError(
                f"there are {math.prod(self.shape):,} rates, and the limit is {_MAX_RATES:,}; ask "
                "for fewer times, ages or groups"
            )
        times, years = np.array(self.times), np.array(self.ages or [design.age or 0.0])[:, None]
        if not self.ages:
            years = years + (times - design.first) * design.grid.step_in_years
        row, age, time = (
            x.ravel() for x in np.broadcast_arrays(np.arange(groups)[:, None, None], years, times)
        )
        matrices = design.population.holding(age) * (design.law.matrices > 1)
        count, cells = groups * ages, None
        chains = ChainArrays(
            np.full(count, times[0]), np.zeros(count, int), np.arange(count + 1) * steps, matrices
        )
        if design.terms or design.changes:
            covariates = self.rows
            if design.groups:
                lacking = [name for name in design.groups.given if name not in self.rows]
                given = design.groups.values[lacking].iloc[[0] * groups]
                covariates = covariates.join(given.reset_index(drop=True))
            each = ChainArrays(time, row, np.arange(len(row) + 1), matrices)
            laid, cells = with_age_from(design, float(years.min())).lay(
                Courses(each, np.ones(len(row)), age, row), covariates, None, with_deaths=False
            )
            chains = replace(chains, schedules=laid.schedules)
        readings = [Term(chain * steps, chain, self.times[0], 1.0, steps) for chain in range(count)]
        return Quantity(Reading.MATRIX, count * steps, chains, readings, cells=cells)

    def table(self) -> Table:
        design = self.design
        origins = label_index(history_index(design.states, design.law.memory).tolist(), "from")
        axes = [
            pd.RangeIndex(len(self.rows)),
            *[label_index(self.age_labels, "age")] * bool(self.ages),
            design.grid.labels(self.times.stop)[self.times.start :],
            origins,
            state_index(design.states, "to"),
        ]
        quantity, rest = self.quantity(), combinations(axes)
        columns = [pd.factorize(self.rows[name].astype(object)) for name in self.rows]
        levels: Any = [*(label_index(values) for _, values in columns), *rest.levels[1:]]
        codes: Any = [*(own[rest.codes[0]] for own, _ in columns), *rest.codes[1:]]
        index = pd.MultiIndex(
            levels, codes, names=[*self.rows, *rest.names[1:]], verify_integrity=False
        )
        return Table(quantity, index, "probability")

    def deaths(self, parameters: Floats) -> Floats:
        """Draws x groups x ages x times x states: the chance of dying in the step."""
        design, times, states = self.design, np.array(self.times), len(self.design.states)
        # Each cohort is read once, from the first time at which it has one of the ages.
        births = (np.array(self.ages)[:, None] - times * design.grid.step_in_years).round(6)
        _, firsts, cohorts = np.unique(births.T, return_index=True, return_inverse=True)
        cohorts = cohorts.reshape(len(times), -1).T
        entries, lengths = times[firsts // max(len(self.ages), 1)], np.zeros(len(firsts), int)
        np.maximum.at(lengths, cohorts, times - entries[cohorts] + 1)
        places: Any = (lengths.cumsum() - lengths - entries)[cohorts] + times
        found = []
        for labels in labels_of(self.rows):
            own = view(design, dict(zip(self.rows.columns, labels, strict=True)))
            stretches = [] if self.ages else list(own.surveyed((), self.times))
            for first, time, rows in zip(firsts, entries.tolist(), lengths.tolist(), strict=True):
                aged = own.population.at_age(self.ages[first % len(self.ages)], time)
                stretches.append(Stretch(own.divide(aged.everyone(time + rows), time), time, rows))
            lives = own.bind(tables.mixtures(Reading.LIVES, stretches))
            chances = design.law.read(states, parameters, lives)[..., -states:]
            found.append(chances[:, places] if self.ages else chances[:, None])
        return np.minimum(np.stack(found, axis=1), 1)

    def starts(self, parameters: Floats) -> Floats:
        """Groups x ages x histories: the people at the first of the times."""
        design, first, found = self.design, self.times[0], []
        time = {"time": design.grid.label(first)}
        for labels in labels_of(self.rows):
            own = view(design, dict(zip(self.rows.columns, labels, strict=True)) | time)
            bands = design.population.bands * (not _by_year_of_age(design))
            if bands or not self.ages:
                views = [(own, list(own.surveyed(bands, range(first, first + 1))))]
            elif design.population.bands:
                members = (
                    own.population.at_age(age, first).everyone(first + 1) for age in self.ages
                )
                views = [(own, [Stretch(own.divide(x, first), first) for x in members])]
            else:
                aged = (view(own, {"age": age}) for age in self.ages)
                views = [(x, list(x.surveyed((), range(first, first + 1)))) for x in aged]
            for people, stretches in views:
                quantity = people.bind(tables.mixtures(Reading.HISTORIES, stretches))
                found.append(design.law.read(len(design.states), parameters, quantity)[0])
        return np.concatenate(found).reshape(*self.shape[:2], -1)


def rates_until(design: Design, until: Any, given: Mapping[str, Any]) -> RateGrid:
    values = dict(given)
    return RateGrid.of(design, tables.times(design, values.pop("time", None), until), values)
