"""How covariates, age and time bend the rates: from chains to the cells that the core reads."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._data import MAX_AGE, MAX_STEPS, Array, Floats, TimeGrid
from .._engine import (
    FREE,
    START,
    UNUSED,
    ChainArrays,
    CodedCells,
    CodedEffect,
    Features,
    Quantity,
    Reading,
)
from .._formulas import Basis, Column
from .._support import DataError
from .effects import Effects
from .groups import first_rows

_MAX_STEPS = 50_000_000
#: A damped trend has come to rest once its steps are this share of the first.
_AT_REST = 1e-9
#: The straight parts of a move's curves have a vague prior: a standard deviation of 5 in log odds,
#: over one of the covariate. Else a move that only the young make would fall off a cliff.
CURVES_SLOPES, SLOPE_STRENGTH = "[linear]", 0.04


def block_of(column: Column) -> str:
    """The name of the block that shrinks a column; empty if none does."""
    return column.shrunk or CURVES_SLOPES * (")[linear]" in column.name)


class Courses(NamedTuple):
    """Chains whose schedules name matrices, with what else their steps depend on."""

    chains: ChainArrays
    #: By chain: the steps that it is followed for, its age at the start, and its row of covariates.
    steps: Array
    ages: Floats
    rows: Array
    #: Later rows that take over, as (chain, time, row), in order.
    changes: tuple[Array, Array, Array] | None = None


class Laid(NamedTuple):
    """The same chains with schedules that name cells; and each cell's matrix and variables."""

    chains: ChainArrays
    matrices: Array
    frame: pd.DataFrame
    #: Its own position and age, as far as the clock keeps them.
    times: Any = 0
    ages: Floats | None = None


def courses_of(quantity: Quantity, step: float) -> Courses:
    """As far as its terms read them. `step` is in years."""
    chains: Any = quantity.chains
    arrays, stops = ChainArrays.of(chains), [0] * len(chains)
    for _, chain, time, _, rows in quantity.terms:
        stops[chain] = max(stops[chain], time + rows + quantity.length - 1)
    steps = stops - arrays.starts + (math.inf if quantity.reading == Reading.LONG_RUN else 0)
    groups, ages = np.array([x.group for x in chains]), np.array([x.age for x in chains])
    if quantity.reading == Reading.LIFETIME:
        steps = np.maximum(steps, np.ceil((MAX_AGE - ages) / step))
    return Courses(arrays, steps, ages, groups)


@dataclass(frozen=True, eq=False)
class Clock:
    """The values that `time` and `age` have in a formula, if it uses them."""

    grid: TimeGrid
    #: The position after which time runs at `trend` times its pace in the step before.
    last: int | None = None
    trend: float = 0.0
    #: Ages beyond these count as these.
    ages: tuple[float, float] | None = None
    #: Deaths and changes go by the true time and age. So cells keep those apart, up to these.
    true_time: float = 0
    true_age: float = 0

    def time(self, positions: Array) -> Floats:
        ahead = np.maximum(positions - (self.last or 0), 0)
        with np.errstate(under="ignore"):
            run = (
                ahead
                if self.trend == 1
                else self.trend * (1 - self.trend**ahead) / (1 - self.trend)
            )
        years = self.grid.years(1)[0] + (positions - ahead + run) * self.grid.step_in_years
        return np.asarray(np.round(years, 10))

    @property
    def settles(self) -> float:
        """The position from which time changes nothing."""
        if self.last is None or self.trend == 1:
            return self.true_time if self.last is None else math.inf
        slowing = math.ceil(math.log(_AT_REST, self.trend)) if self.trend else 0
        return max(self.last + slowing, self.true_time)

    def _varying_steps(self, courses: Courses) -> Any:
        """By chain: the steps after which its rates stay as they are."""
        chains = courses.chains
        steps = np.maximum(np.diff(chains.offsets), self.settles - chains.starts + 1)
        if oldest := max(self.ages[1] if self.ages else 0, self.true_age):
            steps = np.maximum(
                steps, np.ceil((oldest - courses.ages) / self.grid.step_in_years) + 1
            )
        if courses.changes is not None:
            chain, time, _ = courses.changes
            steps[chain] = np.maximum(steps[chain], time - chains.starts[chain] + 1)
        return steps

    def lay(self, courses: Courses, covariates: pd.DataFrame) -> Laid:
        chains = courses.chains
        lengths = np.maximum(np.minimum(courses.steps, self._varying_steps(courses)), 1)
        if not np.isfinite(total := lengths.sum()):
            raise DataError(
                "that has no horizon, and with trend='continue' the rates never settle; give a "
                "number of steps, or damp the trend"
            )
        if lengths.max() > 2 * MAX_STEPS:
            raise DataError(
                f"the rates take {lengths.max():,.0f} steps to settle; give a number of steps, or "
                "damp the trend more"
            )
        if total > _MAX_STEPS:
            raise DataError(
                f"the effects need the rates of {total:,.0f} steps, and the limit is "
                f"{_MAX_STEPS:,}; lengthen the step, or ask for fewer times"
            )
        lengths = lengths.astype(np.int64)
        offsets = np.concatenate([[0], np.cumsum(lengths)])
        steps = np.arange(offsets[-1]) - offsets[:-1].repeat(lengths)
        rows = courses.rows.repeat(lengths)
        if courses.changes is not None:
            chain, time, row = courses.changes
            step = np.maximum(time - chains.starts[chain], 0)
            reached = step < lengths[chain]
            places = (offsets[chain] + step)[reached]
            rows[places], latest = row[reached], np.where(steps == 0, np.arange(len(rows)), 0)
            latest[places] = places
            rows = rows[np.maximum.accumulate(latest)]
        axes: dict[str, Any] = {}
        if chains.schedules.any():
            ends = (chains.offsets[1:] - 1).repeat(lengths)
            axes[" matrix"] = chains.schedules[
                np.minimum(chains.offsets[:-1].repeat(lengths) + steps, ends)
            ]
        if self.last is not None:
            axes["time"] = self.time(chains.starts.repeat(lengths) + steps)
        if self.true_time:
            times = chains.starts.repeat(lengths) + steps
            axes[" time"] = np.minimum(times, int(min(self.true_time, 4 * MAX_STEPS)))
        if self.ages is not None or self.true_age:
            ages = (courses.ages.repeat(lengths) + steps * self.grid.step_in_years).round(9)
            if self.ages is not None:
                axes["age"] = np.clip(ages, *self.ages)
            if self.true_age:
                axes[" age"] = np.minimum(ages, self.true_age)
        cells = rows
        for column in axes.values():
            codes, distinct = pd.factorize(column)
            cells = pd.factorize(cells * len(distinct) + codes)[0]
        if not axes:
            cells = np.arange(len(rows)) if (np.diff(rows) > 0).all() else pd.factorize(rows)[0]
        firsts = first_rows(cells)
        axes = {name: column[firsts] for name, column in axes.items()}
        matrices = axes.pop(" matrix", np.zeros(len(firsts), np.int32))
        true = axes.pop(" time", 0), axes.pop(" age", None)
        frame = covariates.take(rows[firsts]).reset_index(drop=True).assign(**axes)
        return Laid(replace(chains, offsets=offsets, schedules=cells), matrices, frame, *true)


@dataclass(frozen=True, eq=False)
class Terms:
    effects: Effects
    clock: Clock
    #: Those with effects, as (from, to, the move that its odds are against), each with a formula of
    #: the basis.
    moves: tuple[tuple[int, int, int], ...]
    basis: Basis
    #: The regression that bends the starts, if there is one.
    start_basis: Basis | None

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(self.basis.variables)

    def _regressions(self, states: int) -> list[tuple[int, int, Basis, Sequence[int]]]:
        """Each move's and then each start's: from, to, the basis, and the columns that it uses."""
        found = [
            (*move[:2], self.basis, uses)
            for move, uses in zip(self.moves, self.basis.uses, strict=True)
        ]
        if (basis := self.start_basis) is None:
            return list(found)
        return [*found, *((START, state, basis, basis.uses[0]) for state in range(1, states))]

    def blocks(self, states: int) -> dict[tuple[int, int, str], float]:
        """The strength of each shrunk term, by from, to and name, as `Law` takes it."""
        return {
            (origin, destination, name): -SLOPE_STRENGTH
            if name == CURVES_SLOPES
            else basis.columns[column].strength or 0.0
            for origin, destination, basis, uses in self._regressions(states)
            for column in uses
            if (name := block_of(basis.columns[column]))
        }

    def coded(self, states: int) -> tuple[tuple[CodedEffect, ...], tuple[float, ...]]:
        """The law's effects and strengths."""
        effects, blocks = [], self.blocks(states)
        places = {key: place for place, key in enumerate(blocks)}
        for origin, destination, basis, uses in self._regressions(states):
            roles = [UNUSED] * len(basis.columns)
            for column in uses:
                roles[column] = places.get(
                    (origin, destination, block_of(basis.columns[column])), FREE
                )
            effects.append(CodedEffect(origin, destination, tuple(roles)))
        return tuple(effects), tuple(blocks.values())

    def cells(self, laid: Laid, entries: pd.DataFrame | None) -> CodedCells:
        """`entries` are each chain's covariates at its start, if its start is read."""
        starts = None
        if self.start_basis is not None and entries is not None:
            starts = Features(*self.start_basis.evaluate(entries))
        return CodedCells(laid.matrices, Features(*self.basis.evaluate(laid.frame)), starts)
