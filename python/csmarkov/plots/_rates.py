"""Transition probabilities by age or over time."""

import math
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._design import Design, RateGrid, labels_of, tables
from .._results import Draws, ensemble_of
from .._support import DataError, one_of
from . import _style as style
from ._changes import horizon, reached, telling_step, unchanged

_MAX_PANELS, _MAX_LINES, _COLUMNS = 30, 8, 3
_FAINT: dict[str, Any] = {"alpha": 0.4, "linewidth": 0.9}


def _moves(design: Design, moves: Any) -> list[tuple[int, int]]:
    """As (row of a matrix, next state). By default, every change of state that is allowed."""
    _, histories, states = design.shape
    possible = np.argwhere(design.markov().open_entries(states)).tolist()
    if moves is None:
        return [(row, to) for row, to in possible if to != row % states]
    pairs = {(design.states[row % states], design.states[to]) for row, to in possible}
    listed = [moves] if isinstance(moves, tuple) and moves in pairs else moves
    if (
        not isinstance(listed, list)
        or not listed
        or any(not isinstance(x, Hashable) or x not in pairs for x in listed)
    ):
        raise DataError(f"moves is {moves!r}; it must be a list of allowed pairs, (from, to)")
    return [
        (row, design.states.index(to))
        for origin, to in listed
        for row in range(design.states.index(origin), histories, states)
    ]


def _grid(design: Design, by: str, until: Any, values: dict[str, Any]) -> RateGrid:
    """Along one axis. The other has the values given, or else the last wave or a few ages."""
    given = values.pop("time", None)
    if by == "age":
        first = telling_step(design) if given is None else tables.position(design, given)
        grid = RateGrid.of(design, range(first, first + 1), values)
        if not grid.ages:
            raise DataError("by is 'age', and this model has no ages")
        return grid
    until = horizon(design) if until is None and given is None else until
    grid = RateGrid.of(design, tables.times(design, given, until), values)
    if "age" in values or len(grid.ages) < 2:
        return grid
    shares = (0.2, 0.5, 0.8) if len(grid.rows) < 3 else (0.5,)
    among = reached(design, grid.ages)
    places = sorted({among[int(share * len(among))] for share in shares})
    ages, labels = ([axis[x] for x in places] for axis in (grid.ages, grid.age_labels))
    return replace(grid, ages=ages, age_labels=labels)


def _name(frame: pd.DataFrame) -> list[str]:
    def part(name: str, value: Any) -> str:
        shown = style.literal(float(f"{value:.3g}") if isinstance(value, float) else value)
        return shown if isinstance(value, str) else f"{style.literal(name)} {shown}"

    return [", ".join(map(part, map(str, frame), row)) for row in labels_of(frame)]


def rates(
    fit: Any,
    by: str | None = None,
    until: Any = None,
    *,
    moves: Any = None,
    interval: Any = None,
    level: float = 0.95,
    ax: Any = None,
    **covariates: Any,
) -> Any:
    """The probability of each move by age or over time, with a line for each group.

    Parameters
    ----------
    fit : fit or chain
        Any with transitions. A scenario is drawn at times and ages that its changes reach, with
        faint lines for the rates without them.
    by : {"age", "time"}, optional
        By default age, if the model has ages. It is drawn at the last wave, and time at a few ages.
    until : time, optional
    moves : list of (from, to), optional
        By default every change of state that is allowed.
    interval : bootstrap, optional
        Drawn as bands, at `level`.
    level : float
    ax : array of Axes, optional
        One for each move.
    **covariates
        Values of covariates, `age` or `time`, as in the fit's `rates`.

    Returns
    -------
    array of Axes
    """
    ensemble = ensemble_of(fit, "plots.rates")
    design = ensemble.design
    design.markov("plots.rates")
    has_ages = design.age is None and (design.uses("age") or design.population.bands)
    by = one_of("by", ("age" if has_ages else "time") if by is None else by, ("age", "time"))
    grid, shown = _grid(design, by, until, covariates), _moves(design, moves)
    lines = len(grid.rows) * (grid.shape[1] if by == "time" else 1)
    if len(shown) > _MAX_PANELS or lines > _MAX_LINES * 8:
        raise DataError(
            f"that is {len(shown)} moves of {lines} lines; choose some with `moves`, or values of "
            "the covariates"
        )
    table = grid.table()
    curves = [ensemble.read(table.quantity).reshape(grid.shape)]
    before = None
    if design.changes:
        base = unchanged(ensemble)
        before = base.read(replace(grid, design=base.design).quantity()).reshape(grid.shape)
    if interval is not None:
        if not isinstance(interval, Draws):
            raise DataError(f"interval must be the fit's bootstrap, not {type(interval).__name__}")
        found = interval._interval_like(ensemble, table, level)
        if not np.allclose(found.estimate, curves[0].ravel(), atol=1e-6):
            raise DataError("the interval is for another fit")
        curves += [x.to_numpy().reshape(grid.shape) for x in (found.lower, found.upper)]
    columns = min(len(shown), _COLUMNS) if len(shown) != 4 else 2
    rows = math.ceil(len(shown) / columns)
    if ax is None:
        ax = style.new_axes(rows, columns, (3.1 * columns + 1.8, 2.5 * rows + 0.6))
        for spare in ax.flat[len(shown) :]:
            spare.remove()
        ax = ax.ravel()[: len(shown)]
    if len(axes := np.ravel(ax)) != len(shown):
        raise DataError(f"ax has {len(axes)} axes; give {len(shown)}, one for each move")
    for place, (panel, (row, to)) in enumerate(zip(axes, shown, strict=True)):
        _draw(panel, grid, by, [x[..., row, to] for x in curves])
        if before is not None:
            _draw(panel, grid, by, [before[..., row, to]], _FAINT)
        highest = max(x[..., row, to].max() for x in (curves[-1], before) if x is not None)
        panel.set_ylim(0, 1.08 * highest or 1)
        digits: Any = np.unravel_index(row, design.shape[2:] * (design.law.memory + 1))
        path = tuple(design.states[x] for x in (*digits, to))
        panel.set_title(style.path_name(path, len(path)), fontsize="medium")
        panel.set_ylabel("Probability a step" * (place % columns == 0))
    notes = [f"At {style.literal(design.grid.label(grid.times[0]))}"]
    notes *= by == "age" and (design.uses("time") or bool(design.changes))
    if interval is not None:
        notes.append(f"Bands: {100 * level:g}% ({interval._method})")
    style.name_bands(axes[0], notes, True)
    if entries := _entries(grid, by):
        style.legend(axes[columns - 1], entries)
    return ax


def _entries(grid: RateGrid, by: str) -> list[tuple[str, dict[str, Any]]]:
    """Groups by their colours, or together if they are many; and any ages by their dashes."""
    names = _name(grid.rows)
    if len(names) > _MAX_LINES:
        names = [f"{len(names)} groups by\n{', '.join(map(style.literal, grid.rows))}"]
    groups = [(name, {"color": style.colour(x)}) for x, name in enumerate(names) if name]
    ages = [f"age {style.literal(x)}" for x in grid.age_labels] * (by == "time")
    faint = [("no change", {"color": style.GREY, **_FAINT})] * bool(grid.design.changes)
    return groups + [style.line_entry(name, line) for line, name in enumerate(ages)] + faint


def _draw(panel: style.Axes, grid: RateGrid, by: str, curves: list[Any], faint: Any = None) -> None:
    """`curves` are the estimate and any bounds, each groups x ages x times."""
    design, few = grid.design, len(grid.rows) <= _MAX_LINES
    if by == "time":
        x = style.time_axis(panel, design.grid, grid.times.stop)
        style.last_wave(panel, x, design.grid.size - 1)
        x = x[grid.times.start :]
    else:
        x, curves = np.array(grid.ages), [curve.swapaxes(1, 2) for curve in curves]
        panel.set_xlabel("Age")
        if grid.age_labels == [band.label for band in design.population.bands]:
            # A band's rate holds from its first age to the next band's.
            x = np.column_stack([x, [*x[1:], design.population.ages.stop]]).ravel()
            curves = [curve.repeat(2, axis=2) for curve in curves]
    for group, line in np.ndindex(curves[0].shape[:2]):
        colour, width, alpha = (group, 1.5, 0.22) if few else (0, 0.6, 0.03)
        look: Any = {"color": style.colour(colour), "linestyle": style.dashes(line)}
        panel.plot(x, curves[0][group, line], **look, **faint or {"linewidth": width})
        if len(curves) > 1:
            style.band(panel, x, curves[1][group, line], curves[2][group, line], colour, alpha)
