"""The jobs that fit and score the folds of any design."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from .._data import Floats
from .._design import Design, removable_waves
from .._engine import CodedStudy, CodedWave, Fold, Folds, Labels
from .._results import Ensemble, Outlook, bands_of, mark
from .._support import Report

#: Folds between two reports of progress.
_BATCH = 64
_WIDTH = len(Folds.COLUMNS)


def refitted(design: Design, study: CodedStudy, fold: Fold, rows: list[Floats]) -> Ensemble:
    """From each block's row of a fold that kept its parameters."""
    chosen = design.candidates(study, fold)[int(rows[0][Folds.COLUMNS.index("grouping")])]
    parameters = chosen.join([row[None, _WIDTH:] for row in rows])
    if chosen.law.curve is None:
        parameters = parameters[:, : chosen.markov().size(len(design.states))]
    return Ensemble(replace(chosen, shocks=False), parameters)


@dataclass(frozen=True, eq=False)
class ShockedFolds:
    """Fits the model beneath, and scores the waves by their prediction in place of its curve.

    A row is that of `Folds`, and then the `EXTRA` columns, for an interval at `level`.
    """

    EXTRA: ClassVar = ("covered", "shares")
    design: Design
    study: CodedStudy
    #: These keep their parameters.
    blocks: tuple[Folds, ...]
    level: float | None

    @property
    def count(self) -> int:
        return self.blocks[0].count

    def run(self, first: int, count: int, threads: int, tell: Report) -> Floats:
        batches = [np.empty((0, _WIDTH + len(self.EXTRA)))]
        for done in range(0, count, _BATCH):
            tell(done, count)
            batches.append(self._run_batch(first + done, min(_BATCH, count - done), threads))
        return np.vstack(batches)

    def _run_batch(self, first: int, count: int, threads: int) -> Floats:
        blocks = [x.run(first, count, threads, lambda done, total: None) for x in self.blocks]
        totals = np.sum([x[:, :_WIDTH] for x in blocks], axis=0)
        sums = dict(zip(Folds.COLUMNS, totals.T, strict=True))
        trials, bands, labels = [], bands_of(self.study.waves), Labels.of(self.study)
        for place, fold in enumerate(self.blocks[0].folds[first : first + count]):
            base = refitted(self.design, self.study, fold, [x[place] for x in blocks])
            training, held_out = self._split(fold)
            spare = sums["residual_dof"][place]
            trials.append(
                (Outlook(base, training, bands, self.study.sized, spare, labels), held_out)
            )
        marks = np.array(mark(trials, labels, self.blocks[0].floor, self.level, threads))
        sums["error"] = sums["panel_error"] + marks[:, 0]
        sums["impossible"] = sums["panel_impossible"] + marks[:, 1]
        sums["converged"] = sums["converged"] == len(blocks)
        return np.column_stack([*sums.values(), marks[:, 2:]])

    def _split(self, fold: Fold) -> tuple[list[CodedWave], list[CodedWave]]:
        waves = self.study.waves
        if fold.target >= 0:
            known = [x for x in waves if x.time <= fold.origin]
            return known, [x for x in waves if x.time == fold.target]
        removable = removable_waves(self.study)
        held = [index for time in fold.times for index in removable[time]]
        return [x for i, x in enumerate(waves) if i not in held], [waves[i] for i in held]
