"""Models of the shares alone, which show whether a Markov model earns its keep."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

from .. import plots
from .._data import Observations, TimeGrid
from .._design import Design, Population, state_index
from .._engine import CarriedForward, Curve, Diagnostics, Estimation, Likelihood, Logistic
from .._inference import BaselineBootstrap
from .._results import Fitted
from .._saving import Json
from .._saving.format_1 import read_numbers, read_record, write_record
from .._support import Unavailable
from .fit import Fit
from .model import Model, Restored


class BaselineFit(Fit["Baseline", BaselineBootstrap]):
    """What `MLR.fit` and `LastWave.fit` return. A baseline has no transitions, only shares."""

    _BOOTSTRAP = BaselineBootstrap
    _LACKS: ClassVar = {
        "profile delta posterior": "a baseline's intervals come from bootstrap()",
        "transition transitions initial simulate sampler": "a baseline has only shares; fit a CSM",
        "flows net_transition scenario decode": "a baseline has no moves between states; fit a CSM",
        "at rates": "a baseline has no moves or groups; fit a CSM",
        "project life_expectancy": "that needs deaths, and a baseline has only shares",
        "coefficients": "of the baselines, only an MLR has them",
    }
    plot = plots.forecast

    @property
    def coefficients(self) -> pd.DataFrame:
        """Of an `MLR`: each state's log odds against the first, at the first time and per step."""
        if not (terms := self._model._TERMS):
            raise Unavailable
        values = self._ensemble.parameters.reshape(len(terms), -1)
        return pd.DataFrame(values, pd.Index(terms), state_index(self.states), copy=True)

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        caption = "Log odds against the first state, at the first time and per step"
        return {caption: self.coefficients} if self._model._TERMS else {}


class Baseline(Model[BaselineFit]):
    _FIT = BaselineFit
    _LAW: ClassVar[type[Curve]]
    _TITLE: ClassVar[str]
    #: The rows of its parameters; without any, they are the waves.
    _TERMS: ClassVar[tuple[str, ...]] = ()

    def _title(self) -> str:
        return self._TITLE

    def _design(self, observed: Observations) -> Design:
        times = tuple(time for table in observed.tables for time in table.times.tolist())
        return Design(observed.states, observed.grid, self._LAW(wave_times=times), Population())

    def _write(self, fitted: Fitted) -> Json:
        return {
            "wave_steps": fitted.design.law.wave_times,
            "parameters": fitted.parameters.reshape(-1, len(fitted.design.states)).tolist(),
            "likelihood": write_record(fitted.likelihood),
            "diagnostics": write_record(fitted.diagnostics),
        }

    @classmethod
    def _read(cls, saved: Json, states: tuple[Hashable, ...], grid: TimeGrid) -> Restored:
        times = tuple(map(int, saved["wave_steps"]))
        if min(times) != 0 or max(times) != grid.size - 1:
            raise ValueError("wave_steps must run from the first time to the last")
        shape = len(cls._TERMS or times), len(states)
        estimation = Estimation(
            read_numbers("parameters", saved["parameters"], shape).ravel(),
            read_record(Likelihood, saved["likelihood"]),
            read_record(Diagnostics, saved["diagnostics"]),
        )
        return cls(), Design(states, grid, cls._LAW(wave_times=times), Population()), [estimation]


@dataclass(frozen=True)
class MLR(Baseline):
    """Multinomial logistic regression on time: each state's log odds follow a straight line.

    It is the usual way to extrapolate surveys, and ends with everyone in one state.
    """

    _KIND, _LAW, _TERMS = "mlr", Logistic, ("intercept", "slope")
    _TITLE = "Multinomial logistic regression on time"


@dataclass(frozen=True)
class LastWave(Baseline):
    """The latest survey's shares, carried forward: the forecast that a model has to beat.

    It has no likelihood, so only held-out waves can judge it.
    """

    _KIND, _LAW, _TITLE = "last_wave", CarriedForward, "The last wave carried forward"
