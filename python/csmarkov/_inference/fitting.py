"""Fits any design."""

from dataclasses import dataclass, replace
from typing import Any

from .._data import Observations
from .._design import Coefficients, Design
from .._engine import CodedStudy, Search, check_threads, is_supported
from .._results import Fitted, cautions_of, warn_of_levels, with_constancy, with_shocks
from .._support import LongFitNotice, progress_bar


@dataclass(frozen=True, eq=False)
class Posed:
    """A design, and data that it has accepted and coded."""

    design: Design
    observed: Observations
    study: CodedStudy

    def solve(self, search: Search, threads: int | None, progress: bool | None) -> Fitted:
        """Takes each finer candidate as long as the fit improves clearly."""
        warn_of_levels(self.design, self.observed)
        count, candidates = check_threads(threads), self.design.candidates(self.study)
        searches = min(len(candidates), 2) * len(self.design.block_laws)
        notice = LongFitNotice(searches, is_silent=progress is False)
        fits = (self._estimate(design, search, count, progress, notice) for design in candidates)
        best = next(fits)
        for finer in fits:
            before, after = (
                x.design.markov().free_parameters(self.study.states) for x in (best, finer)
            )
            gain, further = best.likelihood.objective - finer.likelihood.objective, after - before
            if not is_supported(gain, further, finer.diagnostics.dispersion):
                break
            best = finer
        if cautions := cautions_of(best, self.observed, self.study):
            first, *others = best.estimations
            health = replace(first.diagnostics, cautions=cautions)
            best = replace(best, estimations=(replace(first, diagnostics=health), *others))
        return with_shocks(with_constancy(best, self.observed, self.study))

    def _estimate(
        self, design: Design, search: Search, threads: int, show: bool | None, notice: LongFitNotice
    ) -> Fitted:
        estimations, coefficients = [], Coefficients.of(design) if design.has_effects else None
        for place, (study, law) in enumerate(design.blocks(self.study)):
            asked = replace(law, contrasts=coefficients.contrasts) if coefficients else law
            with progress_bar("fit", " starts", show) as report:
                found = asked.estimate(study, search, threads, report, notice)
            found = coefficients.name_undetermined(found) if coefficients else found
            rows: Any = found.diagnostics.uninformed
            if labels := tuple(design.row_label(place * design.shape[1] + row) for row in rows):
                found = replace(found, diagnostics=replace(found.diagnostics, uninformed=labels))
            estimations.append(found)
        return Fitted.of(design, estimations, self.observed.describe(), self.observed.data)
