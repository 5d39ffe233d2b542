"""Chooses the jobs that run a design's folds."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from .._data import Floats
from .._design import known_until
from .._engine import Fold, Folds, Jobs, Search, usable_threads
from .._support import DataError, Report
from .fitting import Posed
from .folds import ShockedFolds


def posed_for(posed: Posed, fold: Fold) -> Posed:
    """A forecast knows of no time after its origin, so its terms in time end there."""
    if fold.target < 0 or not posed.design.uses("time"):
        return posed
    try:
        design = known_until(posed.design, posed.observed, fold.origin)
    except DataError:
        # Too few times to place a curve's knots. The whole span's tell nothing of later states.
        terms: Any = posed.design.terms
        clock = replace(terms.clock, last=min(terms.clock.last, fold.origin))
        design = replace(posed.design, terms=replace(terms, clock=clock))
    return replace(posed, design=design, study=design.code(posed.observed))


def fold_blocks(
    posed: Posed, folds: Sequence[Fold], search: Search, floor: float, keep: bool
) -> list[Folds]:
    return [
        Folds(*block, search, floor, keep) for block in posed.design.code_folds(posed.study, folds)
    ]


def _jobs(
    posed: Posed, folds: Sequence[Fold], search: Search, floor: float, level: float | None
) -> Sequence[Jobs]:
    blocks = fold_blocks(posed, folds, search, floor, posed.design.shocks)
    return (
        [ShockedFolds(posed.design, posed.study, tuple(blocks), level)]
        if posed.design.shocks
        else blocks
    )


def _report(tell: Report, before: int, total: int, done: int, _: int) -> None:
    tell(before + done, total)


@dataclass(frozen=True, eq=False)
class RetimedFolds:
    """Folds of a design that uses time. Each forecast has a design of its own."""

    posed: Posed
    folds: tuple[Fold, ...]
    settings: tuple[Search, float, float | None]

    @property
    def count(self) -> int:
        return len(self.folds)

    def run(self, first: int, count: int, threads: int, tell: Report) -> Floats:
        rows: list[Floats] = []
        for forecasts, run in groupby(self.folds[first : first + count], lambda x: x.target >= 0):
            folds, done = list(run), sum(map(len, rows))
            if not forecasts:
                (jobs,) = _jobs(self.posed, folds, *self.settings)
                rows.append(jobs.run(0, len(folds), threads, partial(_report, tell, done, count)))
                continue
            pool = ThreadPoolExecutor(usable_threads(threads))
            try:
                for place, row in enumerate(pool.map(self._forecast, folds)):
                    rows.append(row)
                    tell(done + place + 1, count)
            finally:
                pool.shutdown(cancel_futures=True)
        return np.vstack(rows)

    def _forecast(self, fold: Fold) -> Floats:
        (jobs,) = _jobs(posed_for(self.posed, fold), [fold], *self.settings)
        return jobs.run(0, 1, 1, lambda done, total: None)


def fold_jobs(
    posed: Posed, folds: Sequence[Fold], search: Search, floor: float, level: float | None
) -> Sequence[Jobs]:
    """Their rows add up."""
    if posed.design.uses("time") and any(fold.target >= 0 for fold in folds):
        return [RetimedFolds(posed, tuple(folds), (search, floor, level))]
    return _jobs(posed, folds, search, floor, level)
