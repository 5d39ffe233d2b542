"""What every model compiles to."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from .._data import AgeBand, Floats, Observations, Tallies
from .._engine import (
    ChainArrays,
    CodedStudy,
    Fold,
    Law,
)
from .binding import Binding
from .lives import Lives
from .population import Member, Population, Stretch
from .refining import split
from .terms import Terms

_NOTHING_HELD_OUT = Fold(seed=0)


@dataclass(frozen=True, eq=False)
class Design(Binding):
    """Labelled states and times, the chains that people follow, and the law that moves them.

    Its parameters are those of its `blocks`, which are fitted one by one, joined.
    """

    #: Whether the shares may leave the law's curve, by shocks, drift and noise.
    shocks: bool = False
    #: In a view, the position at which its tables begin, and any age that its people have then.
    first: int = 0
    age: float | None = None

    def __post_init__(self) -> None:
        matrices, initials = self.population.matrices, self.population.initials * self._starts
        if (matrices, initials) != (self.law.matrices, self.law.initials):
            object.__setattr__(self, "law", replace(self.law, matrices=matrices, initials=initials))

    @property
    def is_plain(self) -> bool:
        """Whether its chains are just the matrices and starts that its population names."""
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
        notes += [_noise(self.law)] * self.law.noisy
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

    def tallies(self, observed: Observations) -> tuple[Tallies, ...]:
        """The data's tables, with one for each group."""
        return (split(observed, self.groups)[0] if self.groups else observed).tables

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


def _noise(law: Law) -> str:
    return (
        "Matrices, forecasts and samplers are of true states; predict() and forecast(seen=True) "
        "add the errors. Those are taken to be the same for all, and independent from one reading "
        + ("to the next." if law.given_errors is None else "to the next, and exactly as given.")
    )


def _alone(study: CodedStudy, chain: int) -> CodedStudy:
    waves = [x._replace(parts=((0, 1.0),)) for x in study.waves if x.parts[0][0] == chain]
    panels = [x._replace(chains=None) for x in study.panels if np.all(x.chains == chain)]
    return CodedStudy(study.states, tuple(waves), tuple(panels), sized=study.sized, sets=study.sets)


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
