"""A scenario beside its baseline, and the difference between them."""

from contextlib import suppress
from typing import Any

import numpy as np

from .._data import Floats, Panel
from .._design import Design, Table, require_lives, state_index, tables
from .._results import GAINS, Draws, Ensemble, ensemble_of, impact, totals
from .._support import DataError, one_of
from . import _style as style
from ._changes import horizon, unchanged
from ._style import Axes

_LABELS = {
    "shares": "Share",
    "impact": "Share, less that with no change",
    "deaths_averted": "Deaths averted, cumulative",
    "years_gained": "Years of life gained, cumulative",
}
_MARKERS_A_LINE = 8


def _given(design: Design) -> dict[str, Any]:
    groups = design.groups
    return {x: groups.values[x].tolist()[0] for x in groups.given} if groups else {}


def _band(design: Design, of: str, age: Any) -> Any:
    """The label of the band to draw, or None for everyone."""
    bands = design.population.bands
    if of in GAINS:
        require_lives(design, f"of={of!r}")
        if age is not None or design.age is not None:
            raise DataError(f"{of} counts people of all ages, so it takes no age")
    if age is not None:
        return bands[tables.band_place(bands, age)].label
    if not bands or design.lives:
        return None
    ages = design.changes[0].change._ages
    return next((x for x in bands if ages is None or ages.overlaps(x)), bands[-1]).label


def _shares(draws: Ensemble, until: Any, age: Any) -> tuple[Table, Floats]:
    design = draws.design
    if design.lives is not None and design.age is None and age is None:
        table, counts = totals(draws, until, None)
        people = counts[..., 0].reshape(len(counts), -1, len(design.states))
        with np.errstate(under="ignore"):
            values = people / people.sum(axis=2, keepdims=True)
    else:
        table = tables.forecast(design, until, age)
        values = draws.read(table.quantity)
    return Table(table.quantity, table.rows.unique(0), state_index(design.states)), values


def _values(draws: Ensemble, of: str, until: Any, age: Any) -> tuple[Table, Floats]:
    """Draws x times x lines."""
    if of in GAINS:
        table, values = impact(draws, until)
        place = [len(draws.design.states) + GAINS.index(of)]
        return table._replace(columns=state_index([of])), values[..., place]
    table, values = _shares(draws, until, age)
    return table, values - _shares(unchanged(draws), until, age)[1] if of == "impact" else values


def _check_interval(ensemble: Ensemble, interval: Any) -> None:
    if not isinstance(interval, Draws):
        raise DataError(
            f"interval must be the fit's bootstrap or its scenario, not {type(interval).__name__}"
        )
    ours, theirs = ensemble, interval._centre
    if ours.parameters.shape != theirs.parameters.shape or not (
        ours.design.states == theirs.design.states
        and np.allclose(ours.parameters, theirs.parameters, atol=1e-6)
    ):
        raise DataError("the interval is for another fit")
    if theirs.design.changes not in ((), ours.design.changes):
        raise DataError("the interval is for another scenario")


def _surveys(
    fitted: Ensemble | None, design: Design, age: Any
) -> list[tuple[np.ndarray, np.ndarray]]:
    """The positions and counts of the waves that sampled just the people who are drawn."""
    if fitted is None or design.age is not None or (design.population.bands and age is None):
        return []
    found = []
    for item in fitted.at(_given(design)).data:
        with suppress(DataError):  # Its ages do not make up the band.
            waves: Any = item.cross_sections() if isinstance(item, Panel) else item
            waves = waves if age is None else waves.group_ages([age])
            found.append(style.surveyed(design.grid, design.states, waves))
    return found


def _people(design: Design, age: Any) -> list[str]:
    parts = [f"{style.literal(x)} {style.literal(y)}" for x, y in _given(design).items()]
    if design.age is not None:
        parts.append(f"aged {design.age:g} in {style.literal(design.grid.label(design.first))}")
    elif age is not None:
        parts.append(f"aged {style.literal(age)}")
    elif design.lives:
        parts.append(f"projected, aged {design.population.bands[0].low} and over")
    return [f"People: {', '.join(parts)}"] if parts else []


def _doubts(notes: tuple[str, ...]) -> list[str]:
    if any(note.startswith("The data leave") for note in notes):
        return ["The data leave a changed move open, so this rests on the model's form"]
    return ["The data may leave a changed move open; see the scenario's notes"] * bool(notes)


def _in_words(number: float, _: Any) -> str:
    size, word = next(
        (x for x in ((1e9, " billion"), (1e6, " million")) if abs(number) >= x[0]), (1, "")
    )
    return f"{round(number / size, 9) + 0:,.9g}{word}".replace("-", "\N{MINUS SIGN}")


def scenario(
    scenario: Any,
    until: Any = None,
    *,
    interval: Any = None,
    of: str = "shares",
    age: Any = None,
    level: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """A scenario beside what happens without it. A dotted line marks the start of each change.

    Parameters
    ----------
    scenario : Scenario or AgeingScenario
        Or a part of one, from `at`.
    until : time, optional
        The last time. By default the last wave, or if no change shows by then, 20 steps into one.
    interval : bootstrap, optional
        The fit's, or its `scenario`. Drawn as bands, which for a difference are paired.
    of : {"shares", "impact", "deaths_averted", "years_gained"}
        Each state's share with the changes and without, and any surveys of the same people; the
        difference in those shares; or with mortality, that column of the `impact`.
    age : label of a band, optional
        For ageing cohorts. By default the whole projected population; or without mortality, the
        youngest band that the first change reaches.
    level : float
        Of the bands.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    ensemble = ensemble_of(scenario, "plots.scenario")
    design, of = ensemble.design, one_of("of", of, tuple(_LABELS))
    if not design.changes or not hasattr(scenario, "_fit"):
        raise DataError("plots.scenario takes what a fit's scenario(Change(...)) returns")
    age, captions, bounds = _band(design, of, age), _doubts(scenario.notes), None
    until = horizon(design) if until is None else until

    def find(draws: Ensemble) -> tuple[Table, Floats]:
        return _values(Ensemble(design, draws.parameters), of, until, age)

    if interval is None:
        curves = find(ensemble)[1][0]
    else:
        _check_interval(ensemble, interval)
        found = interval._around(find, level)
        curves, *bounds = (x.to_numpy() for x in (found.estimate, found.lower, found.upper))
        kind = "for the scenario's curve" if of == "shares" else "paired by replicate"
        captions.insert(0, f"Bands: {100 * level:g}% {kind} ({interval._method})")
    ax = style.one_axes(ax)
    stop = design.first + len(curves)
    axis = style.time_axis(ax, design.grid, stop)
    x = axis[design.first :]
    entries = [] if of in GAINS else style.state_entries(design.states)
    for index, curve in enumerate(curves.T):
        look: Any = {"color": style.GREY if of in GAINS else style.colour(index)}
        if of not in GAINS:
            # Hollow, so that they are not taken for surveys.
            every = max(len(x) // _MARKERS_A_LINE, 1)
            look |= {"marker": style.marker(index), "markersize": 4, "markerfacecolor": "white"}
            look["markevery"] = slice(len(x) - 1, None, -every if of == "impact" else len(x))
        ax.plot(x, curve, **look, linewidth=1.5)
        if bounds:
            style.band(
                ax, x, bounds[0][:, index], bounds[1][:, index], -1 if of in GAINS else index
            )
    if of == "shares":
        for index, curve in enumerate(_shares(unchanged(ensemble), until, age)[1][0].T):
            ax.plot(x, curve, color=style.colour(index), linestyle=style.dashes(1), linewidth=1.2)
        samples = [
            (axis[times[kept]], counts[kept])
            for times, counts in _surveys(scenario._fitted, design, age)
            if (kept := (design.first <= times) & (times < stop)).any()
        ]
        style.waves(ax, samples)
        entries += [style.line_entry("scenario", 0), style.line_entry("no change", 1)]
    else:
        ax.axhline(0, color="#BBBBBB", linewidth=0.8, zorder=0)
    if of in GAINS:
        ax.yaxis.set_major_formatter(_in_words)
    starts = {max(placed.first, 0) for placed in design.changes} & {*range(design.first, stop)}
    for start in sorted(starts):
        ax.axvline(axis[start], color=style.GREY, linestyle=style.dashes(2), linewidth=1, zorder=1)
    if design.grid.size > design.first:
        style.last_wave(ax, axis, design.grid.size - 1)
    ax.set_ylabel(_LABELS[of])
    captions += [style.AS_SEEN] * (of == "shares" and design.law.noisy)
    style.name_bands(ax, _people(design, age) + captions)
    if entries := entries + [style.line_entry("change begins", 2)] * bool(starts):
        style.legend(ax, entries)
    return ax
