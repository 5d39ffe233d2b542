"""A panel's gaps and attrition."""

from typing import Any

import numpy as np

from .._data import Panel
from .._support import DataError
from . import _style as style
from ._style import Axes


def _whole_ticks(ax: Axes) -> None:
    from matplotlib.ticker import MaxNLocator

    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))


def _key_above(ax: Axes, columns: int = 3) -> None:
    compact: Any = {"ncols": columns, "fontsize": "small", "columnspacing": 1, "handlelength": 1.2}
    ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), **compact)


def _draw_waves(ax: Axes, data: Panel) -> None:
    waves, timeline = len(data.times), data._timeline
    seen = np.bincount(data._time_codes, minlength=waves)
    entered = np.bincount(data._time_codes[data._offsets[:-1]], minlength=waves).cumsum()
    leaving = np.bincount(data._time_codes[data._offsets[1:] - 1], minlength=waves)
    left = leaving.cumsum() - leaving
    x = style.time_axis(ax, timeline.grid, timeline.grid.size)
    width = 0.85 * (x[1] - x[0]) if len(x) > 1 else 0.85
    partly = np.bincount(data._time_codes[data._state_codes >= len(data.states)], minlength=waves)
    parts = [("seen", seen - partly, style.colour(0))]
    parts += [("partly known", partly, style.colour(2))] * bool(partly.any())
    parts += [("missed", entered - left - seen, style.colour(1)), ("left", left, "#CCCCCC")]
    below = np.zeros(waves)
    for label, people, colour in parts:
        ax.bar(x[timeline.positions], people, width, below, color=colour, label=label)
        below = below + people
    ax.set_ylabel("People")
    _key_above(ax, len(parts))


def _draw_observations(ax: Axes, data: Panel) -> None:
    ax.bar(*np.unique(np.diff(data._offsets), return_counts=True), color=style.colour(0))
    ax.set(xlabel="Observations of a person", ylabel="People")
    _whole_ticks(ax)


def _draw_runs(ax: Axes, data: Panel) -> None:
    missed = np.diff(data._timeline.positions[data._time_codes]) - 1
    missed[data._offsets[1:-1] - 1] = -1
    runs = np.diff(np.flatnonzero(np.concatenate([[True], missed != 0, [True]])))
    for index, (label, lengths) in enumerate(
        {"unbroken runs": runs, "gaps": missed[missed > 0]}.items()
    ):
        values, counts = np.unique(lengths, return_counts=True)
        ax.bar(values + 0.4 * index - 0.2, counts, 0.4, color=style.colour(index), label=label)
    ax.set(xlabel="Length in steps", ylabel="Number")
    _whole_ticks(ax)
    _key_above(ax)


def panel(data: Panel, *, ax: Any = None) -> Any:
    """Three charts: who is seen at each wave, observations a person, and runs and gaps.

    People whose state is only partly known have a bar of their own in the first.

    Parameters
    ----------
    data : Panel
    ax : up to three Axes, optional
        They take the charts in that order.

    Returns
    -------
    array of Axes
    """
    if not isinstance(data, Panel):
        raise DataError(f"plots.panel takes a Panel, not a {type(data).__name__}")
    if ax is None:
        ax = style.new_axes(1, 3, (10.0, 3.1))[0]
    for draw, axes in zip(
        (_draw_waves, _draw_observations, _draw_runs), np.ravel(ax), strict=False
    ):
        draw(axes, data)
    return ax
