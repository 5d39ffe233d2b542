"""What every model compiles to."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from .._data import Floats, Observations, TimeGrid
from .._engine import CodedStudy, Fold, Law, Markov
from .._support import DataError
from .population import Population

_NOTHING_HELD_OUT = Fold(seed=0)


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

    def __post_init__(self) -> None:
        matrices, initials = max(len(self.population.bands), 1), self.population.initials
        if (matrices, initials) != (self.law.matrices, self.law.initials):
            object.__setattr__(self, "law", replace(self.law, matrices=matrices, initials=initials))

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
        memory, bands = self.law.memory, self.population.bands
        band, *digits = np.unravel_index(row, (self.law.matrices, *self.shape[2:] * (memory + 1)))
        states = tuple(self.states[digit] for digit in digits)
        history = states if memory else states[0]
        return (bands[band].label, history) if bands else history

    def observe(self, data: Sequence[Any]) -> Observations:
        return Observations.on(self.grid, self.states, data)

    def code(self, observed: Observations) -> CodedStudy:
        self.law.admit(observed)
        return self.population.code(observed)

    def candidates(self, study: CodedStudy, fold: Fold = _NOTHING_HELD_OUT) -> list["Design"]:
        """The forms that suit the study, or what a fold leaves of it, from coarse to fine."""
        return [replace(self, population=x) for x in self.population.candidates(study, fold)]

    @property
    def block_laws(self) -> list[Law]:
        if not self.population.apart:
            return [self.law]
        return [replace(self.law, matrices=1, initials=1)] * self.law.matrices

    def regrouped(self, study: CodedStudy) -> CodedStudy:
        """A study that any of the candidates coded, with this one's initial distributions."""
        grouped = zip(study.chains, self.population.grouping(study.keys), strict=True)
        return replace(study, chains=tuple(x._replace(initial=i) for x, i in grouped))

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
        own, coded = (self.population.grouping(study.keys),), []
        for fold in folds:
            ways = tuple(x.grouping(study.keys) for x in self.population.candidates(study, fold))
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
