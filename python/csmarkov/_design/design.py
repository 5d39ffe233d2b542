"""What every model compiles to."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any, cast

import numpy as np
import pandas as pd

from .._data import MAX_AGE, AgeBand, Array, Floats, Observations, Tallies, TimeGrid
from .._engine import (
    ChainArrays,
    CodedCells,
    CodedChain,
    CodedStudy,
    CodedWave,
    Fold,
    Law,
    Markov,
    Quantity,
    Reading,
)
from .._support import DataError
from .changes import Alteration, Placed
from .groups import Groups
from .lives import Lives
from .population import Member, Population, Stretch
from .refining import divide, split
from .terms import Clock, Courses, Laid, Terms, courses_of

_NOTHING_HELD_OUT = Fold(seed=0)
#: These describe the moves alone.
_WITHOUT_DEATHS = Reading.MATRIX, Reading.LONG_RUN


@dataclass(frozen=True, eq=False)
class Design:
    """Labelled states and times, the chains that people follow, and the law that moves them.

    Its parameters are those of its `blocks`, which are fitted one by one, joined.
    """

    states: tuple[Hashable, ...]
    grid: TimeGrid
    law: Law
    population: Population
    #: Whether the shares may leave the law's curve, by shocks, drift and noise.
    shocks: bool = False
    #: How covariates divide the population, and how they, age and time bend the rates.
    groups: Groups | None = None
    terms: Terms | None = None
    #: In a view, the position at which its tables begin, and any age that its people have then.
    first: int = 0
    age: float | None = None
    #: Who dies, and how large the cohorts are. A design with lives has groups, if only one.
    lives: Lives | None = None
    #: Those of a scenario.
    changes: tuple[Placed, ...] = ()

    def __post_init__(self) -> None:
        matrices, initials = self.population.matrices, self.population.initials * self._starts
        if (matrices, initials) != (self.law.matrices, self.law.initials):
            object.__setattr__(self, "law", replace(self.law, matrices=matrices, initials=initials))

    @property
    def is_plain(self) -> bool:
        """Whether its parameters are just the matrices and starts that its population names."""
        return self.groups is None and not (self.law.bends or self.changes) and self.age is None

    @property
    def has_effects(self) -> bool:
        return self.terms is not None and bool(self.terms.variables)

    @property
    def starting(self) -> list[str]:
        """The covariates that the initial distributions depend on."""
        regression = self.terms and self.terms.start_basis
        names = [
            *(self.groups.own if self.groups else ()),
            *(regression.variables if regression else ()),
        ]
        return [name for name in names if name != "age" or not self.population.bands]

    def assumptions(self, has_panels: bool) -> list[str]:
        varying = self.uses("age") or self.uses("time")
        weighed = self.lives is not None and self.lives.table.population is not None
        notes = self.population.assumptions(has_panels, varying, weighed)
        notes += self.lives.assumptions() if self.lives else []
        if self.terms and self.uses("time"):
            pace = self.terms.clock.trend
            how = (
                "hold their last value"
                if pace == 0
                else "continue"
                if pace == 1
                else f"slow by {pace:g} a step"
            )
            notes.append(f"After the last wave, terms in time {how}; `trend` changes that.")
        return notes + (self.groups.assumptions() if self.groups else [])

    def uses(self, variable: str) -> bool:
        """Whether the rates depend on a covariate, or on `age` or `time`."""
        return self.terms is not None and variable in self.terms.variables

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

    def with_lives(self, lives: Lives) -> "Design":
        law = replace(self.law, uncertain_risks=lives.table.spreads is not None)
        return replace(self, law=law, lives=lives)

    def with_terms(self, terms: Terms | None) -> "Design":
        effects, strengths = terms.coded(len(self.states)) if terms else ((), ())
        return replace(
            self, law=replace(self.law, effects=effects, strengths=strengths), terms=terms
        )

    def pooled(self) -> "Design":
        """Without groups or effects, to describe the data. It has other parameters."""
        if self.groups is None:
            return self
        return Design(self.states, self.grid, self.with_terms(None).law, self.population.banded())

    @property
    def _starts(self) -> int:
        return 1 if self.groups is None else len(self.groups.start_labels)

    def surveyed(self, bands: Iterable[AgeBand], times: range) -> Iterator[Stretch]:
        """As the population's, in groups. A view of one age keeps only its survivors."""
        if self.lives and self.age is not None:
            everyone = self.population.everyone(times.stop)
            yield from self._outliving(everyone, self.first, times.stop)[times.start - self.first :]
            return
        for members, time, rows in self.population.surveyed(bands, times):
            yield Stretch(self.divide(members, time), time, rows)

    def divide(self, members: list[Member], time: int) -> list[Member]:
        """Each of the population's members at a time, as one for each group."""
        if self.groups is None:
            return members
        years = self.grid.step_in_years
        ages = [x.chain.age + 0.5 + (time - x.chain.start) * years for x in members]
        divided = self.groups.divide(members, self.population.holding(np.array(ages)).tolist())
        return self.lives.weigh(divided, self._life_rows, time) if self.lives else divided

    def followed(self, band: AgeBand, first: int, stop: int) -> list[Stretch]:
        """Those in a band at one time, or their survivors, from then on."""
        return self._outliving(self.population.followed(band, first, stop), first, stop)

    def _outliving(self, people: list[Member], first: int, stop: int) -> list[Stretch]:
        members = self.divide(people, first)
        if self.lives is None:
            return [Stretch(members, first, stop - first)]
        survivors = self.lives.outliving(members, self._life_rows, first, stop)
        return list(map(Stretch, survivors, range(first, stop)))

    @cached_property
    def _life_rows(self) -> Array:
        return cast(Lives, self.lives).rows(cast(Groups, self.groups).values)

    def tallies(self, observed: Observations) -> tuple[Tallies, ...]:
        """The data's tables, with one for each group."""
        return (split(observed, self.groups)[0] if self.groups else observed).tables

    def bind(self, quantity: Quantity) -> Quantity:
        """With its chains' covariates, ages and times as the cells that the core reads."""
        with_deaths = self.lives is not None and quantity.reading not in _WITHOUT_DEATHS
        if not (self.terms or self.changes or with_deaths) or quantity.cells or quantity.contrasts:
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

    def markov(self, purpose: str = "this") -> Markov:
        if self.law.curve is not None:
            raise DataError(f"{purpose} needs a Markov chain, and a baseline has only shares")
        return cast(Markov, self.law)

    @property
    def shape(self) -> tuple[int, int, int]:
        """Matrices, histories and states."""
        return self.law.matrices, self.markov().histories(len(self.states)), len(self.states)

    def row_label(self, row: int) -> Hashable:
        """A state or a history, oldest state first; after its band, if there are any."""
        memory = self.law.memory
        bands = self.population.bands * (self.law.matrices == len(self.population.bands))
        band, *digits = np.unravel_index(row, (self.law.matrices, *self.shape[2:] * (memory + 1)))
        states = tuple(self.states[digit] for digit in digits)
        history = states if memory else states[0]
        return (bands[band].label, history) if bands else history

    def observe(self, data: Sequence[Any]) -> Observations:
        return Observations.on(self.grid, self.states, data)

    def code(self, observed: Observations) -> CodedStudy:
        self.law.admit(observed)
        if self.groups is None:
            return self.population.code(observed)
        return self.regrouped(self._refine(self.groups, observed))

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

    def candidates(self, study: CodedStudy, fold: Fold = _NOTHING_HELD_OUT) -> list["Design"]:
        """The forms that suit the study, or what a fold leaves of it, from coarse to fine."""
        return [replace(self, population=x) for x in self.population.candidates(study.coarse, fold)]

    @property
    def block_laws(self) -> list[Law]:
        if not self.population.apart:
            return [self.law]
        return [replace(self.law, matrices=1, initials=1)] * self.law.matrices

    def regrouped(self, study: CodedStudy) -> CodedStudy:
        """A study that any of the candidates coded, with this one's initial distributions."""
        initials = self._grouping(self.population, study)
        if isinstance(study.chains, ChainArrays):
            return replace(study, chains=replace(study.chains, initials=np.array(initials[:-1])))
        grouped = zip(study.chains, initials, strict=True)
        return replace(study, chains=tuple(x._replace(initial=i) for x, i in grouped))

    def _grouping(self, population: Population, study: CodedStudy) -> tuple[int, ...]:
        """Each chain's initial distribution; and with groups the last, which none may take."""
        if study.refinement is None:
            return population.grouping(study.keys)
        coarse, owners, starts = study.refinement
        initials = np.array(population.grouping(coarse.keys))[owners] * self._starts + starts
        return (*initials.tolist(), population.initials * self._starts - 1)

    def blocks(self, study: CodedStudy) -> list[tuple[CodedStudy, Law]]:
        """The problems to solve, from a study that any of the candidates coded."""
        if self.population.apart:
            parts = [_alone(study, key) for key in study.keys]
        else:
            parts = [self.regrouped(study)]
        return list(zip(parts, self.block_laws, strict=True))

    def join(self, blocks: Sequence[Floats]) -> Floats:
        """From each block's parameters, along the last axis."""
        if len(blocks) == 1:
            return blocks[0]
        cut = -self.shape[1]
        return np.concatenate([x[..., :cut] for x in blocks] + [x[..., cut:] for x in blocks], -1)

    def code_folds(
        self, study: CodedStudy, folds: Iterable[Fold]
    ) -> list[tuple[CodedStudy, Law, tuple[Fold, ...]]]:
        """Each block, with the folds in its own terms. Held-out data shape no fold's model."""
        grouping = cache(partial(self._grouping, study=study))
        own, coded = (grouping(self.population),), []
        for fold in folds:
            ways = tuple(map(grouping, self.population.candidates(study.coarse, fold)))
            coded.append(fold if ways == own else fold._replace(groupings=ways))
        return [(block, law, _with_waves(block, coded)) for block, law in self.blocks(study)]


def _alone(study: CodedStudy, chain: int) -> CodedStudy:
    waves = [x._replace(parts=((0, 1.0),)) for x in study.waves if x.parts[0][0] == chain]
    panels = [x._replace(chains=None) for x in study.panels if np.all(x.chains == chain)]
    return CodedStudy(study.states, tuple(waves), tuple(panels), sized=study.sized)


def removable_waves(study: CodedStudy) -> dict[int, list[int]]:
    """The cross-sections at each time. A cohort's waves must all stay."""
    followed, by_time = {wave.previous for wave in study.waves}, defaultdict(list)
    for index, wave in enumerate(study.waves):
        if wave.previous < 0 and index not in followed:
            by_time[wave.time].append(index)
    return by_time


def _with_waves(study: CodedStudy, folds: list[Fold]) -> tuple[Fold, ...]:
    waves = removable_waves(study)
    return tuple(x._replace(waves=tuple(i for t in x.times for i in waves[t])) for x in folds)
