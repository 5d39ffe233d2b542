"""The transition matrix, with its intervals."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import DataError
from . import _style as style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_ENTRIES = 1024


def matrix(fit: Any, *, interval: Any = None, age: Any = None, ax: Axes | None = None) -> Axes:
    """A group of points for each row of the matrix, with whiskers for an interval.

    Parameters
    ----------
    interval : Interval or bootstrap, optional
        For a matrix from cross-sections, `fit.profile()` is the one to show.
    age : label of a band
        Which matrix of an ageing fit.
    ax : Axes, optional
    """
    if hasattr(fit, "cohort"):
        if age not in fit.transitions:
            raise DataError(f"age is {age!r}; it must be one of the bands {list(fit.transitions)}")
        table = fit.transitions[age]
        interval = interval.transitions()[age] if hasattr(interval, "cohort") else interval
    else:
        style.require(fit, "transition", "matrix", "the fit of a CSM or of AgeingCohorts")
        table = fit.transition
        interval = interval.transition() if hasattr(interval, "transition") else interval
    if table.size > _MAX_ENTRIES:
        raise DataError(f"the matrix has {table.size:,} entries; a figure holds {_MAX_ENTRIES:,}")
    bounds = None if interval is None else style.bounds_for(interval, table)
    rows, count = table.shape
    ax = style.one_axes(ax, (7.2, max(2.6, 0.9 + rows * (0.1 + 0.07 * count))))
    entries = style.state_entries(fit.states, linestyle="")
    for index, (_, look) in enumerate(entries):
        y = np.arange(rows) + 0.7 * ((index + 0.5) / count - 0.5)
        if bounds is not None:
            ax.hlines(y, bounds[0][:, index], bounds[1][:, index], style.colour(index), linewidth=2)
        ax.plot(table.iloc[:, index].to_numpy(), y, **look, markersize=4.5)
    for row in range(0, rows, 2):
        ax.axhspan(row - 0.5, row + 0.5, color="#F3F3F3", linewidth=0, zorder=0)
    uninformed = fit.diagnostics.uninformed if hasattr(fit, "diagnostics") else ()
    names = [
        style.path_name(row, fit.memory + 1)
        + " (no data)" * ((row if age is None else (age, row)) in uninformed)
        for row in table.index
    ]
    ax.set_yticks(range(rows), names)
    ax.set(xlim=(-0.02, 1.02), ylim=(rows - 0.5, -0.5), xlabel="Probability", ylabel="From")
    style.legend(ax, entries, "To")
    return ax
