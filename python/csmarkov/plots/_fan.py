"""Predictions as fans, and the names of the kinds of band."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._design import tables
from .._results import Ensemble, Interval, Prediction, ensemble_of, predict
from .._support import DataError
from . import _style as style
from ._style import Axes

_INNER_LEVELS = (0.8, 0.5)


def _levels(interval: Prediction) -> list[float]:
    return [interval.level, *(level for level in _INNER_LEVELS if level < interval.level)]


def describe_bands(interval: Any) -> str:
    """An Interval's, or a bootstrap's at its default level."""
    if isinstance(interval, Prediction):
        levels = ", ".join(f"{100 * level:g}%" for level in reversed(_levels(interval)))
        return f"Fan: {levels} {interval.method}"
    level, method = (
        (interval.level, interval.method)
        if isinstance(interval, Interval)
        else (0.95, interval._method)
    )
    return f"Bands: {100 * level:g}% for the curve, not for later surveys ({method.split(',')[0]})"


def check_group(ensemble: Ensemble, interval: Prediction) -> None:
    ours, outlook = ensemble.design.groups, interval._asked[0]
    if ours is None or (theirs := outlook.base.design.groups) is None:
        return
    shown = set(range(len(ours.values))) if ours.kept is None else ours.kept
    if len(theirs.values) != len(shown) or any(not shown >= {*x.groups} for x in outlook.waves):
        raise DataError("the prediction is for other people; give the figure the same fit.at(...)")


def fan_levels(interval: Prediction, until: Any = None, band: int = 0) -> list[Interval[Any]]:
    """The interval of one band up to a time, and then its narrower levels."""
    outlook, times, _ = interval._asked
    count = len(times) if until is None else len(outlook.ahead(until))
    rows = slice(band, count * len(outlook.pooled), len(outlook.pooled))
    return [
        replace(x, **{end: getattr(x, end).iloc[rows] for end in ("estimate", "lower", "upper")})
        for x in [interval, *map(interval._at, _levels(interval)[1:])]
    ]


def draw_fan(ax: Axes, x: np.ndarray, fan: list[Interval[Any]], line: int) -> None:
    for index, shares in enumerate(fan[0].estimate.to_numpy().T):
        colour = style.colour(index)
        for level in fan:
            ends = level.lower.iloc[:, index], level.upper.iloc[:, index]
            if len(x) > 1:
                ax.fill_between(x, *ends, color=colour, alpha=0.16, linewidth=0)
            else:
                ax.vlines(x, *ends, colour, alpha=0.25, linewidth=8)
        look = {"linestyle": style.dashes(line), "marker": "_" * (len(x) == 1)}
        ax.plot(x, shares, color=colour, linewidth=1.5, **look)


def prediction(
    fit: Any,
    until: Any = None,
    *,
    interval: Any = None,
    age: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """The waves, their smoothed trend, and a fan for what later surveys will find.

    Parameters
    ----------
    fit : any fit to cross-sections, or a group of it from `at`
    until : time, optional
        The last time. By default the interval's, or a third as far ahead as the waves reach back.
    interval : Interval, optional
        From the fit's `predict`, for another level or size.
    age : label of a band
        Which band of a fit with ages. By default the youngest.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    ensemble = ensemble_of(fit, "plots.prediction")
    grid = ensemble.design.grid
    if interval is None:
        end = grid.label(grid.size + grid.size // 3) if until is None else until
        interval = predict(ensemble, end)
    if not isinstance(interval, Prediction) or not np.array_equal(
        interval._asked[0].base.parameters, ensemble.surveyed().parameters
    ):
        raise DataError("this figure takes an interval from the same fit's predict()")
    check_group(ensemble, interval)
    outlook, times, _ = interval._asked
    band = 0 if age is None else tables.band_place(outlook.bands, age)
    fan, (seen, counts) = fan_levels(interval, until, band), outlook.pooled[band]
    ax = style.one_axes(ax)
    x = style.time_axis(ax, grid, times.start + len(fan[0].estimate))
    # It runs a step into the fan, to join it.
    past = range(seen[0], times.start + 1)
    for index, shares in enumerate(outlook.predict(past).estimate[:, band].T):
        ax.plot(x[past.start : past.stop], shares, color=style.colour(index), linewidth=1.5)
    draw_fan(ax, x[times.start :], fan, 0)
    style.waves(ax, [(x[seen], counts)])
    style.last_wave(ax, x, outlook.last)
    style.name_bands(ax, [describe_bands(interval)])
    ages = f" at ages {style.literal(outlook.bands[band].label)}" if outlook.bands else ""
    ax.set_ylabel(f"Share{ages}")
    style.legend(ax, style.state_entries(fit.states))
    return ax
