"""The probabilities of paths of consecutive states, beside those that panels show."""

from typing import Any

import numpy as np

from .._data import Panel
from .._design import Design, tables
from .._engine import unusable
from .._results import ensemble_of
from .._support import DataError
from . import _style as style
from ._fan import describe_bands

_MAX_PANELS = 64


def _observed_paths(design: Design, panels: list[Panel], length: int, stop: int) -> np.ndarray:
    """Times x paths: the weight of the people seen at `length` consecutive steps from each time."""
    count = len(design.states)
    totals = np.zeros((stop, count**length))
    for panel in design.observe(panels).panels if panels else ():
        partial = unusable(panel.times, panel.states >= count)
        people = np.repeat(np.arange(len(panel.offsets) - 1), np.diff(panel.offsets))
        first = np.arange(max(len(people) - length + 1, 0))
        last = first + length - 1
        unbroken = panel.times[last] - panel.times[first] == length - 1
        first = first[unbroken & (people[first] == people[last]) & (panel.times[first] < stop)]
        first = first[~partial[first[:, None] + np.arange(length)].any(axis=1)]
        paths = np.ravel_multi_index(
            [panel.states[first + i] for i in range(length)], [count] * length
        )
        weights = 1.0 if panel.weights is None else panel.weights[people[first]]
        np.add.at(totals, (panel.times[first], paths), weights)
    return totals


def joint(
    fit: Any,
    length: int = 2,
    until: Any = None,
    *,
    interval: Any = None,
    data: Panel | None = None,
    ax: Any = None,
) -> Any:
    """The probability of each path by the time that it begins, with markers for the observed.

    There is a panel for each beginning of a path, and in it a line for each last state.

    Parameters
    ----------
    fit : CSMFit or MarkovChain
    length : int
        States in a path: 2 shows flows, and 3 shows returns.
    until : time, optional
    interval : Interval or bootstrap, optional
    data : Panel, optional
        The observations to show in place of the fit's own, as for a fit to cross-sections.
    ax : array of Axes, or one Axes, optional
        One for each beginning; or a single one for all, which are then told apart by dashes.

    Returns
    -------
    array of Axes
    """
    ensemble = ensemble_of(fit, "plots.joint")
    design, count = ensemble.design, len(fit.states)
    asked = tables.joint(design, length, until)
    beginnings = count ** (length - 1)
    if length < 2 or beginnings > _MAX_PANELS:
        raise DataError(f"length is {length}; it must be at least 2, and give at most 64 panels")
    table, bounds = style.estimate_and_bounds(ensemble, asked, interval)
    panels = [x for x in (ensemble.data if data is None else [data]) if isinstance(x, Panel)]
    observed = _observed_paths(design, panels, length, len(table))
    seen, rows = observed.any(axis=1), beginnings // count
    if ax is None:
        ax = style.new_axes(rows, count, (2.7 * count + 1.4, 2.1 * rows + 0.7), sharex=True)
    axes = np.ravel(ax)
    if len(axes) not in (1, beginnings):
        raise DataError(f"ax has {len(axes)} axes; give one, or {beginnings}")
    entries = style.state_entries(fit.states)
    for beginning in range(beginnings):
        panel = axes[beginning % len(axes)]
        x = style.time_axis(panel, design.grid, len(table))
        name = style.path_name((*table.columns[beginning * count][:-1], "..."), length)
        line = style.dashes(beginning if len(axes) == 1 else 0)
        if len(axes) == 1:
            entries.append(style.line_entry(name, beginning))
        else:
            panel.set_title(name, fontsize="medium")
            panel.set_xlabel("Time" if beginning >= beginnings - count else "")
        panel.set_ylabel("Probability" if beginning % count == 0 or len(axes) == 1 else "")
        for state in range(count):
            path = beginning * count + state
            panel.plot(x, table.iloc[:, path].to_numpy(), color=style.colour(state), linestyle=line)
            if bounds is not None:
                style.band(panel, x, bounds[0][:, path], bounds[1][:, path], state)
            counts = observed[seen, path]
            largest = observed[:, path - state : path - state + count].max() or 1
            style.observations(
                panel, x[seen], counts / observed[seen].sum(axis=1), counts, largest, state
            )
    for panel in axes:
        if panel.dataLim.y1 < 1e-9:
            panel.set_ylim(-0.02, 1)
    captions = [] if interval is None else [describe_bands(interval)]
    captions += [style.AS_SEEN] * (design.law.noisy and bool(seen.any()))
    captions += ["No markers where many are partly known"] * any(x.partial for x in panels)
    style.name_bands(axes[0], captions, len(axes) > 1)
    style.legend(axes[min(rows // 2 * count + count, len(axes)) - 1], entries, "Last state")
    return ax
