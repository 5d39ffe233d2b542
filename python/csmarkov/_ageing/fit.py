"""A fitted model of ageing cohorts."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from .. import plots
from .._data import Alignment, Panel, TimeGrid
from .._diagnostics import describe_health
from .._estimation import Estimation, report_impossible
from .._fitted import Fitted
from .._intervals.resampling import Refit, Resampled
from .._problem import CodedModel, Data, compile_problem
from .._sampler import AgeingSampler
from .._summary import Summary, list_facts, make_summary
from .bootstrap import AgeingBootstrap
from .designs import Design, Joint
from .pooling import pool_diagnostics, pool_likelihoods
from .process import AgeingProcess
from .studies import code_studies

if TYPE_CHECKING:
    from .model import AgeingCohorts


class AgeingFit(Fitted[AgeingBootstrap]):
    """What `AgeingCohorts.fit` returns: a matrix for each age band, and the cohorts that follow."""

    def __init__(
        self,
        model: AgeingCohorts,
        design: Design,
        states: Sequence[Hashable],
        grid: TimeGrid,
        estimations: Sequence[Estimation],
        data_description: str,
        data: tuple[Data | str, ...],
    ) -> None:
        self._model, self._states, self._grid = model, tuple(states), grid
        self._estimations = tuple(estimations)
        parameters = [estimation.parameters[None] for estimation in estimations]
        self._process = AgeingProcess.of(design, states, model.model.memory, grid, parameters)
        self._likelihood = pool_likelihoods([part.likelihood for part in estimations])
        self._diagnostics = pool_diagnostics([part.diagnostics for part in estimations])
        self._data_description, self._data = data_description, data

    plot = plots.cohorts

    @property
    def model(self) -> AgeingCohorts:
        """The model that was fitted."""
        return self._model

    @property
    def memory(self) -> int:
        """How many states before the latest affect the next."""
        return self._process.memory

    @property
    def transitions(self) -> dict[Hashable, pd.DataFrame]:
        """Each age band's matrix, youngest first. It moves those in the band before a step."""
        return self._process.matrix_frames()

    def cohort(self, age: Any, time: Any = None, until: Any = None) -> pd.DataFrame:
        """The share of each state (columns) among people who grow older (rows are times).

        Parameters
        ----------
        age : number, or band such as "30-34"
            Their age at `time`.
        time, until : time, optional
            By default the first and last waves.
        """
        return self._process.cohort_frame(self._process.follow(age, time, until))

    def forecast(self, until: Any = None) -> pd.DataFrame:
        """The share of each state (columns) by time and age band (rows), as surveys see it."""
        return self._process.population_frame(self._grid.stop(until))

    def sampler(self, time: Any = None) -> AgeingSampler:
        """An `AgeingSampler`, whose `start` draws from each band's population at `time`."""
        return self._process.sampler(time)

    def summary(self) -> Summary:
        """The data, the fit's health in plain words, and the matrices."""
        facts = list_facts(self, self._data_description, self._states, self._grid)
        facts["Ages"] = ", ".join(map(str, self._process.design.ages.labels))
        tables = {f"Ages {label}": matrix for label, matrix in self.transitions.items()}
        health = describe_health(self.diagnostics) + self._assumptions()
        return make_summary(repr(self._model), facts, health, tables)

    def _assumptions(self) -> list[str]:
        design = self._process.design
        if isinstance(design, Joint):
            oldest = design.ages.bands[-1]
            end = f", and {oldest.label} to end at {design.ages.span(oldest)[1] - 1}"
            end *= oldest.high is None
            return [
                f"Cohorts start from {design.initials} distributions; future entrants take the "
                f"latest. A band's cohorts are taken to be equally large{end}."
            ]
        notes = ["Each matrix describes its band's trend over the years, which is not ageing."]
        if any(isinstance(item, Panel | str) for item in self._data):
            notes.append("A panel's moves from one band into the next are not used.")
        return notes

    def _score(self, data: Sequence[Data], alignment: Alignment) -> float:
        studies = code_studies(self._process.design, data, alignment)
        scores = [
            compile_problem(study, CodedModel(self.memory)).score(estimation.parameters)
            for study, estimation in zip(studies, self._estimations, strict=True)
        ]
        return report_impossible(
            sum(x.objective for x in scores), sum(x.impossible for x in scores)
        )

    def _refits(self) -> list[Refit]:
        studies = code_studies(self._process.design, *self._aligned_data("the bootstrap"))
        model = self._model._coded(self._states)
        return [
            Refit(study, model, estimation.optima)
            for study, estimation in zip(studies, self._estimations, strict=True)
        ]

    def _wrap(self, resampled: Resampled) -> AgeingBootstrap:
        return AgeingBootstrap(self, resampled)
