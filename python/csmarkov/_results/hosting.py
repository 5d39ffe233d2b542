"""A draw's rates as the arrays that samplers and saved files hold."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._data import Floats
from .._design import RateGrid, tables
from .ensemble import Ensemble
from .rate_sampler import RateSampler, RateTable
from .samplers import AgeingSampler, Sampler

#: Rates that have not settled so many steps after the last wave are cut off there.
_STEPS_AHEAD = 100


def rate_grid(ensemble: Ensemble, time: Any, until: Any, given: Mapping[str, Any]) -> RateGrid:
    """Its times end where the rates settle, if that is before `until`."""
    design = ensemble.design
    times = tables.times(design, time, until)
    grid = RateGrid.of(design, times, given, starts=True)
    stop = times.stop + _STEPS_AHEAD * (until is None)
    return replace(
        grid, times=range(times.start, int(max(min(stop, grid.settles + 1), times.start + 1)))
    )


def rate_table(ensemble: Ensemble, grid: RateGrid) -> RateTable:
    design = ensemble.design
    transitions = ensemble.read(grid.quantity()).reshape(grid.shape)
    axes = grid.rows, np.array(grid.ages, dtype=float), design.grid, grid.times.start
    settled = bool(grid.times.stop > grid.settles)
    starts = grid.starts(ensemble.parameters)
    deaths = grid.deaths(ensemble.parameters)[0] if design.lives else None
    return RateTable(design.states, *axes, transitions, starts, settled, deaths)


def death_column(ensemble: Ensemble, grid: RateGrid) -> dict[str, Floats]:
    """For the long table of each draw's rates, if there are deaths: that of each row's origin."""
    if ensemble.design.lives is None:
        return {}
    histories, states = grid.shape[3:]
    chances = grid.deaths(ensemble.parameters)[..., np.arange(histories) % states]
    return {"death": chances.ravel().repeat(states)}


def sampler_of(table: RateTable) -> Sampler | AgeingSampler | RateSampler:
    """The simplest that can hold the table."""
    if len(table.groups.columns) or table.transitions.shape[2] > 1 or not table.settled:
        return RateSampler._build(table)
    matrices, initials = table.transitions[0, :, 0], table.initials[0]
    if len(table.lower_bounds):
        return AgeingSampler(table.lower_bounds, matrices, initials, states=table.states)
    return Sampler(matrices[0], initials[0], states=table.states)
