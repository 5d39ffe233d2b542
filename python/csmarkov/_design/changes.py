"""Interventions on a model's moves: what a user says, and what it does to each step's matrix."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._data import MAX_AGE, AgeBand, Array, Floats, TimeGrid, plain, read_band, text, unknown_state
from .._data.labels import quoted
from .._support import DataError, real_number
from .ages import SLACK
from .indexes import history_index

_ROUNDING = 1e-12
#: A change has died away once this share of it is left.
_SPENT = 1e-9
#: Steps beyond any table, to which further ones are cut so that they fit an integer array.
_FAR = 10**15


def _read_ages(ages: Any) -> AgeBand:
    if isinstance(ages, range) and ages.step == 1 and len(ages):
        ages = ages[0], ages[-1]
    try:
        return read_band(ages)
    except DataError:
        raise DataError(
            f"ages is {ages!r}; it must be an age, the youngest and oldest as in (40, 59), or a "
            "band such as '40-59' or '65+'"
        ) from None


def _read_where(where: Any) -> tuple[tuple[str, tuple[Any, ...]], ...]:
    if not isinstance(where, Mapping | None):
        raise DataError(f"where is {where!r}; it must be a dictionary such as {{'sex': 'male'}}")
    found = []
    for name, given in (where or {}).items():
        if name in ("age", "time"):
            option = "`ages`" if name == "age" else "`start` and `end`"
            raise DataError(f"where has {name!r}, which is not a covariate; use {option}")
        values = tuple(map(plain, given if pd.api.types.is_list_like(given) else [given]))
        if not values or not pd.api.types.is_hashable(values):
            raise DataError(f"where has {given!r} for {name!r}; give a level or a list of them")
        found.append((name, values))
    return tuple(found)


@dataclass(frozen=True, init=False, repr=False)
class Change:
    """An intervention on one move, for a fit's `scenario`. Staying takes up the difference.

    Parameters
    ----------
    move : (from, to)
        Two different states.
    factor, probability : float
        Give one: what the move's probability is multiplied by, or what it is set to.
    start, end : time, optional
        The first and last times at which a changed step begins. By default the first wave, and no
        end. A change from 2025 first shows in the shares of 2026.
    ages : (youngest, oldest), or a band such as "40-59" or "65+", optional
        Before the step, with both ends included. By default all.
    where : dict, optional
        A level, or a list of them, for any covariates, such as ``{"sex": "male"}``.
    decay : float
        The share of what is left of the change that is lost in each step after `start`.

    Examples
    --------
    >>> fit = cm.CSM().fit(cm.datasets.synthetic())
    >>> fit.scenario(cm.Change((0, 1), probability=0.2)).transition.loc[0, 1].item()
    0.2
    """

    move: tuple[Hashable, Hashable]
    factor: float | None
    probability: float | None
    start: Any
    end: Any
    decay: float
    _ages: AgeBand | None
    _where: tuple[tuple[str, tuple[Any, ...]], ...]

    def __init__(
        self,
        move: tuple[Hashable, Hashable],
        *,
        factor: float | None = None,
        probability: float | None = None,
        start: Any = None,
        end: Any = None,
        ages: Any = None,
        where: Mapping[str, Any] | None = None,
        decay: float = 0,
    ) -> None:
        pair = tuple(map(plain, move)) if isinstance(move, tuple | list) else ()
        if len(pair) != 2 or not pd.api.types.is_hashable(pair):
            raise DataError(f"move is {move!r}; it must be a pair of states, (from, to)")
        if pair[0] == pair[1]:
            raise DataError(
                f"move is {move!r}, but staying takes up the difference; change a move to another "
                "state"
            )
        if (factor is None) == (probability is None):
            raise DataError("a Change needs either a `factor` or a `probability`, and not both")
        for name, time in ("start", start), ("end", end):
            if pd.api.types.is_list_like(time):
                raise DataError(f"{name} is {time!r}; it must be one time, such as 2025")
        band = None if ages is None else _read_ages(ages)
        vars(self).update(
            move=pair,
            factor=None if factor is None else real_number("factor", factor, 0, 1e100),
            probability=None
            if probability is None
            else real_number("probability", probability, 0, 1),
            start=plain(start),
            end=plain(end),
            decay=real_number("decay", decay, 0, 1),
            _ages=band and AgeBand(None, band.low, band.high),
            _where=_read_where(where),
        )

    @property
    def ages(self) -> tuple[int, int | None] | None:
        """The youngest and the oldest, which is None if there is no end; or None for all ages."""
        return None if self._ages is None else (self._ages.low, self._ages.high)

    @property
    def where(self) -> dict[str, Any] | None:
        """The level or levels of each covariate, or None for everyone."""
        return {name: x[0] if len(x) == 1 else list(x) for name, x in self._where} or None

    def _options(self) -> dict[str, Any]:
        names = "factor", "probability", "start", "end", "ages", "where"
        options = {name: getattr(self, name) for name in names} | {"decay": self.decay or None}
        return {name: value for name, value in options.items() if value is not None}

    def __repr__(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in self._options().items())
        return f"Change({self.move!r}, {options})"


class Placed(NamedTuple):
    """A change among a design's states, times and levels."""

    change: Change
    states: tuple[Hashable, ...]
    origin: int
    destination: int
    first: int
    last: float
    where: tuple[tuple[str, tuple[Any, ...]], ...]

    @classmethod
    def on(cls, change: Change, states: Sequence[Hashable], grid: TimeGrid) -> "Placed":
        """Its covariates are still unchecked."""
        for state in (state for state in change.move if state not in states):
            raise DataError(
                f"a Change has the move {change.move!r}, but {unknown_state(state, states)}"
            )
        first = 0 if change.start is None else grid.extent(change.start, "start")[0]
        last = math.inf if change.end is None else grid.extent(change.end, "end")[1]
        if last < max(first, 0):
            raise DataError(
                f"{change!r} holds for no step; they begin at {text(grid.label(0))}, and then "
                f"every {grid.describe_step()}"
            )
        if first > 0:
            grid.stop(change.start)  # Refuses a time beyond any forecast.
        origin, destination = map(states.index, change.move)
        span = max(first, -_FAR), last if last < _FAR else math.inf
        return cls(change, tuple(states), origin, destination, *span, change._where)

    @property
    def settles(self) -> float:
        """The time from which it stays as it is."""
        decay = self.change.decay
        steps = math.log(_SPENT) / math.log1p(-decay) if 0 < decay < 1 else 0
        fading = math.floor(min(steps, _FAR)) + 1
        ends = self.last + 1 if math.isfinite(self.last) else math.inf if decay else self.first
        return max(min(ends, self.first + fading) if decay else ends, 0)

    def strengths(self, covariates: pd.DataFrame, ages: Any, times: Any) -> Floats:
        """By cell: the share of the change that is in force."""
        applies = (
            np.ones(len(covariates), dtype=bool) & (self.first <= times) & (times <= self.last)
        )
        if (band := self.change._ages) is not None:
            oldest = MAX_AGE if band.high is None else band.high
            applies &= (band.low <= ages + SLACK) & (np.minimum(ages, MAX_AGE) + SLACK < oldest + 1)
        for name, values in self.where:
            applies &= covariates[name].isin(values).to_numpy()
        with np.errstate(under="ignore"):
            left = (1 - self.change.decay) ** np.maximum(times - self.first, 0)
        return np.where(applies & (left > _SPENT), left, 0.0)

    def applied(self, before: Any, part: Any) -> Any:
        """The move's probability, where this share of the change is in force."""
        if (factor := self.change.factor) is None:
            return (1 - part) * before + part * self.change.probability
        return (1 + part * (factor - 1)) * before


@dataclass(frozen=True, eq=False)
class Alteration:
    """Changes, at some cells. They apply in turn, and only their result must be probabilities."""

    changes: tuple[Placed, ...]
    covariates: pd.DataFrame
    #: By cell; or None and 0 where no change depends on them.
    ages: Any
    times: Any
    grid: TimeGrid
    #: The histories that anyone can have.
    possible: Array

    def __call__(self, matrices: Floats) -> None:
        """Alters draws x cells x histories x states in place."""
        original, (histories, states) = matrices.copy(), matrices.shape[2:]
        stay = np.s_[:, :, np.arange(histories), np.arange(histories) % states]
        with np.errstate(all="ignore"):
            for placed in self.changes:
                strengths = placed.strengths(self.covariates, self.ages, self.times)
                cells = np.flatnonzero(strengths)[:, None]
                rows = self.possible[self.possible % states == placed.origin]
                move = np.s_[:, cells, rows, placed.destination]
                matrices[move] = placed.applied(matrices[move], strengths[cells])
            stays = original[stay] - (matrices - original).sum(axis=3)
            if (wrong := ~(stays >= -_ROUNDING)).any():
                raise self._refusal(original, stays, wrong)
        matrices[stay] = np.maximum(stays, 0)

    def _refusal(self, original: Floats, stays: Floats, wrong: Any) -> DataError:
        """Names the worst row of the earliest time, and the change that adds most to it."""
        draws, cells, rows = np.nonzero(wrong)
        times = np.broadcast_to(self.times, len(self.covariates))
        worst = np.lexsort((stays[wrong], times[cells]))[0]
        draw, cell, row = draws[worst], cells[worst], rows[worst]
        moves, rises = original[draw, cell, row].copy(), []
        for placed in (x for x in self.changes if x.origin == row % len(moves)):
            before = moves[placed.destination]
            part = placed.strengths(self.covariates, self.ages, self.times)[cell]
            moves[placed.destination] = placed.applied(before, part)
            rises.append((moves[placed.destination] - before, placed))
        placed = max(rises, key=lambda pair: pair[0])[1]
        place = [f"{name} {quoted(plain(x.iloc[cell]))}" for name, x in self.covariates.items()]
        if self.ages is not None:
            place.append(f"age {self.ages[cell]:g}")
        if np.ndim(self.times):
            place.append(f"time {text(self.grid.label(int(times[cell])))}")
        memory = round(math.log(original.shape[2], len(moves))) - 1
        origin = history_index(placed.states, memory).tolist()[row]
        return DataError(
            f"{placed.change!r} would take a probability outside 0 to 1"
            f"{' in a replicate' * (len(original) > 1)}{' at ' * bool(place)}{', '.join(place)}: "
            f"that of {origin!r} -> {placed.change.move[1]!r} would be "
            f"{moves[placed.destination]:.3g}, which leaves {stays[draw, cell, row]:.3g} for "
            "staying. Make the change smaller, or narrow it."
        )
