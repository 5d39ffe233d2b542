"""Scores forecasts made several steps ahead."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from .._arguments import whole_number
from .._atomic import FilePath
from .._data import label_index
from .._data.limits import MAX_STEPS
from .._errors import DataError
from .._problem import Data, check_data, has_sizes
from .._search import Search
from .._summary import Reported, Summary, make_summary
from .._sweeps.runner import Runner
from .plans import forecasts
from .validation import Models, Validation, name_models


class Backtest(Reported):
    """What `backtest` returns. An error is a wave's weighted divergence, or a panel's log loss."""

    def __init__(
        self, validation: Validation, horizon: int, folds: pd.DataFrame, notes: tuple[str, ...]
    ) -> None:
        self._validation, self._horizon, self._folds, self._notes = (
            validation,
            horizon,
            folds,
            notes,
        )

    @property
    def errors(self) -> pd.DataFrame:
        """The error of each model (columns) at each time that was forecast (rows)."""
        by_model = self._validation.by_model(self._folds)
        times = label_index([held[0] for held in by_model[0]["held_out"]], "time")
        errors = self._folds["error"].to_numpy().reshape(len(by_model), -1).T
        return pd.DataFrame(errors, times, label_index(self._validation.names, "model"), copy=True)

    @property
    def table(self) -> pd.DataFrame:
        """A row a model: its total and median error, and the share of times at which it is best."""
        errors = self.errors
        wins = errors.eq(errors.min(axis=1), axis=0).mean()
        return pd.DataFrame({"error": errors.sum(), "median": errors.median(), "wins": wins})

    @property
    def folds(self) -> pd.DataFrame:
        """A row for each model and time, as in `Comparison.folds`."""
        return self._folds.drop(columns=["criterion", "repeat"])

    @property
    def notes(self) -> tuple[str, ...]:
        """What to read with care."""
        return self._notes

    def best(self) -> Hashable:
        """The name of the model with the least total error."""
        return self._validation.names[int(self.table["error"].argmin())]

    def summary(self) -> Summary:
        """The table and the notes."""
        step = self._validation.alignment.grid.describe_step()
        facts = {
            "Horizon": f"at least {self._horizon} step(s) of {step}",
            "Forecasts": self._validation.describe_effort(self._folds),
        }
        return make_summary("Backtest", facts, self._notes, {"Errors": self.table}, decimals=2)


def backtest(
    models: Models,
    data: Data,
    *more_data: Data,
    horizon: int = 1,
    min_waves: int = 2,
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
    starts
        The search of each fit, as in `CSM.fit`.
    floor, seed, threads, executor, checkpoint, progress
        As for `compare`.
    """
    named, checked = name_models(models), check_data([data, *more_data])
    steps = whole_number("horizon", horizon, 1, MAX_STEPS)
    least = whole_number("min_waves", min_waves, 1, MAX_STEPS)
    runner = Runner.checked(threads, executor, checkpoint, progress, seed)
    validation = Validation.of(named, checked, Search.checked(starts, "auto", seed), floor)
    plan = forecasts(validation.study, steps, least, validation.search.seed)
    if not plan.folds:
        raise DataError(f"{plan.note} Lower horizon or min_waves")
    folds = validation.run({"backtest": plan}, runner)
    notes = validation.report_troubles(folds)
    if not has_sizes(checked):
        notes.append("The data have no sample sizes, so each wave counts as 1,000 respondents.")
    return Backtest(validation, steps, folds, tuple(notes))
