"""Whether the data leave open the moves that a scenario changes."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from .._data import Floats
from .._design import Placed
from .._results import Fitted, placeholder_doubts
from .._support import DataError, IdentificationWarning, held_warnings, warn
from .flows import flows

#: A move is open if its bounds are further apart than this many times its estimate. Sampling error
#: alone does that only where the rate is within four standard errors of zero.
_OPEN_WIDTH = 1.0
#: Bounds take some tenths of a second a band, so a change is checked in at most so many.
_MAX_BANDS = 7
#: By fit and band: the bounds, or why there are none. A fit's bootstraps share them.
_FOUND: WeakKeyDictionary[Fitted, dict[int, Floats | str]] = WeakKeyDictionary()


def _bounds(fit: Fitted, place: int) -> Floats:
    """States x states x (estimate, lower, upper), in one band."""
    kept, bands = _FOUND.setdefault(fit, {}), fit.design.population.bands
    if place not in kept:
        try:
            with held_warnings():
                found = flows(fit, 0.95, None, bands[place].label if bands else None)
            kept[place] = np.stack([found.estimate, found.lower, found.upper], -1)
        except DataError as error:
            kept[place] = str(error)
    if isinstance(bounds := kept[place], str):
        raise DataError(bounds)
    return bounds


def _reached(fit: Fitted, placed: Placed) -> list[int]:
    """The bands whose rates it changes. Each band's rates hold up to the next."""
    bands, ages = fit.design.population.bands, placed.change._ages
    reached = [i for i, band in enumerate(bands) if ages is None or ages.overlaps(band)]
    return reached or [int(fit.design.population.holding(ages.low if ages else 0))]


def _doubt(fit: Fitted, placed: Placed) -> str | None:
    """One open band is enough. They are tried from the middle out to both ends."""
    bands, reached = fit.design.population.bands, _reached(fit, placed)
    tried = np.linspace(0, len(reached) - 1, min(len(reached), _MAX_BANDS)).round().astype(int)
    for index in sorted(tried.tolist(), key=lambda index: abs(index - len(reached) // 2)):
        estimate, lower, upper = _bounds(fit, reached[index])[placed.origin, placed.destination]
        if upper - lower > _OPEN_WIDTH * estimate + 1e-9:
            origin, destination = placed.change.move
            ages = f" at ages {bands[reached[index]].label}" if bands else ""
            return (
                f"The data leave the move {origin!r} -> {destination!r} open: flows() bounds its "
                f"rate{ages} only between {lower:.2g} and {upper:.2g}. So the impact rests on the "
                "form that the model gives the rates, and no interval allows for that being wrong."
            )
    return None


def doubts_of_changes(fit: Fitted, changes: Sequence[Placed]) -> tuple[str, ...]:
    """Warns of each, and returns the same, with a note of any bands that were passed over."""
    # flows() cannot use a noisy panel's moves, which the fit does.
    if fit.design.law.noisy and not fit.diagnostics.assumes_constant_rates:
        changes = ()
    try:
        doubts = [_doubt(fit, placed) for placed in changes]
        passed = [x for x, doubt in zip(changes, doubts, strict=True) if not doubt]
    except DataError as error:
        unknown = f"It could not be checked whether the data leave the changed moves open: {error}."
        doubts, passed = [unknown if fit.diagnostics.assumes_constant_rates else None], []
    notes = tuple(dict.fromkeys(doubt for doubt in doubts if doubt))
    notes += placeholder_doubts(fit) if fit.design.lives else ()
    for note in notes:
        warn(note, IdentificationWarning)
    partly = (
        f"Whether the data leave a changed move open was checked in only {_MAX_BANDS} of its age "
        "bands, evenly spread. flows() bounds it in all."
    )
    return notes + (partly,) * any(len(_reached(fit, x)) > _MAX_BANDS for x in passed)
