"""A design under some changes. It has the same parameters."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from .._support import DataError
from .changes import Change, Placed
from .design import Design
from .groups import unknown_covariate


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
    if design.population.whole.apart and any(band.overlaps(x) != band.covers(x) for x in bands):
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
    return replace(design, changes=(*design.changes, *(_place(design, x) for x in changes)))
