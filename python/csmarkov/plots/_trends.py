"""Shares over time: of the population, of several models, and of ageing cohorts."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._data import CrossSections, Panel, TimeGrid, align_to
from .._errors import DataError
from .._problem import code_study
from . import _style as style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _samples(
    fit: Any, data: Iterable[Any], grid: TimeGrid | None = None
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each data set's grid positions, and its counts in the fit's order of states."""
    for item in data:
        counted = [item.cross_sections() if isinstance(item, Panel) else item]
        waves = code_study(counted, align_to(grid or fit._grid, fit.states, counted)).waves
        yield np.array([wave.time for wave in waves]), np.array([wave.counts for wave in waves])


def _draw_trend(ax: Axes, x: np.ndarray, table: pd.DataFrame, interval: Any, line: int) -> None:
    bounds = None if interval is None else style.bounds_for(interval, table)
    for index, shares in enumerate(table.to_numpy().T):
        ax.plot(x, shares, color=style.colour(index), linestyle=style.dashes(line), linewidth=1.5)
        if bounds is not None:
            style.band(ax, x, bounds[0][:, index], bounds[1][:, index], index)


def _draw_models(
    fits: Mapping[Hashable, Any],
    until: Any,
    intervals: Mapping[Any, Any],
    data: Any,
    ax: Axes | None,
) -> Axes:
    first = next(iter(fits.values()))
    for fit in fits.values():
        if hasattr(fit, "cohort") or not hasattr(fit, "data"):
            raise DataError(
                f"this figure takes the fit of a CSM, MLR or LastWave, not {type(fit).__name__}"
            )
        if fit.states != first.states:
            raise DataError("the fits have different states, or the same in another order")
    given = [x.estimate.index for x in intervals.values() if hasattr(x, "estimate")]
    if until is None and given and given[0].name == "time":
        until = given[0][-1]
    shown = first.data if data is None else data if isinstance(data, list | tuple) else [data]
    tables = {name: fit.forecast(until) for name, fit in fits.items()}
    grid = first._grid
    if any(fit._grid != grid for fit in fits.values()):
        if any(fit._grid.scale.name() != grid.scale.name() for fit in fits.values()):
            raise DataError("the fits have different kinds of time")
        times = grid.labels(0).append([table.index for table in tables.values()])
        grid = TimeGrid.through(times, times[:0], None)
    samples = list(_samples(first, shown, grid))
    places = {name: grid.positions(table.index) for name, table in tables.items()}
    ends = [*places.values(), *(positions for positions, _ in samples)]
    ax = style.one_axes(ax)
    x = style.time_axis(ax, grid, max(int(positions[-1]) for positions in ends) + 1)
    for line, (name, table) in enumerate(tables.items()):
        interval: Any = intervals.get(name)
        interval = interval.forecast(until) if hasattr(interval, "forecast") else interval
        _draw_trend(ax, x[places[name]], table, interval, line)
    largest = max((counts.max() for _, counts in samples), default=1)
    for positions, counts in samples:
        for index, column in enumerate(counts.T):
            style.observations(
                ax, x[positions], column / counts.sum(axis=1), column, largest, index
            )
    style.last_wave(ax, x, grid.position(first._grid.label(first._grid.size - 1)))
    ax.set_ylabel("Share")
    return ax


def forecast(
    fit: Any, until: Any = None, *, interval: Any = None, data: Any = None, ax: Axes | None = None
) -> Axes:
    """The fit and its forecast, with the observed shares as markers whose area shows the count.

    Parameters
    ----------
    until : time, optional
        The last time. By default the interval's, or the last wave.
    interval : Interval or bootstrap, optional
        Drawn as bands.
    data : data set or list of them, optional
        The observations to show in place of the fit's own, as with held-out waves.
    ax : Axes, optional
    """
    ax = _draw_models({0: fit}, until, {} if interval is None else {0: interval}, data, ax)
    style.legend(ax, style.state_entries(fit.states))
    return ax


def overlay(
    fits: Mapping[Any, Any],
    until: Any = None,
    *,
    intervals: Mapping[Any, Any] | None = None,
    data: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Several models' forecasts, told apart by their dashes, over the first one's data.

    `fits` and `intervals` are dictionaries by name, such as `comparison.fits`. The other arguments
    are those of `forecast`.
    """
    if not isinstance(fits, Mapping) or not fits:
        raise DataError("fits must be a dictionary of names and fits")
    if unknown := [name for name in intervals or {} if name not in fits]:
        raise DataError(f"intervals names {unknown[0]!r}, which is not among the fits")
    ax = _draw_models(fits, until, intervals or {}, data, ax)
    lines = [
        (
            style.literal(name) + " (bands)" * (name in (intervals or {})),
            {"color": style.GREY, "linestyle": style.dashes(line)},
        )
        for line, name in enumerate(fits)
    ]
    style.legend(ax, style.state_entries(next(iter(fits.values())).states, linestyle="") + lines)
    return ax


def cohorts(
    fit: Any,
    cohorts: Iterable[tuple[Any, Any]] | None = None,
    until: Any = None,
    *,
    interval: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Birth cohorts as they age, told apart by their dashes.

    Parameters
    ----------
    cohorts : list of (age, time), optional
        By default, those who enter each of the first three bands at the first time.
    until : time, optional
    interval : Interval or bootstrap, optional
        Bands for the first cohort.
    ax : Axes, optional
    """
    style.require(fit, "cohort", "cohorts", "the fit of AgeingCohorts")
    entering = [(age, fit._grid.label(0)) for age in fit._process.design.ages.lows[:3]]
    chosen = entering if cohorts is None else list(cohorts)
    if not chosen or not all(isinstance(x, tuple | list) and len(x) == 2 for x in chosen):
        raise DataError(f"cohorts is {cohorts!r}; it must be a list of (age, time) pairs")
    tables = [fit.cohort(age, time, until) for age, time in chosen]
    if hasattr(interval, "cohort"):
        interval = interval.cohort(*chosen[0], until)
    places = [fit._grid.positions(table.index) for table in tables]
    ax = style.one_axes(ax)
    x = style.time_axis(ax, fit._grid, max(int(positions[-1]) for positions in places) + 1)
    entries = style.state_entries(fit.states)
    for line, ((age, _), table, positions) in enumerate(zip(chosen, tables, places, strict=True)):
        _draw_trend(ax, x[positions], table, None if line else interval, line)
        for index, share in enumerate(table.iloc[0]):
            ax.plot(x[positions[:1]], [share], **entries[index][1], markersize=4)
        name = f"aged {style.literal(age)} in {style.literal(table.index[0])}"
        entries.append((name, {"color": style.GREY, "linestyle": style.dashes(line)}))
    style.last_wave(ax, x, fit._grid.size - 1)
    ax.set_ylabel("Share")
    style.legend(ax, entries)
    return ax


def _fitted_samples(fit: Any) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Grid positions, observed counts and fitted shares."""
    if not hasattr(fit, "cohort"):
        shares = fit.forecast().to_numpy()
        for positions, counts in _samples(fit, fit.data):
            yield positions, counts, shares[positions]
        return
    for item in fit.data:
        for age in item.ages or () if isinstance(item, CrossSections) else ():
            for positions, counts in _samples(fit, [item.band(age)]):
                times = map(fit._grid.label, positions.tolist())
                yield positions, counts, np.array([fit.cohort(age, t, t).iloc[0] for t in times])


def residuals(fit: Any, *, ax: Axes | None = None) -> Axes:
    """Each observed share less the fitted one, in standard errors of a multinomial sample.

    If the model holds, 95% lie in the grey band, with no pattern. Those of a panel or a cohort are
    correlated over time, because the same people make up each wave.
    """
    style.require(fit, "data", "residuals", "a fit")
    samples = list(_fitted_samples(fit))
    if not samples:
        raise DataError(
            "the fit holds no waves to compare with: an ageing fit needs cross-sections, and a "
            "loaded fit its panel"
        )
    ax = style.one_axes(ax)
    x = style.time_axis(ax, fit._grid, fit._grid.size)
    ax.axhspan(-1.96, 1.96, color="#EEEEEE", linewidth=0, zorder=0)
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    entries = style.state_entries(fit.states, linestyle="")
    for positions, counts, shares in samples:
        sizes = counts.sum(axis=1, keepdims=True)
        with np.errstate(all="ignore"):
            scores = (counts - sizes * shares) / np.sqrt(sizes * shares * (1 - shares))
        for column, (_, look) in zip(scores.T, entries, strict=True):
            ax.plot(x[positions], column, **look, markersize=4)
    ax.set_ylabel("Standardised residual" + " (nominal sizes)" * (not fit._likelihood.has_sizes))
    style.legend(ax, entries)
    return ax
