"""Whether the data leave open the moves that a scenario changes."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from .._data import Floats
from .._design import Placed
from .._results import Fitted
from .._support import DataError, IdentificationWarning, held_warnings, warn
from .flows import flows

#: A move is open if its bounds are further apart than this many times its estimate. Sampling error
#: alone does that only where the rate is within four standard errors of zero.
_OPEN_WIDTH = 1.0


def _bounds(fit: Fitted, age: Any) -> Floats:
    """Bands x states x states x (estimate, lower, upper)."""
    with held_warnings():
        found, states = flows(fit, 0.95, None, age), len(fit.design.states)
    return np.stack([found.estimate, found.lower, found.upper], -1).reshape(-1, states, states, 3)


def _doubt(fit: Fitted, placed: Placed, bounds_of: Any) -> str | None:
    """Bounds are slow to find, and one open band is enough. So the middle one is tried first."""
    bands, ages = fit.design.population.bands, placed.change._ages
    reached = [i for i, band in enumerate(bands) if ages is None or ages.overlaps(band)]
    reached = reached or [max(len(bands) - 1, 0)]
    middle = reached[len(reached) // 2]
    for place in sorted(reached, key=lambda place: abs(place - middle)):
        label = bands[place].label if bands else None
        matrix = bounds_of(label)[0] if place == middle else bounds_of(None)[place]
        estimate, lower, upper = matrix[placed.origin, placed.destination]
        if upper - lower > _OPEN_WIDTH * estimate + 1e-9:
            origin, destination = placed.change.move
            return (
                f"The data leave the move {origin!r} -> {destination!r} open: flows() bounds its "
                f"rate{f' at ages {label}' * bool(bands)} only between {lower:.2g} and "
                f"{upper:.2g}. So the impact rests on the form that the model gives the rates, "
                "and no interval allows for that being wrong."
            )
    return None


def doubts_of_changes(fit: Fitted, changes: Sequence[Placed]) -> tuple[str, ...]:
    """Warns of each, and returns the same."""
    bounds_of = cache(lambda age: _bounds(fit, age))
    try:
        doubts = [_doubt(fit, placed, bounds_of) for placed in changes]
    except DataError as error:
        unknown = f"It could not be checked whether the data leave the changed moves open: {error}."
        doubts = [unknown if fit.diagnostics.assumes_constant_rates else None]
    notes = tuple(dict.fromkeys(doubt for doubt in doubts if doubt))
    for note in notes:
        warn(note, IdentificationWarning)
    return notes
