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

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        matrices = self._frame(tables.transition(self._ensemble.design))
        return by_band(matrices, "Transition matrix, from each row to each column")
