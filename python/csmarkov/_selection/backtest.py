"""Scores forecasts made several steps ahead."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from .. import plots
from .._data import MAX_STEPS, Data, Observations, label_index
from .._engine import Runner, Search
from .._support import DataError, FilePath, Noted, Summary, check_level, make_summary, whole_number
from .plans import forecasts
from .validation import Models, Validation, name_models


class Backtest(Noted):
    """What `backtest` returns. An error is a wave's weighted divergence, or a panel's log loss."""

    _SOURCE = "backtest(models, data)"
    _validation: Validation
    _horizon: int
    _level: float
    _folds: pd.DataFrame
    plot = plots.backtest

    @property
    def errors(self) -> pd.DataFrame:
        """The error of each model (columns) at each time that was forecast (rows)."""
        return self._by_time("error")

    @property
    def table(self) -> pd.DataFrame:
        """A row a model: its total and median error, and the share of times at which it is best.

        If any model is `Shocks`, `coverage` is the part of later shares that its intervals held.
        """
        errors = self.errors
        wins = errors.eq(errors.min(axis=1), axis=0).mean()
        table = pd.DataFrame({"error": errors.sum(), "median": errors.median(), "wins": wins})
        if "covered" in self._folds:
            table["coverage"] = self._by_time("covered").sum() / self._by_time("shares").sum()
        return table

    @property
    def folds(self) -> pd.DataFrame:
        """A row for each model and time, as in `Comparison.folds`.

        If any model is `Shocks`, it counts the `shares` that were predicted, and those `covered`.
        """
        return self._folds.drop(columns=["criterion", "repeat"])

    def best(self) -> Hashable:
        """Name the model with the least total error.

        Returns
        -------
        name
            A tie goes to the one listed first.
        """
        return self._validation.names[int(self.table["error"].argmin())]

    def _by_time(self, column: str) -> pd.DataFrame:
        values = self._folds[column].to_numpy().reshape(len(self._validation.names), -1).T
        times = label_index([held[0] for held in self._folds["held_out"][: len(values)]], "time")
        return pd.DataFrame(values, times, label_index(self._validation.names, "model"), copy=True)

    def _report(self) -> Summary:
        step = self._validation.observed.grid.describe_step()
        facts = {
            "Horizon": f"at least {self._horizon} step(s) of {step}",
            "Forecasts": self._validation.describe_effort(self._folds),
        }
        if "covered" in self._folds:
            facts["Coverage"] = f"of {100 * self._level:g}% prediction intervals"
        return make_summary("Backtest", facts, self._notes, {"Errors": self.table}, decimals=2)


def backtest(
    models: Models,
    data: Data,
    *more_data: Data,
    horizon: int = 1,
    min_waves: int = 2,
    level: float = 0.95,
    starts: int | str = "auto",
    floor: float = 1e-12,
    seed: int | None = 0,
    threads: int | None = None,
    executor: Any = None,
    checkpoint: FilePath | None = None,
    progress: bool | None = None,
) -> Backtest:
    """Forecast each wave from the data at least `horizon` steps before it, and score the error.

    Parameters
    ----------
    models, data, *more_data
        As for `compare`.
    horizon
        In steps. At 1 this is TSCV. A person in a panel is forecast from their own past.
    min_waves
        The fewest waves to forecast from. Raise it, or the total is ruled by the first forecasts,
        whose parameters outnumber their data.
    level
        Of the intervals whose coverage is counted, for `Shocks` models.
    starts
        The search of each fit, as in `CSM.fit`.
    floor, seed, threads, executor, checkpoint, progress
        As for `compare`.

    Returns
    -------
    Backtest
        Its `table` has each model's total, and `errors` that of each time. `plot` draws them.

    Examples
    --------
    >>> cm.backtest([cm.MLR(), cm.LastWave()], cm.datasets.party(), horizon=5).best()
    'LastWave()'
    """
    named, observed = name_models(models), Observations.of([data, *more_data])
    steps = whole_number("horizon", horizon, 1, MAX_STEPS)
    least = whole_number("min_waves", min_waves, 1, MAX_STEPS)
    level = check_level(level)
    runner = Runner.checked(threads, executor, checkpoint, progress, seed)
    validation = Validation.of(named, observed, Search.checked(starts, "auto", seed), floor)
    plan = forecasts(validation.study, steps, least, validation.search.seed)
    if not plan.folds:
        raise DataError(f"{plan.note} Lower horizon or min_waves")
    folds = validation.run({"backtest": plan}, runner, level)
    notes = validation.report_troubles(folds)
    if not observed.sized:
        notes.append("The data have no sample sizes, so each wave counts as 1,000 respondents.")
    made = {"validation": validation, "horizon": steps, "level": level, "folds": folds}
    return Backtest._of(**made, notes=tuple(notes))
