"""A design under some changes. It has the same parameters."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from .._engine import Quantity, Reading
from .._support import DataError
from . import tables
from .changes import Change, Placed
from .design import Design
from .groups import unknown_covariate
from .rates import RateGrid

#: Changes are checked up to so many steps past the last wave, and at every time if that takes at
#: most so many rates.
_STEPS_AHEAD, _CHEAP = 100, 2_000_000


def _check_ages(design: Design, change: Change) -> None:
    if (band := change._ages) is None:
        return
    bands = design.population.whole.bands
    if not bands and not design.uses("age"):
        raise DataError(
            f"{change!r} has ages, and this model has none; use age in `effects`, or AgeingCohorts"
        )
    if bands and band.high is not None and band.high < bands[0].low:
        raise DataError(f"{change!r} reaches nobody; the youngest band is {bands[0].label!r}")
    if not design.population.whole.apart:
        return
    if not any(map(band.overlaps, bands)):
        raise DataError(
            f"{change!r} reaches nobody, as method='chained' has only the ages of its bands: "
            f"{[x.label for x in bands]}"
        )
    if any(band.overlaps(x) != band.covers(x) for x in bands):
        raise DataError(
            f"{change!r} would split a band, and method='chained' has only whole ones: "
            f"{[x.label for x in bands]}"
        )


def _levels(design: Design, name: str, values: Sequence[Any]) -> tuple[Any, ...]:
    if (groups := design.groups) is None:
        raise unknown_covariate(name, (), "the model")
    if name in groups.names and name not in groups.levels:
        raise DataError(f"`where` takes levels, and {name} is continuous; bin it in the data")
    return tuple(groups.check(name, value, True) for value in values)


def _place(design: Design, change: object) -> Placed:
    if not isinstance(change, Change):
        raise DataError(
            f"a scenario takes changes, such as Change((from, to), factor=1.5), not a "
            f"{type(change).__name__}; pass each by itself"
        )
    placed, law = Placed.on(change, design.states, design.grid), design.markov("a scenario")
    allowed = law.moves(len(design.states))[placed.origin]
    if not allowed[placed.origin]:
        raise DataError(
            f"{change!r} needs staying in {change.move[0]!r} to take up the difference, and "
            f"{law.forbidder} forbids that"
        )
    if not allowed[placed.destination] and (change.factor is not None or law.memory):
        advice = "the model has no rates after it" if law.memory else "give it a `probability`"
        raise DataError(f"{change!r} is of a move that {law.forbidder} forbids; {advice}")
    _check_ages(design, change)
    return placed._replace(where=tuple((x, _levels(design, x, y)) for x, y in placed.where))


def with_changes(design: Design, changes: Sequence[object]) -> Design:
    """They follow any that it has."""
    if not changes:
        raise DataError("a scenario needs a change, such as Change((from, to), factor=1.5)")
    return replace(design, changes=(*design.changes, *(_place(design, x) for x in changes)))


def trials(design: Design, draws: int) -> Iterator[Quantity]:
    """Readings that refuse a change which leaves 0 to 1, as any later one would too."""
    first, size, groups = design.first, design.grid.size, design.groups
    ends = [design.clock(with_deaths=False).settles, *(x.last for x in design.changes)]
    turns = [int(min(x, size + _STEPS_AHEAD)) for x in ends if math.isfinite(x)]
    turns += [0, size - 1, *(x.first for x in design.changes)]
    marks = sorted({max(x, first) for x in turns})
    grid = RateGrid.of(design, range(first, marks[-1] + 1), {})
    if math.prod(grid.shape) * draws <= _CHEAP:
        yield grid.quantity()
    else:
        yield from (replace(grid, times=range(x, x + 1)).quantity() for x in marks)
    # That grid has a continuous covariate only at its mean.
    if groups and any(x in groups.names and x not in groups.levels for x in design.stepping):
        each = len(groups.values) * math.prod(grid.shape[1:]) * draws
        times = grid.times if each <= _CHEAP else grid.times[:1]
        yield tables.mixtures(Reading.MATRIX, design.surveyed(design.population.bands, times))
