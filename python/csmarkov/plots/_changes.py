"""Where to look, so that a figure of a scenario shows its changes."""

from dataclasses import replace
from typing import Any

from .._design import Design
from .._results import Ensemble

_STEPS_SHOWN = 20


def unchanged(draws: Ensemble) -> Ensemble:
    return Ensemble(replace(draws.design, changes=()), draws.parameters)


def horizon(design: Design) -> Any:
    """A default for `until`, which is None where the last wave will do."""
    if not design.changes:
        return None
    begins = max(min(placed.first for placed in design.changes), design.first)
    return design.grid.label(begins + _STEPS_SHOWN) if begins >= design.grid.size - 1 else None


def telling_step(design: Design) -> int:
    """The last wave; or the step nearest to it at which the latest change is in full force."""
    step = design.grid.size - 1
    if design.changes:
        latest = max(design.changes, key=lambda placed: placed.first)
        last = latest.first if latest.change.decay else latest.last
        step = int(min(max(step, latest.first), last))
    return max(step, design.first)


def reached(design: Design, ages: list[float]) -> list[int]:
    """The places of the ages that any change reaches; or failing that, of all."""
    bands = [placed.change.ages or (0, None) for placed in design.changes]
    places = [
        place
        for place, age in enumerate(ages)
        if any(low <= age and (high is None or age <= high) for low, high in bands)
    ]
    return places or list(range(len(ages)))
