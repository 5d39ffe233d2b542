"""The further facilities of a fit whose law has transitions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .. import _inference as inference
from .._data import Panel, text
from .._design import Coefficients, by_band, tables
from .._engine import check_threads
from .._results import Interval
from .fit import BootstrapT, Fit, ModelT


class ChainFit(Fit[ModelT, BootstrapT]):
    """A fit whose law has transitions."""

    @property
    def coefficients(self) -> pd.DataFrame:
        """Of the effects: the `estimate` and `standard_error` by `from`, `to` and `term`.

        Each is a change in the log odds of the move against staying, for one unit of the covariate.
        One that the data do not determine has an infinite standard error. The errors take samples
        to be simple and random, and are NaN without sample sizes.
        """
        fitted, found = self._ensemble, Coefficients.of(self._ensemble.design)
        estimation = fitted.estimations[0]
        sized = np.where(fitted.likelihood.has_sizes, estimation.errors, np.nan)
        frame: pd.DataFrame = fitted.show(found.table()).to_frame()
        return frame.assign(standard_error=np.where(found.undetermined(estimation), np.inf, sized))

    @property
    def strengths(self) -> pd.DataFrame:
        """Of each move's `smooth` and `pooled` terms: the `strength`, and the `dof` that it leaves.

        A curve's straight part is not counted. A strength is one over the variance of the log odds.
        """
        fitted = self._ensemble
        return Coefficients.of(fitted.design).strengths(
            fitted.parameters[0], fitted.estimations[0].shrunk
        )

    def profile(
        self,
        level: float = 0.95,
        *,
        of: str | None = None,
        until: Any = None,
        age: Any = None,
        time: Any = None,
        design_effect: float | str | None = None,
        threads: int | None = None,
        progress: bool | None = None,
        **covariates: Any,
    ) -> Interval[Any]:
        """Find the range of each entry over all models that the data do not reject.

        Use it for a matrix from cross-sections: it shows flat and rival optima, which a bootstrap
        can miss. Any penalty counts as part of the likelihood.

        Parameters
        ----------
        level
            The confidence level of each entry.
        of
            "transition", "initial", "forecast", "steady_state", "cohort", "coefficients",
            "rates", "misclassification", or "seen" for the forecast as a survey would see it. By
            default the first; but with ageing cohorts a cohort if `time` is given, and otherwise
            the forecast if `until` is.
        until, age, time
            As in `forecast`, `cohort` and `rates`. In other tables `age` picks one band, to save
            time. With effects, `time` and an `age` that is not a band are as in `at`.
        design_effect, threads, progress
            As in `bootstrap`.
        **covariates
            A group, as in `at` or `rates`.

        Returns
        -------
        Interval
            Labelled like the fit's own table. The matrices of age bands stand one above another.

        Examples
        --------
        >>> cm.CSM().fit(cm.datasets.synthetic()).profile().upper.loc[0].round(2).tolist()
        [0.77, 0.15, 0.1]
        """
        count = check_threads(threads)
        table = inference.choose_table(
            self._ensemble.design, of, covariates, until=until, age=age, time=time
        )
        return inference.profile(self._ensemble, table, level, design_effect, count, progress)

    def delta(
        self,
        level: float = 0.95,
        *,
        of: str | None = None,
        until: Any = None,
        age: Any = None,
        time: Any = None,
        design_effect: float | str | None = None,
        **covariates: Any,
    ) -> Interval[Any]:
        """Bound each entry by the delta method: instant, but not to be trusted near 0 or 1.

        Parameters
        ----------
        level, of, until, age, time, design_effect, **covariates
            As in `profile`.

        Returns
        -------
        Interval
            From the logit scale, unless a bound would reach 0 or 1.
        """
        table = inference.choose_table(
            self._ensemble.design, of, covariates, until=until, age=age, time=time
        )
        return inference.delta(self._ensemble, table, level, design_effect)

    def flows(
        self, level: float = 0.95, change: float | None = None, *, age: Any = None
    ) -> Interval[Any]:
        """Bound the average probability of each move, when rates may have changed over time.

        The average is over the steps that the data span, in proportion to the share who could make
        the move. Cross-sections alone give wide bounds; a mask, `known` rates or a panel narrow
        them. They use neither the memory nor any penalty or effect, and are for all groups pooled.

        Parameters
        ----------
        level
            The confidence level of each entry. Shares without sizes have no sampling error.
        change
            The most by which the rate of a move to another state can be multiplied or divided from
            one step to the next, such as 1.1. None is no cap. If the data reject it, that is a
            `DataError`.
        age
            One band of an ageing fit, to save time.

        Returns
        -------
        Interval
            From each state to each state. The matrices of age bands stand one above another. The
            estimate is the fitted matrix, moved into the bounds.

        Warns
        -----
        DataWarning
            If the mask and the known rates cannot give the observed shares, or `change` is 1 and
            the waves reject constant rates.

        Examples
        --------
        >>> waves = cm.CrossSections([[9000, 1000], [8100, 1900], [7290, 2710]])
        >>> flows = cm.CSM(allowed=[[1, 1], [0, 1]]).fit(waves).flows()
        >>> flows.to_frame().loc[0, 1].round(3).to_dict()
        {'estimate': 0.1, 'lower': 0.094, 'upper': 0.106}
        """
        return inference.flows(self._ensemble, level, change, age)

    def net_transition(self, *, age: Any = None) -> pd.DataFrame:
        """Find the matrix with the least movement that gives the observed change in shares.

        It is one matrix for all steps and all groups, within the mask and at any `known` rates, so
        noise between waves is not counted as movement back and forth. People usually move far more
        than this.

        Parameters
        ----------
        age
            One band of an ageing fit.

        Returns
        -------
        DataFrame
            From each state to each state. The matrices of age bands stand one above another.

        Warns
        -----
        DataWarning
            If the mask and the known rates cannot give the change. The matrix then comes as near
            as it can.

        Examples
        --------
        >>> waves = cm.CrossSections([[9000, 1000], [8100, 1900], [7290, 2710], [6561, 3439]])
        >>> cm.CSM().fit(waves).net_transition().round(3).to_numpy().tolist()
        [[0.9, 0.1], [0.0, 1.0]]
        """
        matrix: pd.DataFrame = inference.net_transition(self._ensemble, age)
        return matrix

    def decode(self, panel: Panel | None = None) -> pd.DataFrame:
        """Give each person's chance of being in each true state, given all that was seen of them.

        It fills gaps, divides sets of states, and looks through any misclassification. The fit's
        parameters are taken as exact.

        Parameters
        ----------
        panel
            With the fit's states and covariates, at times on its grid. By default the fit's own.

        Returns
        -------
        DataFrame
            `id`, `time`, `state` and `probability`, for every step from each person's first
            observation to the last.

        Examples
        --------
        >>> fit = cm.CSM(allowed=[[1, 1], [0, 1]]).fit(cm.CrossSections([[100, 0], [80, 20]]))
        >>> fit.decode(cm.Panel([[0, None, 1]])).query("time == 1").probability.round(2).tolist()
        [0.44, 0.56]
        """
        return inference.decode(self._ensemble, panel)

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        design = self._ensemble.design
        if not design.has_effects or design.terms is None:
            matrices = self._frame(tables.transition(design))
            return by_band(matrices, "Transition matrix, from each row to each column")
        shrunk = [column.name for column in design.terms.basis.columns if column.shrunk]
        free = self.coefficients.loc[lambda x: ~x.index.isin(shrunk, level="term")]
        shown = {"Coefficients, in log odds against staying": free}
        if shrunk:
            shown["Smooth and pooled terms"] = self.strengths
        if not design.population.bands:
            last = design.grid.label(design.grid.size - 1)
            when = f" at {text(last)}" * design.uses("time")
            caption = f"Mean transition matrix{when}, from each row to each column"
            shown[caption] = self._frame(
                tables.transition(design, time=last if design.uses("time") else None)
            )
        return shown
