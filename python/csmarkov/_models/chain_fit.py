"""The further facilities of a fit whose law has transitions."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from .. import _inference as inference
from .._design import by_band, tables
from .._engine import check_threads
from .._results import Interval
from .fit import BootstrapT, Fit, ModelT


class ChainFit(Fit[ModelT, BootstrapT]):
    """A fit whose law has transitions."""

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
    ) -> Interval[Any]:
        """Find the range of each entry over all models that the data do not reject.

        Use it for a matrix from cross-sections: it shows flat and rival optima, which a bootstrap
        can miss. Any penalty counts as part of the likelihood.

        Parameters
        ----------
        level
            The confidence level of each entry.
        of
            "transition", "initial", "forecast", "steady_state" or "cohort". By default the first;
            but a cohort if `time` is given, and otherwise the forecast if `until` is.
        until, age, time
            As in `forecast` and `cohort`. In other tables `age` picks one band, to save time.
        design_effect, threads, progress
            As in `bootstrap`.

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
        table = inference.choose_table(self._ensemble.design, of, until=until, age=age, time=time)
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
    ) -> Interval[Any]:
        """Bound each entry by the delta method: instant, but not to be trusted near 0 or 1.

        Parameters
        ----------
        level, of, until, age, time, design_effect
            As in `profile`.

        Returns
        -------
        Interval
            From the logit scale, unless a bound would reach 0 or 1.
        """
        table = inference.choose_table(self._ensemble.design, of, until=until, age=age, time=time)
        return inference.delta(self._ensemble, table, level, design_effect)

    def flows(
        self, level: float = 0.95, change: float | None = None, *, age: Any = None
    ) -> Interval[Any]:
        """Bound the average probability of each move, when rates may have changed over time.

        The average is over the steps that the data span, in proportion to the share who could make
        the move. Cross-sections alone give wide bounds; a mask or a panel narrows them. They use
        the data and the mask, but neither the memory nor any penalty.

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
            If the mask cannot give the observed shares, or `change` is 1 and the waves reject
            constant rates.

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

        It is one matrix for all steps, within the mask, so noise between waves is not counted as
        movement back and forth. People usually move far more than this.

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
            If the mask cannot give the change. The matrix then comes as near as it can.

        Examples
        --------
        >>> waves = cm.CrossSections([[9000, 1000], [8100, 1900], [7290, 2710], [6561, 3439]])
        >>> cm.CSM().fit(waves).net_transition().round(3).to_numpy().tolist()
        [[0.9, 0.1], [0.0, 1.0]]
        """
        matrix: pd.DataFrame = inference.net_transition(self._ensemble, age)
        return matrix

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        matrices = self._frame(tables.transition(self._ensemble.design))
        return by_band(matrices, "Transition matrix, from each row to each column")
