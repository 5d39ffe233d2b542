"""Matrices that carry a microsimulation along a path of shares."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._data import Floats, Panel, text
from .._design import Cells, Design, Member
from .._engine import CodedChain, Reading, Route, steer
from .._support import DataError, DataWarning, warn
from .outlook import Outlook
from .simulation import Drawn, simulate_panel

#: A smaller gap between the people and their path would not show in three decimals.
_NOTABLE_GAP = 5e-4


@dataclass(frozen=True, eq=False)
class Steering:
    design: Design
    cells: Cells
    first: int
    #: Steps x segments x histories x states; and times x groups x histories.
    matrices: Floats
    histories: Floats
    #: Times x groups x states: how far the people's shares are above the path.
    gaps: Floats

    @classmethod
    def along(cls, outlook: Outlook, first: int, shares: Floats) -> "Steering":
        """`shares` are times x groups x states, from the time `first`."""
        design, (times, groups, states) = outlook.base.design, shares.shape
        law, cells = design.markov("a simulation"), Cells.of(design.population, outlook.bands)
        places = cells.groups.tolist(), cells.weights.tolist(), cells.segments().tolist()
        moves = cells.shift, cells.matrices, cells.arrivals, law.open_entries(states)
        starts = outlook.curve(first + 1, Reading.HISTORIES, first)
        route = Route(list(zip(*places, strict=True)), *moves, starts, shares)
        parameters = outlook.base.chains
        if not design.is_plain:
            # The model's guess is then the mean of each band's rates at the last wave.
            guess = outlook.base.at({"time": design.grid.label(outlook.last)})
            law = law.plain(len(guess.matrices[0]), 1)
            parameters = np.append(guess.matrices, starts[0, 0])[None]
        matrices, histories = steer(states, law, parameters, route)
        matrices = matrices.reshape(times - 1, len(cells.matrices), *design.shape[1:])
        gaps = histories.reshape(times, groups, -1, states).sum(axis=2) - shares
        return cls(design, cells, first, matrices, histories.reshape(times, groups, -1), gaps)

    @property
    def initials(self) -> Floats:
        """Steps x segments x histories, before each step."""
        return self.histories[:-1, self.cells.origins]

    def doubts(self) -> tuple[str, ...]:
        """Warns of what the people do not follow, and returns the same."""
        immortal = (
            "With Shocks nobody dies: people only move so as to follow the survivors' shares. For "
            "deaths, simulate the fit's `base`."
        )
        notes = (immortal,) * (self.design.lives is not None) + self._missed()
        for note in notes:
            warn(note, DataWarning)
        return notes

    def _missed(self) -> tuple[str, ...]:
        gaps, grid = np.abs(self.gaps), self.design.grid
        missed = np.flatnonzero(gaps.max(axis=(1, 2)) > _NOTABLE_GAP).tolist()
        if not missed:
            return ()
        time, _, state = map(int, np.unravel_index(gaps.argmax(), gaps.shape))
        note = (
            f"The moves that `allowed` leaves cannot reach the path at {len(missed)} of "
            f"{len(gaps)} times, first at {text(grid.label(self.first + missed[0]))}. People stay "
            f"as near as they can, and are furthest at {text(grid.label(self.first + time))}: "
            f"{gaps.max():.4f} in the share of {self.design.states[state]!r}."
        )
        return (note,)

    def simulate(self, drawn: Drawn) -> Panel:
        """Each step's matrices are those of an ordinary chain with a schedule."""
        cells, (steps, segments) = self.cells, self.matrices.shape[:2]
        column = np.arange(steps)[:, None]
        schedules = (column * segments + cells.segments(column)).T.tolist()
        shares, aged = cells.weights / cells.weights.sum(), bool(len(cells.lower_bounds))
        members = [
            Member(CodedChain(0, int(group), tuple(schedule)), share, age if aged else None)
            for group, schedule, share, age in zip(
                cells.groups, schedules, shares.tolist(), cells.ages.tolist(), strict=True
            )
        ]
        law = self.design.markov().plain(steps * segments, len(self.histories[0]))
        parameters = np.append(self.matrices, self.histories[0])[None]
        return simulate_panel(self.design.pooled(), law, parameters, members, drawn)


def read_future(outlook: Outlook, path: Any) -> Floats:
    """A user's shares after the last wave, as times x groups x states."""
    groups, states = len(outlook.pooled), len(outlook.base.design.states)
    try:
        shares = np.array(path, dtype=float)
    except (TypeError, ValueError):
        raise DataError("path must be an array of shares, such as one of paths()") from None
    shapes = [(states,), (groups, states)]
    if not shares.size or shares.shape[1:] not in shapes or shares.size % (groups * states):
        bands = f"{groups} bands x " * bool(outlook.bands)
        raise DataError(
            f"path has shape {shares.shape}; it must be times x {bands}{states} states, as "
            "paths(...)[0] is"
        )
    shares = shares.reshape(-1, groups, states)
    like = outlook.label(range(outlook.last + 1, outlook.last + 1 + len(shares)), shares)
    if isinstance(path, pd.DataFrame) and list(map(list, path.axes)) != list(map(list, like.axes)):
        raise DataError(
            f"path must be labelled like predict().estimate: from {text(like.index[0])}, with the "
            f"columns {list(like.columns)}"
        )
    with np.errstate(all="ignore"):
        sums = shares.sum(axis=2, keepdims=True)
        valid = (shares >= 0).all(axis=2) & (np.abs(sums[..., 0] - 1) < 1e-6)
    for row in np.flatnonzero(~valid)[:1].tolist():
        raise DataError(f"path at {text(like.index[row])} must be shares that sum to one")
    return shares
