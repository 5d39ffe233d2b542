"""Fitted baselines, and their bootstrap."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .. import plots
from .._arguments import check_result_size
from .._criteria import Likelihood
from .._data import Alignment, TimeGrid
from .._diagnostics import Diagnostics, describe_dispersion
from .._estimation import report_impossible
from .._fitted import Fitted
from .._indexes import state_index
from .._intervals.draws import Refitted
from .._intervals.interval import Interval
from .._intervals.resampling import Refit, Resampled
from .._problem import CodedStudy, Data, Floats
from .._summary import Summary, list_facts, make_summary

if TYPE_CHECKING:
    from .models import Baseline


def score_waves(study: CodedStudy, shares: Floats) -> tuple[float, float, float]:
    """The divergence and log-likelihood of waves x states, and the count given no probability."""
    counts = np.array([wave.counts for wave in study.waves])
    seen = (counts > 0) & (shares > 0)
    observed = (counts / counts.sum(axis=1, keepdims=True))[seen]
    with np.errstate(under="ignore"):
        loglik = float((counts[seen] * np.log(shares[seen])).sum())
        divergence = float((counts[seen] * np.log(observed)).sum()) - loglik
    return max(divergence, 0.0), loglik, float(counts[shares <= 0].sum())


class BaselineBootstrap(Refitted):
    """What a baseline's `bootstrap` returns. `level` and `band` are as in `Bootstrap`."""

    def __init__(self, fit: BaselineFit, resampled: Resampled) -> None:
        super().__init__(resampled)
        self._fit = fit
        (self._parameters,) = resampled.parameters

    def forecast(
        self, until: Any = None, level: float = 0.95, band: str = "pointwise"
    ) -> Interval[pd.DataFrame]:
        """Bounds on the population's shares."""
        estimate = self._fit.forecast(until)
        drawn = self._fit._shares(self._parameters, np.arange(len(estimate)))
        return self._interval(estimate, drawn, level, band)

    def forecasts(self, until: Any = None) -> Floats:
        """Every replicate's forecast: replicates x times x states."""
        return self._fit._shares(self._parameters, np.arange(self._fit._grid.stop(until)))


class BaselineFit(Fitted[BaselineBootstrap]):
    """What `MLR.fit` and `LastWave.fit` return. A baseline has no transitions, only shares."""

    def __init__(
        self,
        model: Baseline,
        states: Sequence[Hashable],
        grid: TimeGrid,
        wave_times: Sequence[int],
        parameters: Floats,
        likelihood: Likelihood,
        diagnostics: Diagnostics,
        data_description: str,
        data: tuple[Data | str, ...],
    ) -> None:
        self._model, self._states, self._grid = model, tuple(states), grid
        self._wave_times, self._parameters = np.array(wave_times, dtype=np.int64), parameters
        self._likelihood, self._diagnostics = likelihood, diagnostics
        self._data_description, self._data = data_description, data

    plot = plots.forecast

    @property
    def model(self) -> Baseline:
        """The model that was fitted."""
        return self._model

    @property
    def coefficients(self) -> pd.DataFrame:
        """Of an `MLR`: each state's log odds against the first, at the first time and per step."""
        if not self._model._has_likelihood:
            raise AttributeError(f"{self._model!r} has no coefficients")
        rows = pd.Index(["intercept", "slope"])
        return pd.DataFrame(self._parameters.reshape(2, -1).copy(), rows, state_index(self._states))

    def forecast(self, until: Any = None) -> pd.DataFrame:
        """The share of each state (columns) at every step from the first time (rows)."""
        stop = self._grid.stop(until)
        shares = self._shares(self._parameters[None], np.arange(stop))[0]
        return pd.DataFrame(shares, self._grid.labels(stop), state_index(self._states))

    def summary(self) -> Summary:
        """The data, the fit's health in plain words, and any coefficients."""
        facts = list_facts(self, self._data_description, self._states, self._grid)
        if not self._model._has_likelihood:
            described = {name: facts[name] for name in ("Data", "States", "Times")}
            return make_summary(self._model._title, described, [], {})
        health = ["Converged." if self.converged else "Not converged."]
        health += [self._model._doubt] * (not self.diagnostics.identified)
        health += filter(None, [describe_dispersion(self.diagnostics)])
        caption = "Log odds against the first state, at the first time and per step"
        return make_summary(self._model._title, facts, health, {caption: self.coefficients})

    def _shares(self, parameters: Floats, times: np.ndarray) -> Floats:
        check_result_size(len(parameters) * len(times) * len(self._states))
        by_state = parameters.reshape(len(parameters), -1, len(self._states))
        return self._model._shares(by_state, self._wave_times, times)

    def _score(self, data: Sequence[Data], alignment: Alignment) -> float:
        study, _ = self._model._code(data, alignment)
        times = np.array([wave.time for wave in study.waves])
        divergence, _, impossible = score_waves(
            study, self._shares(self._parameters[None], times)[0]
        )
        return report_impossible(divergence, impossible)

    def _refits(self) -> list[Refit]:
        return [Refit(*self._model._code(*self._aligned_data("the bootstrap")))]

    def _wrap(self, resampled: Resampled) -> BaselineBootstrap:
        return BaselineBootstrap(self, resampled)
