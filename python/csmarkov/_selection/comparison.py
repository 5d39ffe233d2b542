"""The result of comparing models."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .. import plots
from .._arguments import whole_number
from .._baselines.fits import BaselineFit
from .._chain import MarkovChain
from .._data import label_index
from .._errors import DataError
from .._fit import CSMFit
from .._summary import Reported, Summary, describe_data, make_summary
from .plans import Plan
from .validation import Validation


class Comparison(Reported):
    """What `compare` returns. Lower is better, and NaN means that a criterion does not apply."""

    def __init__(
        self,
        fits: Mapping[Hashable, CSMFit | BaselineFit],
        criteria: tuple[str, ...],
        validation: Validation,
        plans: Mapping[str, Plan],
        folds: pd.DataFrame,
        notes: tuple[str, ...],
    ) -> None:
        self._fits, self._criteria, self._validation = dict(fits), criteria, validation
        self._plans, self._folds, self._notes = dict(plans), folds, notes

    plot = plots.selection

    @property
    def table(self) -> pd.DataFrame:
        """A row a model: its free parameters, its objective, and each criterion."""
        fits = self._fits.values()
        columns: dict[str, Any] = {
            "dof": [fit.dof for fit in fits],
            "objective": [fit.objective for fit in fits],
        }
        for criterion in self._criteria:
            if criterion in self._plans:
                columns[criterion] = self._totals(criterion).mean(axis=1)
            else:
                columns[criterion] = [getattr(fit, criterion) for fit in fits]
        return pd.DataFrame(columns, self._index())

    @property
    def deltas(self) -> pd.DataFrame:
        """The paper's table: each criterion less its best value, beside `dof` and `objective`."""
        table = self.table
        for criterion in self._criteria:
            scores = table[criterion]
            table[criterion] = scores - scores[np.isfinite(scores)].min()
        return table

    @property
    def repeats(self) -> pd.DataFrame:
        """The total kFCV error of each model (rows) in each repeat (columns)."""
        if "kfcv" not in self._plans:
            raise DataError("only kfcv has repeats, and it was not among the criteria")
        totals = self._totals("kfcv")
        return pd.DataFrame(totals, self._index(), pd.RangeIndex(totals.shape[1], name="repeat"))

    @property
    def spread(self) -> pd.DataFrame:
        """How kFCV varies over the repeats, and the share of them that each model wins."""
        totals = self.repeats
        with np.errstate(invalid="ignore"):
            statistics = totals.agg(["mean", "std", "min", "median", "max"], axis=1)
        return statistics.assign(wins=(totals == totals.min()).mean(axis=1))

    @property
    def folds(self) -> pd.DataFrame:
        """A row for each model and fold.

        It gives the times held out, the last time known to a forecast (`origin`), the error, the
        held-out observations of probability zero (`impossible`), convergence and the starts run.
        """
        return self._folds.copy()

    @property
    def fits(self) -> dict[Hashable, CSMFit | BaselineFit]:
        """Each model's fit to all the data."""
        return dict(self._fits)

    @property
    def notes(self) -> tuple[str, ...]:
        """Where a criterion does not apply, and what to read with care."""
        return self._notes

    def best(self, criterion: str) -> Hashable:
        """The name of the model with the least value. A tie goes to the one listed first."""
        if not isinstance(criterion, str) or criterion.lower() not in self._criteria:
            raise DataError(f"criterion is {criterion!r}; this comparison has {self._criteria}")
        scores = self.table[criterion.lower()].to_numpy()
        if not np.isfinite(scores).any():
            raise DataError(f"no model has a finite {criterion}. {' '.join(self._notes)}")
        return self._validation.names[int(np.nanargmin(scores))]

    def fold_fit(self, model: Hashable, criterion: str, fold: int, repeat: int = 0) -> MarkovChain:
        """The chain that a fold fitted, to see why its error is large. It is fitted again."""
        if model not in self._fits:
            raise DataError(f"model is {model!r}; this comparison has {list(self._fits)}")
        plan = self._plans.get(criterion)
        if plan is None or not plan.folds:
            raise DataError(f"this comparison has no folds for the criterion {criterion!r}")
        each = len(plan.folds) // plan.repeats
        first = each * whole_number("repeat", repeat, 0, plan.repeats - 1)
        return self._validation.refit(
            model, plan.folds[first + whole_number("fold", fold, 0, each - 1)]
        )

    def summary(self) -> Summary:
        """The differences from the best model, the spread of kFCV, and the notes."""
        facts = {"Data": describe_data(next(iter(self._fits.values())).data)}
        tables = {"Differences from the best model": self.deltas}
        if len(self._folds):
            facts["Folds"] = self._validation.describe_effort(self._folds)
        if self._plans.get("kfcv", Plan()).repeats > 1:
            tables[f"kFCV over {self._plans['kfcv'].repeats} repeats"] = self.spread
        return make_summary("Comparison of models", facts, self._notes, tables, decimals=2)

    def _index(self) -> pd.Index[Any]:
        return label_index(self._fits, "model")

    def _totals(self, criterion: str) -> np.ndarray:
        """Models x repeats."""
        plan = self._plans[criterion]
        if not plan.folds:
            return np.full((len(self._fits), 1), np.nan)
        errors = self._folds["error"][self._folds["criterion"] == criterion].to_numpy()
        return np.asarray(errors.reshape(len(self._fits), plan.repeats, -1).sum(axis=2))
