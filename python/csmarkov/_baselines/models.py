"""Multinomial logistic regression on time, and the last wave carried forward."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .. import _core
from .._criteria import Likelihood
from .._data import Alignment, CrossSections, Panel, align
from .._diagnostics import Diagnostics
from .._errors import ConvergenceWarning, DataError, IdentificationWarning, warn
from .._problem import (
    CodedModel,
    CodedStudy,
    Data,
    Floats,
    check_data,
    code_study,
    compile_problem,
    has_sizes,
    sample_size,
)
from .._search import Search, check_threads
from .._summary import describe_data
from .._sweeps.jobs import BaselineKind
from .fits import BaselineFit, score_waves


class Baseline(ABC):
    _kind: ClassVar[BaselineKind]
    _title: ClassVar[str]
    #: Whether the fit is one by maximum likelihood, to which the criteria apply.
    _has_likelihood: ClassVar[bool]
    _doubt: ClassVar[str] = (
        "The data do not determine the coefficients: there is a single time, or a state is absent "
        "from all waves before or after some time, which sends its odds to infinity."
    )

    def fit(
        self,
        data: Data,
        *more_data: Data,
        starts: int | str = "auto",
        solver: str = "auto",
        seed: int | None = 0,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> BaselineFit:
        """Fit to cross-sections.

        The options are those of `CSM.fit`, so that models are interchangeable. They change nothing,
        because a baseline has a single optimum.
        """
        search = Search.checked(starts, solver, seed)
        check_threads(threads)
        fit = self._fit(check_data([data, *more_data]), search)
        if not fit.converged:
            warn("The regression did not converge.", ConvergenceWarning)
        if not fit.diagnostics.identified:
            warn(self._doubt, IdentificationWarning)
        return fit

    def _fit(
        self,
        data: tuple[Data, ...],
        search: Search,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> BaselineFit:
        aligned = align(data)
        study, kind = self._code(data, aligned)
        (row,) = _core.fit_baseline(compile_problem(study, CodedModel()), kind)
        times = np.array([wave.time for wave in study.waves])
        shares = self._shares(row[:-1].reshape(1, -1, study.states), times, times)[0]
        divergence, loglik, _ = score_waves(study, shares)
        dof, constraints = 2 * (study.states - 1), len(times) * (study.states - 1)
        if not self._has_likelihood:
            divergence, loglik, dof = math.nan, math.nan, len(set(times)) * (study.states - 1)
        sized, size = has_sizes(data), sample_size(study)
        likelihood = Likelihood(loglik, divergence, 0.0, divergence, dof, size, sized)
        spare = max(constraints - dof, 0)
        diagnostics = Diagnostics(
            converged=bool(row[-1] == 0),
            identified=self._is_determined(study, times),
            parameters=dof,
            constraints=constraints,
            dispersion=2 * divergence / spare if sized and spare else math.nan,
            residual_dof=float(spare),
        )
        return BaselineFit(
            self,
            aligned.states,
            aligned.grid,
            times.tolist(),
            row[:-1],
            likelihood,
            diagnostics,
            describe_data(data),
            data,
        )

    def _code(self, data: Sequence[Data], alignment: Alignment) -> tuple[CodedStudy, BaselineKind]:
        for item in data:
            if not isinstance(item, CrossSections):
                advice = "panel.cross_sections()" if isinstance(item, Panel) else "CrossSections"
                raise DataError(
                    f"{self!r} describes cross-sections only. Its likelihood is of other data than "
                    f"that of a {type(item).__name__}, and the two cannot be ranked; use {advice} "
                    "for every model"
                )
        return code_study(data, alignment), self._kind

    def _is_determined(self, study: CodedStudy, times: np.ndarray) -> bool:
        return True

    @abstractmethod
    def _shares(self, parameters: Floats, wave_times: np.ndarray, times: np.ndarray) -> Floats:
        """From replicates x parameters x states to replicates x times x states."""


@dataclass(frozen=True)
class MLR(Baseline):
    """Multinomial logistic regression on time: each state's log odds follow a straight line.

    It is the usual way to extrapolate surveys, and ends with everyone in one state.
    """

    _kind = BaselineKind.LOGISTIC
    _title = "Multinomial logistic regression on time"
    _has_likelihood = True

    def _is_determined(self, study: CodedStudy, times: np.ndarray) -> bool:
        # The estimate is finite unless some time separates the states into earlier and later ones.
        seen = np.array([wave.counts for wave in study.waves]) > 0
        if not seen.any(axis=0).all():
            return False
        spans = sorted((times[column].min(), times[column].max()) for column in seen.T)
        firsts, lasts = np.array(spans).T
        return bool((firsts[1:] < np.maximum.accumulate(lasts)[:-1]).all())

    def _shares(self, parameters: Floats, wave_times: np.ndarray, times: np.ndarray) -> Floats:
        scores = parameters[:, :1] + parameters[:, 1:] * times[:, None]
        with np.errstate(under="ignore"):
            odds = np.exp(scores - scores.max(axis=2, keepdims=True))
            return np.asarray(odds / odds.sum(axis=2, keepdims=True))


@dataclass(frozen=True)
class LastWave(Baseline):
    """The latest survey's shares, carried forward: the forecast that a model has to beat.

    It has no likelihood, so only held-out waves can judge it.
    """

    _kind = BaselineKind.LAST_WAVE
    _title = "The last wave carried forward"
    _has_likelihood = False

    def _shares(self, parameters: Floats, wave_times: np.ndarray, times: np.ndarray) -> Floats:
        order = np.argsort(wave_times)
        return parameters[:, order[np.searchsorted(wave_times[order], times, side="right") - 1]]
