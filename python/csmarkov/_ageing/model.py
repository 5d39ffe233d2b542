"""A model of ageing cohorts, before it has seen data."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from .._arguments import one_of, real_number, whole_number
from .._csm import CSM, label_history
from .._data import AgeBand, Alignment, CrossSections, align
from .._data.ages import read_bands
from .._data.limits import MAX_AGE
from .._diagnostics import warn_of_doubts
from .._errors import DataError
from .._estimation import estimate
from .._penalties import check_strength
from .._problem import CodedModel, Data, check_data, has_sizes
from .._search import Search
from .._summary import describe_data
from .designs import Bands, Design
from .fit import AgeingFit
from .studies import chained_design, code_studies, joint_design, require_ages

_MAX_STEPS = 5_000
_COHORT_YEARS = (10.0, 5.0, 2.0)


def _is_supported(finer: AgeingFit, coarser: AgeingFit) -> bool:
    """Whether the F ratio is above 4: twice what AIC asks, as finer groups add much noise."""
    gain = 2 * (coarser.objective - finer.objective) / max(1.0, finer.diagnostics.dispersion)
    return gain > 4 * (finer.dof - coarser.dof)


@dataclass(frozen=True, init=False, repr=False)
class AgeingCohorts:
    """People who grow older, with a transition matrix for each age band.

    Parameters
    ----------
    model
        A `CSM`, whose memory, penalties and mask apply to every band. By default `CSM()`.
    method
        "joint" fits all bands in one likelihood: each birth cohort ages through the matrices, and a
        band's wave is the mixture of the cohorts then in it. "chained" is the paper's: it fits
        each band's trend over the years, and takes that for what happens to people as they age.
    smoothing
        For "joint": the strength, in units of log-likelihood, of a penalty on squared differences
        between neighbouring bands' matrices. Use it where the summary says that they are open.
    bands
        The bands that get a matrix, such as ["16-44", "45+"]. By default the data's own.
    cohort_years
        For "joint": cohorts born within about this many years share a starting distribution. By
        default 10, and then 5 and 2 as long as the fit improves clearly.
    max_age
        The oldest age in an open band such as "75+". Its cohorts are taken to be equally large.
    """

    model: CSM
    method: str
    smoothing: float
    _bands: tuple[AgeBand, ...] | None
    cohort_years: float | None
    max_age: int

    def __init__(
        self,
        model: CSM | None = None,
        method: str = "joint",
        *,
        smoothing: float = 0.0,
        bands: Iterable[Any] | None = None,
        cohort_years: float | None = None,
        max_age: int = 89,
    ) -> None:
        if not isinstance(model, CSM | None):
            raise DataError(f"model is a {type(model).__name__}; it must be a CSM, such as CSM()")
        listed = list(bands) if bands is not None and pd.api.types.is_list_like(bands) else []
        if bands is not None and not listed:
            raise DataError(f"bands is {bands!r}; it must be a list such as ['16-44', '45+']")
        vars(self).update(
            model=model or CSM(),
            method=one_of("method", method, ("joint", "chained")),
            smoothing=check_strength(smoothing, "smoothing"),
            _bands=read_bands(listed)[0] if listed else None,
            cohort_years=None
            if cohort_years is None
            else real_number("cohort_years", cohort_years, 1, 1000),
            max_age=whole_number("max_age", max_age, 0, MAX_AGE),
        )
        if self.smoothing and method == "chained":
            raise DataError("smoothing needs method='joint', since chained bands are fitted apart")

    @property
    def bands(self) -> tuple[Any, ...] | None:
        """The labels of the bands that were given, or None."""
        return None if self._bands is None else tuple(band.label for band in self._bands)

    def __repr__(self) -> str:
        smoothing = f", smoothing={self.smoothing:g}" if self.smoothing else ""
        return f"AgeingCohorts({self.model!r}, method={self.method!r}{smoothing})"

    def fit(
        self,
        data: Data,
        *more_data: Data,
        starts: int | str = "auto",
        solver: str = "auto",
        seed: int | None = 0,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> AgeingFit:
        """Fit to cross-sections by age, and any panels with ages. Options are as in `CSM.fit`."""
        search, checked = Search.checked(starts, solver, seed), check_data([data, *more_data])
        require_ages(checked)
        aligned = align(checked)
        self.model._code(checked, aligned)  # Refuses data that the mask rules out.
        self.model._warn_of_guessed_order(aligned)
        designs = iter(dict.fromkeys(self._designs(checked, aligned)))
        fit_design = partial(self._fit, checked, aligned, search, threads, progress)
        fit = fit_design(next(designs))
        for finer in map(fit_design, designs):
            if not _is_supported(finer, fit):
                break
            fit = finer
        warn_of_doubts(fit.diagnostics)
        return fit

    def _fit(
        self,
        data: tuple[Data, ...],
        aligned: Alignment,
        search: Search,
        threads: int | None,
        progress: bool | None,
        design: Design,
    ) -> AgeingFit:
        studies, model = code_studies(design, data, aligned), self._coded(aligned.states)
        histories = len(aligned.states) ** (model.memory + 1)

        def label_row(first_band: int, row: int) -> Hashable:
            band = design.ages.bands[first_band + row // histories]
            return band.label, label_history(row % histories, aligned.states, model.memory)

        sized = has_sizes(data)
        estimations = [
            estimate(study, model, sized, search, partial(label_row, place), threads, progress)
            for place, study in enumerate(studies)
        ]
        return AgeingFit(
            self, design, aligned.states, aligned.grid, estimations, describe_data(data), data
        )

    def _coded(self, states: Sequence[Hashable]) -> CodedModel:
        return replace(self.model._coded(states), smoothing=self.smoothing)

    def _designs(self, data: Sequence[Data], alignment: Alignment) -> list[Design]:
        """The candidates, from coarse to fine."""
        grid = alignment.grid
        surveyed = {item._bands for item in data if isinstance(item, CrossSections)}
        bands = self._bands or (surveyed.pop() if len(surveyed) == 1 else None)
        if bands is None:
            raise DataError(
                "the data do not have one set of age bands; choose those that get a matrix, as in "
                "AgeingCohorts(bands=['16-44', '45+'])"
            )
        if grid.size > _MAX_STEPS or not 1e-3 <= grid.step_in_years <= MAX_AGE:
            raise DataError(
                f"the data span {grid.size:,} steps of {grid.describe_step()}; ageing cohorts take "
                f"at most {_MAX_STEPS:,} steps, of a day to {MAX_AGE} years, and read bare numbers "
                "as years"
            )
        ages = Bands(bands, grid.step_in_years, self.max_age)
        if self.method == "chained":
            return [chained_design(ages, data, alignment)]
        design = joint_design(ages, data, alignment)
        candidates = [self.cohort_years] if self.cohort_years else _COHORT_YEARS
        return [design.grouped(grid.size, years) for years in candidates]
