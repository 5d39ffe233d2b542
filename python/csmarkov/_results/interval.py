"""An estimate with its bounds."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from .._data import text
from .._design import Table
from .._support import Reported, Summary, make_summary

Labelled = TypeVar("Labelled", pd.DataFrame, "pd.Series[float]")
#: How the `method` of a fit's flows() begins. Its estimate is not the fitted matrix.
FLOWS = "bounds on average flows"


def long_table(tables: Mapping[str, Any]) -> pd.DataFrame:
    """A row an entry and a column a table, from tables with the same labels."""
    first = next(iter(tables.values()))
    index = first.index
    if isinstance(first, pd.DataFrame):
        rows, columns = np.indices(first.shape).reshape(2, -1)
        axes = index[rows], first.columns[columns]
        levels = [axis.get_level_values(i) for axis in axes for i in range(axis.nlevels)]
        index = pd.MultiIndex.from_arrays(levels)
    return pd.DataFrame({name: np.ravel(table) for name, table in tables.items()}, index)


@dataclass(frozen=True, eq=False, repr=False)
class Interval(Reported, Generic[Labelled]):
    """An estimate and its bounds, each labelled like the fit's own result.

    Attributes
    ----------
    estimate, lower, upper : DataFrame or Series
    level : float
    method : str
        How the bounds were found.
    notes : tuple of str
        Reasons to read them with care. Printing the interval shows them.
    """

    estimate: Labelled
    lower: Labelled
    upper: Labelled
    level: float
    method: str
    notes: tuple[str, ...] = ()

    @property
    def width(self) -> Labelled:
        """`upper` - `lower`."""
        return self.upper - self.lower

    def to_frame(self) -> pd.DataFrame:
        """Put the estimate and its bounds side by side.

        Returns
        -------
        DataFrame
            A row an entry, with the columns estimate, lower and upper.
        """
        return long_table({"estimate": self.estimate, "lower": self.lower, "upper": self.upper})

    def _report(self) -> Summary:
        title = f"{100 * self.level:g}% interval by {self.method}"
        return make_summary(title, {}, self.notes, {"Bounds": self.to_frame()})


class Impact(Interval[pd.DataFrame]):
    """It prints its last time, which sums up the rest."""

    def _report(self) -> Summary:
        frame = self.to_frame()
        last = frame.index.get_level_values("time")[-1]
        tables = {f"At {text(last)}; to_frame() has every time": frame.loc[last]}
        title = f"The scenario less no change: {100 * self.level:g}% interval by {self.method}"
        return make_summary(title, {}, self.notes, tables)


def bounded(table: Table, values: Any, level: float, method: str, *notes: str) -> Interval[Any]:
    """From the estimate and its two bounds, as arrays."""
    estimate, lower, upper = map(table.label, values)
    return Interval(estimate, lower, upper, level, method, notes)
