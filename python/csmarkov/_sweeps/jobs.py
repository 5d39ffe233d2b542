"""Numbered jobs, each of which gives a row of numbers. They pickle, so workers can run them.

A row depends on the job's number alone, so neither chunks nor threads change a result.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from .. import _core
from .._problem import CodedModel, CodedStudy, Floats, compile_problem
from .._progress import Report
from .._search import Search


class BaselineKind(IntEnum):
    LOGISTIC = 0
    LAST_WAVE = 1


class Resampling(NamedTuple):
    """The effects multiply the sampling variance of the waves and of the panels."""

    dirichlet: bool
    wave_effect: float
    panel_effect: float
    seed: int


class Fold(NamedTuple):
    """Holds out `waves` and one of `parts` of the people; or all after `origin`, to score `target`.

    `deal` seeds the division of the people, and `seed` the fold's search.
    """

    seed: int
    waves: tuple[int, ...] = ()
    part: int = 0
    parts: int = 0
    deal: int = 0
    origin: int = 0
    target: int = -1


@dataclass(frozen=True, eq=False)
class Replicates:
    """A row is a replicate's parameters, then 0 if it converged, 1 if on a retry, and 2 if not."""

    count: int
    study: CodedStudy
    model: CodedModel | BaselineKind
    resampling: Resampling
    #: The estimate, then its rivals.
    optima: tuple[Floats, ...] = ()
    random_starts: int = 1

    def run(self, chunk: _core.Chunk, report: Report | None) -> Floats:
        if isinstance(self.model, BaselineKind):
            problem = compile_problem(self.study, CodedModel())
            return _core.bootstrap_baseline(problem, self.model, self.resampling, chunk, report)
        problem = compile_problem(self.study, self.model)
        estimate, *rivals = self.optima
        return _core.bootstrap(
            problem, estimate, rivals, self.resampling, self.random_starts, chunk, report
        )


@dataclass(frozen=True, eq=False)
class Folds:
    """A row is a fold's error, impossible observations, convergence and starts."""

    study: CodedStudy
    model: CodedModel | BaselineKind
    folds: tuple[Fold, ...]
    search: Search
    floor: float
    #: Whether the row goes on with the fold's parameters.
    keep_parameters: bool = False

    @property
    def count(self) -> int:
        return len(self.folds)

    def run(self, chunk: _core.Chunk, report: Report | None) -> Floats:
        if isinstance(self.model, BaselineKind):
            problem = compile_problem(self.study, CodedModel())
            return _core.validate_baseline(problem, self.model, self, chunk, report)
        problem = compile_problem(self.study, self.model)
        return _core.validate(problem, self, self.search.to_core(), chunk, report)


Jobs = Replicates | Folds
