"""Colours, labels and axes that all the figures share."""

import math
import textwrap
from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._data import Observations, TimeGrid, text
from .._design import Table
from .._engine import Labels
from .._results import Draws, Ensemble, Interval
from .._support import DataError

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
else:
    Axes = Any

_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#999999")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X")
_DASHES: tuple[Any, ...] = ("-", "--", ":", "-.", (0, (7, 2)), (0, (5, 1, 1, 1, 1, 1)), (0, (1, 3)))
_LEGEND_ROWS = 15
GREY = "#555555"
_SMALLEST_MARKER, _LARGEST_MARKER = 5.0, 55.0
AS_SEEN = "Lines are of true states, and markers as seen"


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def marker(index: int) -> str:
    return _MARKERS[index % len(_MARKERS)]


def dashes(index: int) -> Any:
    return _DASHES[index % len(_DASHES)]


def literal(label: Hashable) -> str:
    """A label that matplotlib will not read as mathematics."""
    return text(label).replace("$", r"\$")


def path_name(path: Hashable, length: int) -> str:
    parts: Any = path if length > 1 else [path]
    return " \N{RIGHTWARDS ARROW} ".join(map(literal, parts))


def new_axes(rows: int, columns: int, size: tuple[float, float], **options: Any) -> np.ndarray:
    import matplotlib.pyplot as plt

    _, axes = plt.subplots(
        rows, columns, figsize=size, layout="constrained", squeeze=False, **options
    )
    for ax in axes.flat:
        ax.spines[["top", "right"]].set_visible(False)
    return np.asarray(axes)


def one_axes(ax: Axes | None, size: tuple[float, float] = (7.2, 4.0)) -> Axes:
    if ax is not None and not hasattr(ax, "plot"):
        raise DataError(f"ax is a {type(ax).__name__}; it must be one matplotlib Axes")
    return ax or new_axes(1, 1, size)[0, 0]


def time_axis(ax: Axes, grid: TimeGrid, stop: int) -> np.ndarray:
    """Prepares the x axis, and returns the coordinate of each grid position."""
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    times = grid.labels(stop)
    ax.set_xlabel("Time")
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    if isinstance(times, pd.DatetimeIndex):
        from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

        ax.xaxis.set_major_locator(locator := AutoDateLocator())  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        return times.to_numpy()
    numeric = times.dtype.kind in "if"
    whole = times.dtype.kind != "f"
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=whole))
    if numeric:
        return times.to_numpy()
    names = dict(enumerate(map(literal, times)))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda place, _: names.get(place, "")))
    return np.arange(stop)


def observations(
    ax: Axes, x: np.ndarray, shares: np.ndarray, counts: np.ndarray, largest: float, index: int
) -> None:
    """Markers whose area is in proportion to the count, down to a size that can still be seen."""
    areas = np.maximum(_LARGEST_MARKER * counts / largest, _SMALLEST_MARKER)
    ax.scatter(
        x, shares, areas, colour(index), marker=marker(index), linewidths=0, alpha=0.75, zorder=3
    )


def waves(ax: Axes, samples: Sequence[tuple[np.ndarray, np.ndarray]]) -> None:
    """Each sample is the x of some waves, and their counts. Masked ones have no marker."""
    largest = max((np.asarray(counts).max() for _, counts in samples), default=1)
    for x, counts in samples:
        sizes, hidden = np.asarray(counts).sum(axis=1), np.ma.getmaskarray(counts)
        for index, (column, shown) in enumerate(zip(np.asarray(counts).T, ~hidden.T, strict=True)):
            observations(ax, x[shown], (column / sizes)[shown], column[shown], largest, index)


def surveyed(grid: TimeGrid, states: Sequence[Any], waves: Any) -> tuple[np.ndarray, np.ndarray]:
    """The positions and counts of some cross-sections, as `waves` draws them."""
    observed = Observations.on(grid, states, [waves])
    (table,) = observed.tables
    return table.times, Labels(len(states), observed.sets).determined(table.counts)


def name_bands(ax: Axes, kinds: Sequence[str], over_title: bool = False) -> None:
    """Says above the axes what the bands are, and leaves the middle for the user's title."""
    if kinds:
        lines = [line for kind in dict.fromkeys(kinds) for line in textwrap.wrap(kind, 85)]
        ax.set_title(
            "\n".join(lines + ["", ""] * over_title), loc="left", fontsize="small", color=GREY
        )


def legend(
    ax: Axes, entries: Iterable[tuple[str, dict[str, Any]]], title: str | None = None
) -> None:
    """Beside the axes, where it hides no data. Each entry is a label and a line's style."""
    from matplotlib.lines import Line2D

    listed = list(entries)
    handles = [Line2D([], [], **style) for _, style in listed]
    # Older releases of matplotlib drop labels that begin with an underscore, so they are set after.
    beside: Any = {"loc": "center left", "bbox_to_anchor": (1.01, 0.5), "handlelength": 2.6}
    if len(listed) > _LEGEND_ROWS:
        beside |= {"ncols": math.ceil(len(listed) / _LEGEND_ROWS), "fontsize": "x-small"}
    box = ax.legend(handles, ["?"] * len(listed), title=title, frameon=False, **beside)
    for shown, (label, _) in zip(box.get_texts(), listed, strict=True):
        shown.set_text(label)


def state_entries(states: Sequence[Hashable], **style: Any) -> list[tuple[str, dict[str, Any]]]:
    return [
        (literal(state), {"color": colour(index), "marker": marker(index), **style})
        for index, state in enumerate(states)
    ]


def line_entry(name: str, line: int) -> tuple[str, dict[str, Any]]:
    return name, {"color": GREY, "linestyle": dashes(line)}


def estimate_and_bounds(ensemble: Ensemble, table: Table, interval: Any) -> tuple[Any, Any]:
    """The table, and an Interval's or a bootstrap's bounds on its leading rows, if one is given."""
    estimate = ensemble.show(table)
    if interval is None:
        return estimate, None
    if isinstance(interval, Draws):
        interval = interval._interval_like(ensemble, table)
    if not isinstance(interval, Interval) or not isinstance(lower := interval.lower, pd.DataFrame):
        raise DataError(f"interval is a {type(interval).__name__}; give an Interval or a bootstrap")
    rows = min(len(lower), len(estimate))
    if not (
        lower.columns.equals(estimate.columns) and lower.index[:rows].equals(estimate.index[:rows])
    ):
        raise DataError("the interval is for another table than the one that this figure shows")
    if not np.allclose(interval.estimate.to_numpy()[:rows], estimate.to_numpy()[:rows], atol=1e-6):
        raise DataError(
            "the interval is for another fit, or another cohort than the first of `cohorts`"
            + "; or it is of states as seen, and the bands are of true ones"
            * ensemble.design.law.noisy
        )
    return estimate, (lower.to_numpy()[:rows], interval.upper.to_numpy()[:rows])


def band(
    ax: Axes, x: np.ndarray, lower: np.ndarray, upper: np.ndarray, index: int, alpha: float = 0.22
) -> None:
    ax.fill_between(x[: len(lower)], lower, upper, color=colour(index), alpha=alpha, linewidth=0)


def last_wave(ax: Axes, x: np.ndarray, position: int) -> None:
    if position < len(x) - 1:
        ax.axvline(x[position], color="#BBBBBB", linewidth=0.8, zorder=0)
