"""The scores of a comparison or a backtest."""

from typing import Any

import numpy as np

from .._data import text
from .._support import DataError
from . import _style as style
from ._style import Axes

_NAMES = {"aicc": "AICc", "kfcv": "kFCV"}
# Smaller differences are not strong evidence, so the axis is linear up to here.
_NOTABLE = 10


def selection(comparison: Any, *, ax: Axes | None = None) -> Axes:
    """How far each model is behind the best, by each criterion. The scale is logarithmic above 10.

    A criterion that does not apply has no marker, and an infinite one has an arrow at the top.

    Parameters
    ----------
    comparison : Comparison
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    if not hasattr(comparison, "deltas"):
        raise DataError(f"plots.selection takes a comparison, not a {type(comparison).__name__}")
    deltas = comparison.deltas.drop(columns=["dof", "objective"]).dropna(axis=1, how="all")
    ax = style.one_axes(ax)
    names = [_NAMES.get(name, name.upper()) for name in deltas]
    entries = style.state_entries(names, linewidth=0.8)
    for index, (scores, (_, look)) in enumerate(zip(deltas.to_numpy().T, entries, strict=True)):
        x = np.arange(len(deltas)) + 0.3 * ((index + 0.5) / len(names) - 0.5)
        _draw_scores(ax, x, scores, look)
    ax.set_yscale("symlog", linthresh=_NOTABLE)
    ax.set_ylim(-1, max(ax.get_ylim()[1], _NOTABLE))
    labels = [style.literal(name) for name in deltas.index]
    crowded = max(map(len, labels)) * len(labels) > 60
    ax.set_xticks(
        range(len(labels)), labels, rotation=30 * crowded, ha="right" if crowded else "center"
    )
    ax.set_ylabel("Difference from the best model")
    style.legend(ax, entries)
    return ax


def backtest(result: Any, *, ax: Axes | None = None) -> Axes:
    """Each model's error at each time that was forecast, on a logarithmic scale.

    The legend gives each model's total, and the coverage of those that predict. An infinite error
    has an arrow at the top.

    Parameters
    ----------
    result : Backtest
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    if not hasattr(result, "errors"):
        raise DataError(f"plots.backtest takes a backtest, not a {type(result).__name__}")
    errors, table, grid = result.errors, result.table, result._validation.observed.grid
    ax = style.one_axes(ax)
    x = style.time_axis(ax, grid, grid.size)[grid.positions(errors.index)]
    names = []
    for name, row in zip(table.index, table.to_dict("records"), strict=True):
        held = row.get("coverage", np.nan)
        coverage = f", coverage {held:.0%}" * bool(np.isfinite(held))
        names.append(f"{text(name)}\ntotal {row['error']:,.1f}{coverage}")
    entries = style.state_entries(names, linewidth=0.8)
    for scores, (_, look) in zip(errors.to_numpy().T, entries, strict=True):
        _draw_scores(ax, x, scores, look)
    positive = errors.to_numpy()[(errors.to_numpy() > 0) & np.isfinite(errors.to_numpy())]
    # Linear at the bottom, where a perfect forecast would have no logarithm.
    usual = np.median(positive) if len(positive) else 1
    ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(usual / 3)))
    ax.set_ylim(bottom=0)
    ax.set_ylabel("Error of the forecast")
    style.legend(ax, entries)
    return ax


def _draw_scores(ax: Axes, x: np.ndarray, scores: np.ndarray, look: dict[str, Any]) -> None:
    ax.plot(x, np.where(np.isinf(scores), np.nan, scores), **look, markersize=5, clip_on=False)
    for place in x[np.isinf(scores)]:
        top = ax.get_xaxis_transform()
        ax.text(place, 1, "\N{UPWARDS ARROW}", color=look["color"], transform=top, ha="center")
