"""An estimate with its bounds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from .._errors import DataError
from .._problem import Floats
from .._summary import Reported, Summary, make_summary

Table = TypeVar("Table", pd.DataFrame, "pd.Series[float]")


def check_level(level: object) -> float:
    if not isinstance(level, float | np.floating) or not 0 < level < 1:
        raise DataError(f"level is {level!r}; it must lie between 0 and 1, as 0.95 does")
    return float(level)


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
class Interval(Reported, Generic[Table]):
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

    estimate: Table
    lower: Table
    upper: Table
    level: float
    method: str
    notes: tuple[str, ...] = ()

    @property
    def width(self) -> Table:
        """`upper` - `lower`."""
        return self.upper - self.lower

    def to_frame(self) -> pd.DataFrame:
        """A row an entry, with the columns estimate, lower and upper."""
        return long_table({"estimate": self.estimate, "lower": self.lower, "upper": self.upper})

    def summary(self) -> Summary:
        """The bounds as a table, with the notes."""
        title = f"{100 * self.level:g}% interval by {self.method}"
        return make_summary(title, {}, self.notes, {"Bounds": self.to_frame()})


def bounded(
    estimate: Any, lower: Floats, upper: Floats, level: float, method: str, notes: tuple[str, ...]
) -> Interval[Any]:
    """Labels the bounds like the estimate."""

    def labelled(values: Floats) -> Any:
        table = estimate.copy()
        table.iloc[:] = values.reshape(estimate.shape)
        return table

    return Interval(estimate, labelled(lower), labelled(upper), level, method, notes)
