"""What a design and its parameters imply, for a fit or for all its replicates at once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _core
from .._arguments import check_result_size
from .._data import AgeBand, TimeGrid, label_index
from .._data.ages import read_band
from .._data.labels import text
from .._errors import DataError, IdentificationWarning, warn
from .._indexes import history_index, state_index
from .._problem import CodedChain, Floats
from .._sampler import AgeingSampler
from .designs import Design, Mixture

_MAX_FORECAST_STEPS = 10_000


class Followed(NamedTuple):
    """A cohort's chains, from the grid position `first` up to `stop`."""

    chains: Mixture
    first: int
    stop: int


@dataclass(frozen=True, eq=False)
class AgeingProcess:
    design: Design
    states: tuple[Hashable, ...]
    memory: int
    grid: TimeGrid
    #: Draws x bands x histories x states, and draws x starting groups x histories.
    matrices: Floats
    starts: Floats

    @classmethod
    def of(
        cls,
        design: Design,
        states: Sequence[Hashable],
        memory: int,
        grid: TimeGrid,
        parameters: Sequence[Floats],
    ) -> AgeingProcess:
        """From draws x parameters for each of the design's problems."""
        histories, draws = len(states) ** (memory + 1), len(parameters[0])
        entries = len(design.ages.bands) // len(parameters) * histories * len(states)
        matrices = np.hstack([table[:, :entries] for table in parameters])
        starts = np.hstack([table[:, entries:] for table in parameters])
        matrices = matrices.reshape(draws, -1, histories, len(states))
        starts = starts.reshape(draws, design.initials, histories)
        return cls(design, tuple(states), memory, grid, matrices, starts)

    def single(self, draw: int) -> AgeingProcess:
        return replace(self, matrices=self.matrices[draw, None], starts=self.starts[draw, None])

    def follow(self, age: Any, time: Any, until: Any) -> Followed:
        ages, band = self.design.ages, read_band(age)
        if band.low < ages.lows[0]:
            raise DataError(f"age is {age!r}; the youngest band is {ages.bands[0].label!r}")
        first = 0 if time is None else self.grid.position(time)
        stop = max(self.grid.size, first + 1) if until is None else self.grid.stop(until)
        if stop <= first:
            raise DataError(f"until is {until!r}, which is before the cohort's time, {time!r}")
        self.doubt_unseen([band], [first])
        return Followed(self.design.cohort(ages.span(band), first, stop), first, stop)

    def doubt_unseen(self, bands: Sequence[AgeBand], times: Sequence[int]) -> None:
        for time, band in product(times, bands):
            if self.design.is_unseen(self.design.ages.span(band), time, self.grid.size):
                warn(
                    f"No data describe some of those aged {band.label} at time "
                    f"{text(self.grid.label(time))}. Their shares are borrowed from other cohorts "
                    "or times, and no interval allows for that.",
                    IdentificationWarning,
                )
                return

    def cohort(self, followed: Followed) -> Floats:
        """Draws x times x states."""
        chains, first, stop = followed
        shares = self._zeros(stop - first)
        with np.errstate(under="ignore"):
            for chain, share in chains:
                shares += share * self._forecast(chain, stop)[:, first - chain.start :]
        return shares

    def populations(self, stop: int) -> Floats:
        """Draws x (times x bands) x states."""
        if stop > _MAX_FORECAST_STEPS:
            raise DataError(f"a forecast by age may have at most {_MAX_FORECAST_STEPS:,} steps")
        ages, uses = self.design.ages, defaultdict(list)
        for row in range(stop * len(ages.bands)):
            time, band = divmod(row, len(ages.bands))
            for chain, share in self.design.population(ages.span(ages.bands[band]), time, stop):
                uses[chain].append((row, time, share))
        shares = self._zeros(stop * len(ages.bands))
        with np.errstate(under="ignore"):
            for chain, rows in uses.items():
                forecast = self._forecast(chain, rows[-1][1] + 1)
                for row, time, share in rows:
                    shares[:, row] += share * forecast[:, time - chain.start]
        return shares

    def band_histories(self, time: int) -> Floats:
        """Bands x histories: the first draw's population at a time."""
        ages, count = self.design.ages, len(self.states)
        result = np.zeros((len(ages.bands), self.starts.shape[2]))
        with np.errstate(under="ignore"):
            for place, band in enumerate(ages.bands):
                for chain, share in self.design.population(ages.span(band), time, time + 1):
                    histories = self.starts[0, chain.initial]
                    for step in range(time - chain.start):
                        matrix = self.matrices[
                            0, chain.schedule[min(step, len(chain.schedule) - 1)]
                        ]
                        histories = (histories[:, None] * matrix).reshape(count, -1).sum(axis=0)
                    result[place] += share * histories
        return result

    def sampler(self, time: Any) -> AgeingSampler:
        position = 0 if time is None else self.grid.position(time)
        self.doubt_unseen(self.design.ages.bands, [position])
        initials = self.band_histories(position)
        return AgeingSampler(self.design.ages.lows, self.matrices[0], initials, states=self.states)

    def matrix_frames(self) -> dict[Hashable, pd.DataFrame]:
        rows, columns = (
            history_index(self.states, self.memory, "from"),
            state_index(self.states, "to"),
        )
        return {
            band.label: pd.DataFrame(matrix.copy(), rows, columns)
            for band, matrix in zip(self.design.ages.bands, self.matrices[0], strict=True)
        }

    def cohort_frame(self, followed: Followed) -> pd.DataFrame:
        times = self.grid.labels(followed.stop)[followed.first :]
        return pd.DataFrame(self.cohort(followed)[0], times, state_index(self.states))

    def population_frame(self, stop: int) -> pd.DataFrame:
        shares = self.populations(stop)[0]
        self.doubt_unseen(self.design.ages.bands, range(min(stop, self.grid.size)))
        levels: Any = [self.grid.labels(stop), label_index(self.design.ages.labels)]
        codes: Any = np.indices(list(map(len, levels))).reshape(2, -1)
        rows = pd.MultiIndex(levels, list(codes), names=["time", "age"])
        return pd.DataFrame(shares, rows, state_index(self.states))

    def _zeros(self, rows: int) -> Floats:
        check_result_size(len(self.starts) * rows * len(self.states))
        return np.zeros((len(self.starts), rows, len(self.states)))

    def _forecast(self, chain: CodedChain, stop: int) -> Floats:
        """From the chain's start."""
        initial, steps = self.starts[:, chain.initial], stop - 1 - chain.start
        return _core.forecast(
            len(self.states), self.memory, initial, self.matrices, steps, chain.schedule
        )
