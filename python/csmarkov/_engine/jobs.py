"""Numbered jobs, each of which gives a row of numbers. They pickle, so workers can run them.

A row depends on the job's number alone, so neither chunks nor threads change a result.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import ClassVar, NamedTuple, Protocol

from .._core import Problem, bootstrap, validate
from .._data import Floats
from .._support import Report
from .law import Law
from .problem import CodedStudy
from .search import Search


class Outcome(IntEnum):
    CONVERGED, RETRIED, FAILED = range(3)


class Resampling(NamedTuple):
    """The effects multiply the sampling variance of the waves and of the panels."""

    dirichlet: bool
    wave_effect: float
    panel_effect: float
    seed: int


class Fold(NamedTuple):
    """Holds out `times` and one of `parts` of the people; or all after `origin`, to score `target`.

    `deal` seeds the division of the people, and `seed` the fold's search. The design adds the last
    two: its own waves at those times, and the ways in which its chains could share their starts.
    """

    seed: int
    times: tuple[int, ...] = ()
    part: int = 0
    parts: int = 0
    deal: int = 0
    origin: int = 0
    target: int = -1
    waves: tuple[int, ...] = ()
    groupings: tuple[tuple[int, ...], ...] = ()


@dataclass(frozen=True, eq=False)
class Replicates:
    """A row is a replicate's parameters, then its `Outcome`."""

    study: CodedStudy
    law: Law
    count: int
    resampling: Resampling
    estimate: Floats
    rivals: tuple[Floats, ...]
    random_starts: int

    def run(self, first: int, count: int, threads: int, tell: Report) -> Floats:
        return bootstrap(Problem(self.study, self.law), self, first, count, threads, tell)


@dataclass(frozen=True, eq=False)
class Folds:
    """A row is the `COLUMNS`, and then with `keep_parameters` the fold's parameters."""

    COLUMNS: ClassVar = (
        *("error", "impossible", "converged", "starts"),
        *("grouping", "panel_error", "panel_impossible", "residual_dof"),
    )
    study: CodedStudy
    law: Law
    folds: tuple[Fold, ...]
    search: Search
    floor: float
    keep_parameters: bool = False

    @property
    def count(self) -> int:
        return len(self.folds)

    def run(self, first: int, count: int, threads: int, tell: Report) -> Floats:
        part = replace(self, folds=self.folds[first : first + count])
        return validate(Problem(self.study, self.law), part, self.search.to_core(), threads, tell)


class Jobs(Protocol):
    @property
    def count(self) -> int: ...

    def run(self, first: int, count: int, threads: int, tell: Report) -> Floats: ...
