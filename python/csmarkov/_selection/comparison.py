"""The result of comparing models."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from .. import plots
from .._data import Index, label_index
from .._support import DataError, Noted, Summary, make_summary, whole_number
from .plans import Plan
from .validation import Validation


class Comparison(Noted):
    """What `compare` returns. Lower is better, and NaN means that a criterion does not apply."""

    _SOURCE = "compare(models, data)"
    _fits: dict[Hashable, Any]
    _criteria: tuple[str, ...]
    _validation: Validation
    _plans: dict[str, Plan]
    _folds: pd.DataFrame
    plot = plots.selection

    @property
    def table(self) -> pd.DataFrame:
        """A row a model: its free parameters, its objective, and each criterion."""
        fits = self._fits.values()
        columns: Any = {name: [getattr(x, name) for x in fits] for name in ("dof", "objective")}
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
    def fits(self) -> dict[Hashable, Any]:
        """Each model's fit to all the data."""
        return dict(self._fits)

    def best(self, criterion: str) -> Hashable:
        """Name the model with the least value.

        Parameters
        ----------
        criterion : str
            One of those that were compared.

        Returns
        -------
        name
            A tie goes to the one listed first.
        """
        if not isinstance(criterion, str) or criterion.lower() not in self._criteria:
            raise DataError(f"criterion is {criterion!r}; this comparison has {self._criteria}")
        scores = self.table[criterion.lower()].to_numpy()
        if not np.isfinite(scores).any():
            raise DataError(f"no model has a finite {criterion}. {' '.join(self._notes)}")
        return self._validation.names[int(np.nanargmin(scores))]

    def fold_fit(self, model: Hashable, criterion: str, fold: int, repeat: int = 0) -> Any:
        """Fit a fold again, to see why its error is large.

        Parameters
        ----------
        model, criterion, fold, repeat
            As in its row of `folds`.

        Returns
        -------
        MarkovChain or AgeingChain
            The chain that was scored.
        """
        if model not in self._fits:
            raise DataError(f"model is {model!r}; this comparison has {list(self._fits)}")
        plan = self._plans.get(criterion)
        if plan is None or not plan.folds:
            raise DataError(f"this comparison has no folds for the criterion {criterion!r}")
        each = len(plan.folds) // plan.repeats
        first = each * whole_number("repeat", repeat, 0, plan.repeats - 1)
        chosen = plan.folds[first + whole_number("fold", fold, 0, each - 1)]
        ensemble = self._validation.refit(model, chosen)
        return self._fits[model]._BOOTSTRAP._CHAIN._of(ensemble=ensemble)

    def _report(self) -> Summary:
        facts = {"Data": self._validation.observed.describe()}
        tables = {"Differences from the best model": self.deltas}
        if len(self._folds):
            facts["Folds"] = self._validation.describe_effort(self._folds)
        if self._plans.get("kfcv", Plan()).repeats > 1:
            tables[f"kFCV over {self._plans['kfcv'].repeats} repeats"] = self.spread
        return make_summary("Comparison of models", facts, self._notes, tables, decimals=2)

    def _index(self) -> Index:
        return label_index(self._fits, "model")

    def _totals(self, criterion: str) -> np.ndarray:
        """Models x repeats."""
        plan = self._plans[criterion]
        if not plan.folds:
            return np.full((len(self._fits), 1), np.nan)
        errors = self._folds["error"][self._folds["criterion"] == criterion].to_numpy()
        return np.asarray(errors.reshape(len(self._fits), plan.repeats, -1).sum(axis=2))
