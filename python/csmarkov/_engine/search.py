"""The options of a search for the optimum, checked."""

from dataclasses import dataclass

from .._core import Effort, SearchOptions, Solver
from .._support import DataError, one_of, seed_or_fresh, whole_number
from .nlopt import require_nlopt

_MAX_STARTS = 100_000_000


def check_threads(threads: object) -> int:
    """The core's code for a number of threads: 0 leaves it to OpenMP."""
    return 0 if threads is None else whole_number("threads", threads, 1, 1_000_000)


@dataclass(frozen=True)
class Search:
    starts: int | str = "auto"
    solver: str = "auto"
    seed: int = 0

    @classmethod
    def checked(cls, starts: object, solver: object, seed: object) -> "Search":
        if not isinstance(starts, str):
            starts = whole_number("starts", starts, 1, _MAX_STARTS)
        elif starts not in Effort.__members__:
            raise DataError(
                f"starts is {starts!r}; it must be a number, 'quick', 'auto' or 'thorough'"
            )
        return cls(starts, one_of("solver", solver, Solver.__members__), seed_or_fresh(seed))

    def to_core(self) -> SearchOptions:
        if self.solver == "slsqp":
            require_nlopt("solver='slsqp'")
        count, effort = (0, self.starts) if isinstance(self.starts, str) else (self.starts, "auto")
        solver = getattr(Solver, self.solver)
        return SearchOptions(count, getattr(Effort, effort), solver, self.seed)
