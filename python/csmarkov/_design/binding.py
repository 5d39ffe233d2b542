"""Turns the chains of a table or a study into cells: all that the core reads of each step."""

import math
from collections.abc import Hashable
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from .._data import MAX_AGE, Array, Observations, TimeGrid
from .._engine import (
    ChainArrays,
    CodedCells,
    CodedChain,
    CodedStudy,
    CodedWave,
    Law,
    Markov,
    Quantity,
    Reading,
)
from .._support import DataError
from .changes import Alteration, Placed
from .groups import Groups
from .lives import Lives
from .population import Member, Population
from .refining import divide
from .terms import Clock, Courses, Laid, Terms, courses_of

#: These describe the moves alone.
_WITHOUT_DEATHS = Reading.MATRIX, Reading.LONG_RUN


@dataclass(frozen=True, eq=False)
class Binding:
    """The parts of a design that decide each step's matrix, effects, deaths and changes."""

    states: tuple[Hashable, ...]
    grid: TimeGrid
    law: Law
    population: Population
    _: KW_ONLY
    #: How covariates divide the population, and how they, age and time bend the rates.
    groups: Groups | None = None
    terms: Terms | None = None
    #: Who dies, and how large the cohorts are. A design with lives has groups, if only one.
    lives: Lives | None = None
    #: Those of a scenario.
    changes: tuple[Placed, ...] = ()

    def markov(self, purpose: str = "this") -> Markov:
        if self.law.curve is not None:
            raise DataError(f"{purpose} needs a Markov chain, and a baseline has only shares")
        return cast(Markov, self.law)

    def clock(self, with_deaths: bool = True) -> Clock:
        """That of the formulas, which also keeps the times and ages of deaths and changes."""
        clock = self.terms.clock if self.terms else Clock(self.grid)
        if self.lives and with_deaths:
            return replace(clock, true_time=math.inf, true_age=MAX_AGE)
        if not self.changes:
            return clock
        whole, times = self.population.whole, [clock.settles, *(x.settles for x in self.changes)]
        # Chained bands have no ages but their own.
        bands = [x.change.ages for x in self.changes if x.change.ages and not whole.apart]
        ages = [(low if high is None else high) + 1 for low, high in bands]
        oldest = max([*ages, *whole.ages[-1:], *(clock.ages or ())]) if ages else 0
        return replace(clock, true_time=max(times), true_age=oldest)

    @property
    def stepping(self) -> list[str]:
        """The covariates on which a step depends, by its rates, its deaths or a change."""
        names = [
            *(self.terms.variables if self.terms else ()),
            *(self.lives.names if self.lives else ()),
            *(name for placed in self.changes for name, _ in placed.where),
        ]
        return list(dict.fromkeys(names))

    @cached_property
    def _life_rows(self) -> Array:
        return cast(Lives, self.lives).rows(cast(Groups, self.groups).values)

    def bind(self, quantity: Quantity) -> Quantity:
        """With its chains' covariates, ages and times as the cells that the core reads."""
        with_deaths = self.lives is not None and quantity.reading not in _WITHOUT_DEATHS
        is_ready = quantity.cells or quantity.contrasts or quantity.reading == Reading.ERRORS
        if not (self.terms or self.changes or with_deaths) or is_ready:
            return quantity
        courses = courses_of(quantity, self.grid.step_in_years)
        covariates = self.groups.values if self.groups else pd.DataFrame(index=range(1))
        # Cohorts older than any band start as its oldest do.
        oldest = self.lives.axis.ages[-1] + self.grid.step_in_years if self.lives else math.inf
        entries = covariates.take(courses.rows).assign(age=np.minimum(courses.ages, oldest))
        chains, cells = self.lay(courses, covariates, entries, with_deaths)
        return quantity._replace(chains=chains, cells=cells)

    def lay(
        self, courses: Courses, covariates: pd.DataFrame, entries: Any, with_deaths: bool
    ) -> tuple[ChainArrays, CodedCells]:
        """`entries` are each chain's covariates at its start, if its start is read."""
        laid = self.clock(with_deaths).lay(courses, covariates)
        cells = self.terms.cells(laid, entries) if self.terms else CodedCells(laid.matrices)
        if self.lives and with_deaths:
            ages: Any = laid.ages
            cells = cells._replace(deaths=self.lives.deaths(laid.frame, ages, laid.times))
        return laid.chains, cells._replace(alter=self._alteration(laid) if self.changes else None)

    def _alteration(self, laid: Laid) -> Alteration:
        ages, bands = laid.ages, self.population.whole.bands
        if ages is None and "age" in laid.frame:
            ages = laid.frame["age"].to_numpy()
        if bands:
            # A cohort that straddles two bands is changed as of the one whose matrix moves it.
            lows = np.array([band.low for band in bands[: self.law.matrices]], dtype=float)
            least, most = lows[laid.matrices], np.append(lows[1:] - 1, math.inf)[laid.matrices]
            ages = least if ages is None else np.clip(ages, least, most)
        names = [x for x in self.stepping if x in laid.frame and x not in ("age", "time")]
        possible = np.flatnonzero(self.markov().open_entries(len(self.states)).any(axis=1))
        return Alteration(self.changes, laid.frame[names], ages, laid.times, self.grid, possible)

    def _refine(self, groups: Groups, observed: Observations) -> CodedStudy:
        """Its chains' initial distributions are still the population's."""
        regression = self.terms and self.terms.start_basis
        used = [*self.stepping, *(regression.variables if regression else ())]
        divided = divide(self.population, groups, [x for x in groups.values if x in used], observed)
        if self.terms is None and self.lives is None:
            return divided.study
        study, courses = divided.study, divided.courses
        chains, cells = self.lay(courses, divided.covariates, divided.entries, True)
        waves = tuple(self._weighed(wave, courses) for wave in study.waves)
        return replace(study, waves=waves, chains=chains, cells=cells)

    def _weighed(self, wave: CodedWave, courses: Courses) -> CodedWave:
        """A wave's chains have their groups as their rows of covariates."""
        if self.lives is None:
            return wave
        places, starts = [place for place, _ in wave.parts], courses.chains.starts
        members = [
            Member(CodedChain(int(starts[i]), 0, (), int(courses.rows[i]), courses.ages[i]), share)
            for i, share in wave.parts
        ]
        shares = [x.share for x in self.lives.weigh(members, self._life_rows, wave.time)]
        return wave._replace(parts=tuple(zip(places, shares, strict=True)))
