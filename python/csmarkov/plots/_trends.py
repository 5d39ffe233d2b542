"""Shares over time: of the population, of several models, and of ageing cohorts."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._data import Panel, TimeGrid
from .._design import tables
from .._engine import CodedWave, Labels
from .._results import Ensemble, Interval, Prediction, as_misread, ensemble_of
from .._support import DataError
from . import _style as style
from ._fan import check_group, describe_bands, draw_fan, fan_levels
from ._style import Axes


def _counted(data: Iterable[Any]) -> list[Any]:
    return [item.cross_sections() if isinstance(item, Panel) else item for item in data]


def _draw_trend(ax: Axes, x: np.ndarray, table: pd.DataFrame, bounds: Any, line: int) -> None:
    for index, shares in enumerate(table.to_numpy().T):
        ax.plot(x, shares, color=style.colour(index), linestyle=style.dashes(line), linewidth=1.5)
        if bounds is not None:
            style.band(ax, x, bounds[0][:, index], bounds[1][:, index], index)


def _trend(ensemble: Ensemble, until: Any, interval: Any) -> tuple[Any, Any]:
    if interval is None:
        return ensemble.forecast(until), None
    if not isinstance(interval, Prediction):
        return style.estimate_and_bounds(
            ensemble, tables.forecast(ensemble.design, until), interval
        )
    # The fan takes over from the fit after the last wave.
    design, (outlook, times, _) = ensemble.design, interval._asked
    ours = outlook.base.design
    if outlook.bands or (ours.states, ours.grid) != (design.states, design.grid):
        raise DataError("the interval is for another fit")
    check_group(ensemble, interval)
    return ensemble.forecast(until, seen=True).iloc[: max(times.start - design.first, 1)], None


def _draw_models(
    fits: Mapping[Hashable, Any],
    until: Any,
    intervals: Mapping[Any, Any],
    data: Any,
    ax: Axes | None,
) -> Axes:
    ensembles = {name: ensemble_of(fit, "this figure") for name, fit in fits.items()}
    first = next(iter(ensembles.values()))
    states, grid = first.design.states, first.design.grid
    designs = [ensemble.design for ensemble in ensembles.values()]
    if any(design.population.bands for design in designs):
        raise DataError("this figure has no ages; use plots.cohorts, or plots.prediction")
    if any(design.states != states for design in designs):
        raise DataError("the fits have different states, or the same in another order")
    given = [x.estimate.index for x in intervals.values() if isinstance(x, Interval)]
    if until is None and given and given[0].name == "time":
        until = given[0][-1]
    trends = [_trend(x, until, intervals.get(name)) for name, x in ensembles.items()]
    if any(design.grid != grid for design in designs):
        if any(design.grid.scale.name() != grid.scale.name() for design in designs):
            raise DataError("the fits have different kinds of time")
        times = grid.labels(0).append([table.index for table, _ in trends])
        grid = TimeGrid.through(times, times[:0], None)
    shown = first.data if data is None else data if isinstance(data, list | tuple) else [data]
    samples = [style.surveyed(grid, states, item) for item in _counted(shown)]
    places = [grid.positions(table.index) for table, _ in trends]
    fans = {
        line: fan_levels(x, until)
        for line, x in enumerate(map(intervals.get, fits))
        if isinstance(x, Prediction)
    }
    ahead = {line: grid.positions(fan[0].estimate.index) for line, fan in fans.items()}
    reached = [*places, *ahead.values(), *(times for times, _ in samples)]
    ax = style.one_axes(ax)
    x = style.time_axis(ax, grid, max(int(positions[-1]) for positions in reached) + 1)
    for line, (positions, (table, bounds)) in enumerate(zip(places, trends, strict=True)):
        _draw_trend(ax, x[positions], table, bounds, line)
    captions = [describe_bands(x) for x in intervals.values() if x is not None]
    for line, ensemble in enumerate(ensembles.values()):
        if line in fans:
            draw_fan(ax, x[ahead[line]], fans[line], line)
        elif ensemble.design.law.noisy:
            for index, shares in enumerate(ensemble.forecast(until, seen=True).to_numpy().T):
                ax.plot(x[places[line]], shares, color=style.colour(index), linewidth=0.6)
            captions.append("Thick lines are of true states; thin ones and markers, as seen")
    style.name_bands(ax, captions)
    style.waves(ax, [(x[times], counts) for times, counts in samples])
    style.last_wave(ax, x, grid.position(first.design.grid.label(first.design.grid.size - 1)))
    ax.set_ylabel("Share")
    return ax


def forecast(
    fit: Any, until: Any = None, *, interval: Any = None, data: Any = None, ax: Axes | None = None
) -> Axes:
    """The fit and its forecast, with the observed shares as markers whose area shows the count.

    With misclassification, thin lines show what the markers should follow. A state that a wave
    merges with another has no marker there.

    Parameters
    ----------
    fit : fit or chain
        Any but one of ageing cohorts.
    until : time, optional
        The last time. By default the interval's, or the last wave.
    interval : Interval or bootstrap, optional
        Drawn as bands, and named above the axes. One from `predict` is drawn as a fan, and takes
        over from the fit after the last wave.
    data : data set or list of them, optional
        The observations to show in place of the fit's own, as with held-out waves.
    ax : Axes, optional

    Returns
    -------
    Axes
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

    Parameters
    ----------
    fits, intervals : dict
        By name, such as `comparison.fits`.
    until, data, ax
        As in `forecast`.

    Returns
    -------
    Axes
    """
    if not isinstance(fits, Mapping) or not fits:
        raise DataError("fits must be a dictionary of names and fits")
    if unknown := [name for name in intervals or {} if name not in fits]:
        raise DataError(f"intervals names {unknown[0]!r}, which is not among the fits")
    ax = _draw_models(fits, until, intervals or {}, data, ax)
    names = [style.literal(name) + " (bands)" * (name in (intervals or {})) for name in fits]
    lines = [style.line_entry(name, line) for line, name in enumerate(names)]
    style.legend(ax, style.state_entries(next(iter(fits.values())).states, linestyle="") + lines)
    return ax


def cohorts(
    fit: Any,
    cohorts: Any = None,
    until: Any = None,
    *,
    interval: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Birth cohorts as they age, told apart by their dashes.

    Parameters
    ----------
    fit : AgeingFit or AgeingChain
    cohorts : list of (age, time), optional
        By default, those who enter each of the first three bands at the first time. A time in
        its place is taken for `until`, as in any other fit's `plot`.
    until : time, optional
    interval : Interval or bootstrap, optional
        Bands for the first cohort.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    ensemble = ensemble_of(fit, "plots.cohorts")
    design, grid = ensemble.design, ensemble.design.grid
    if until is None and not pd.api.types.is_list_like(cohorts):
        cohorts, until = None, cohorts
    entering = [(band.low, None) for band in design.population.bands[:3]] or [(0, None)]
    chosen = entering if cohorts is None else list(cohorts) if np.iterable(cohorts) else []
    if not chosen or not all(isinstance(x, tuple | list) and len(x) == 2 for x in chosen):
        raise DataError(f"cohorts is {cohorts!r}; it must be a list of (age, time) pairs")
    first, *others = (tables.cohort(design, age, time, until) for age, time in chosen)
    trends = [style.estimate_and_bounds(ensemble, first, interval)]
    trends += [(ensemble.show(table), None) for table in others]
    places = [grid.positions(table.index) for table, _ in trends]
    ax = style.one_axes(ax)
    x = style.time_axis(ax, grid, max(int(positions[-1]) for positions in places) + 1)
    entries = style.state_entries(fit.states)
    for line, (table, bounds) in enumerate(trends):
        age, positions = chosen[line][0], places[line]
        _draw_trend(ax, x[positions], table, bounds, line)
        for index, share in enumerate(table.iloc[0]):
            ax.plot(x[positions[:1]], [share], **entries[index][1], markersize=4)
        name = f"aged {style.literal(age)} in {style.literal(table.index[0])}"
        entries.append(style.line_entry(name, line))
    style.last_wave(ax, x, grid.size - 1)
    captions = [] if interval is None else [describe_bands(interval)]
    style.name_bands(ax, captions + ["Of true states"] * design.law.noisy)
    ax.set_ylabel("Share")
    style.legend(ax, entries)
    return ax


def _all_misread(fit: Ensemble, panel: Panel, waves: list[CodedWave]) -> list[CodedWave]:
    """The panel's waves, with its exact observations counted as they would be read."""
    (people,), states = fit.design.observe([panel]).panels, len(fit.design.states)
    if people.exact is None:
        return waves
    weights = np.ones(panel.people) if people.weights is None else people.weights
    weights, own = weights.repeat(np.diff(people.offsets)), people.exact & (people.states < states)
    totals = np.bincount(people.times, weights)
    shifts = np.zeros((len(totals), len(waves[0].counts)))
    each = as_misread(people.states[own], weights[own], fit.errors[0])
    np.add.at(shifts[:, :states], people.times[own], each)
    return [
        x._replace(counts=x.counts + shifts[x.time] * x.counts.sum() / totals[x.time])
        for x in waves
    ]


def _own_waves(people: Ensemble) -> list[tuple[Any, list[Any]]]:
    """Each of the fit's data sets as a coded study, with its waves that sampled only these."""
    fit, found = people.surveyed(), []
    design, shown = fit.design, list(zip(fit.data, _counted(fit.data), strict=True))
    kept = people.design.groups.kept if people.design.groups else None
    if design.population.bands:
        shown = [(source, x.group_ages([age])) for source, x in shown for age in x.ages or ()]
    for source, item in shown:
        study = design.code(design.observe([item]))
        if waves := [x for x in study.waves if kept is None or kept >= {*x.groups}]:
            if design.law.noisy and isinstance(source, Panel):
                waves = _all_misread(fit, source, waves)
            found.append((study, waves))
    return found


def residuals(fit: Any, *, ax: Axes | None = None) -> Axes:
    """Each observed share less the fitted one, in standard errors of a multinomial sample.

    If the model holds, 95% lie in the grey band, with no pattern. Those of a panel or a cohort are
    correlated over time, because the same people make up each wave.

    Parameters
    ----------
    fit : any fit, or a group of it from `at`
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    ensemble = ensemble_of(fit, "plots.residuals")
    design, studies = ensemble.design, _own_waves(ensemble) if ensemble.data else []
    if not studies:
        raise DataError(
            "the fit holds no waves to compare with: an ageing fit or a group needs "
            "cross-sections, and a loaded fit its panel"
        )
    whole = ensemble.surveyed()
    ax = style.one_axes(ax)
    x = style.time_axis(ax, design.grid, design.grid.size)
    ax.axhspan(-1.96, 1.96, color="#EEEEEE", linewidth=0, zorder=0)
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    entries = style.state_entries(fit.states, linestyle="")
    for study, waves in studies:
        (shares,) = whole.read(tables.expected(study, waves))
        labelled = np.array([wave.counts for wave in waves])
        sizes = labelled.sum(axis=1, keepdims=True)
        counts = Labels.of(study).determined(labelled).filled(np.nan)
        with np.errstate(all="ignore"):
            scores = (counts - sizes * shares) / np.sqrt(sizes * shares * (1 - shares))
        for column, (_, look) in zip(scores.T, entries, strict=True):
            ax.plot(x[[wave.time for wave in waves]], column, **look, markersize=4)
    ax.set_ylabel("Standardised residual" + " (nominal sizes)" * (not whole.likelihood.has_sizes))
    style.legend(ax, entries)
    return ax
