"""The transition matrix, with its intervals."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._design import Design, tables
from .._results import FLOWS, Interval, ensemble_of
from .._support import DataError
from . import _style as style
from ._style import Axes

_MAX_ENTRIES = 1024


def _captions(design: Design, interval: Any, averaged: bool) -> list[str]:
    if averaged:
        return [f"{100 * interval.level:g}% {interval.method}"]
    timed = design.uses("time")
    when = [f"The step from {style.literal(design.grid.label(design.first))}"]
    when *= timed or bool(design.changes)
    if interval is None:
        return when
    how = "95% interval from draws"
    if isinstance(interval, Interval):
        how = f"{100 * interval.level:g}% interval by {interval.method}"
    return [*when, how + ", with rates taken as constant" * (not timed)]


def matrix(fit: Any, *, interval: Any = None, age: Any = None, ax: Axes | None = None) -> Axes:
    """A group of points for each row of the matrix, with whiskers for an interval.

    Parameters
    ----------
    fit : fit or chain
        Any but a baseline's.
    interval : Interval or bootstrap, optional
        For a matrix from cross-sections, `fit.flows()` is the one to show: the others take rates
        never to have changed. The points are then its estimates, from state to state.
    age : label of a band
        Which matrix of an ageing fit.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    ensemble = ensemble_of(fit, "plots.matrix")
    asked = tables.transition(ensemble.design, age)
    if "age" in asked.rows.names:
        raise DataError(f"age is None; it must be one of the bands {list(asked.rows.unique(0))}")
    averaged = isinstance(interval, Interval) and interval.method.startswith(FLOWS)
    if averaged:
        asked = tables.moves(ensemble.design, age)
    if (size := len(asked.rows) * len(asked.columns)) > _MAX_ENTRIES:
        raise DataError(f"the matrix has {size:,} entries; a figure holds {_MAX_ENTRIES:,}")
    if isinstance(interval, Interval) and interval.lower.index.names[0] == "age":
        # Of all the bands' matrices, one above another, keep this one's.
        kept = np.arange(len(interval.lower)) // len(asked.rows) == tables.band_place(
            ensemble.design.population.bands, age
        )
        ends = {x: getattr(interval, x)[kept].droplevel(0) for x in ("estimate", "lower", "upper")}
        interval = replace(interval, **ends)
    if averaged:
        table, bounds = interval.estimate, (interval.lower.to_numpy(), interval.upper.to_numpy())
        if not (table.index.equals(asked.rows) and table.columns.equals(asked.columns)):
            raise DataError("the interval is for another table than the one that this figure shows")
        length, uninformed = 1, np.zeros(table.shape, dtype=bool)
    else:
        table, bounds = style.estimate_and_bounds(ensemble, asked, interval)
        length, uninformed = fit.memory + 1, ensemble.uninformed(asked)[0]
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
    names = [
        style.path_name(row, length) + " (no data)" * bool(unknown.any())
        for row, unknown in zip(table.index, uninformed, strict=True)
    ]
    ax.set_yticks(range(rows), names)
    ax.set(xlim=(-0.02, 1.02), ylim=(rows - 0.5, -0.5), xlabel="Probability", ylabel="From")
    style.name_bands(ax, _captions(ensemble.design, interval, averaged))
    style.legend(ax, entries, "To")
    return ax
