"""Every result is a design with draws of its parameters: one for a fit, many for a bootstrap."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._data import Data, Floats, Observations, Panel
from .._design import Design, Member, Table, tables
from .._engine import Diagnostics, Estimation, Finding, Law, Likelihood, Quantity, simulate
from .._support import DataError, DataWarning, warn
from .pooling import pool_diagnostics, pool_likelihoods


@dataclass(frozen=True, eq=False)
class Ensemble:
    design: Design
    #: Draws x parameters.
    parameters: Floats

    @property
    def matrices(self) -> Floats:
        """Draws x matrices x histories x states."""
        shape = self.design.shape
        return self.parameters[:, : math.prod(shape)].reshape(-1, *shape)

    @property
    def starts(self) -> Floats:
        """Draws x initial distributions x histories."""
        shape = self.design.shape
        return self.parameters[:, math.prod(shape) :].reshape(len(self.parameters), -1, shape[1])

    @property
    def data(self) -> tuple[Data, ...]:
        return ()

    def draw(self, index: int) -> "Ensemble":
        return Ensemble(self.design, self.parameters[index, None])

    def read(self, quantity: Quantity) -> Floats:
        """Draws x rows x columns."""
        return self.design.law.read(len(self.design.states), self.parameters, quantity)

    def show(self, table: Table) -> Any:
        """The first draw, labelled."""
        return table.label(self.read(table.quantity)[0])

    def forecast(self, until: Any) -> pd.DataFrame:
        frame: pd.DataFrame = self.show(tables.forecast(self.design, until))
        return frame

    def uninformed(self, table: Table) -> NDArray[np.bool_]:
        """For a table of matrices, matrices x histories x states: the moves that no data inform."""
        return np.zeros((len(table.matrices), *self.design.shape[1:]), dtype=bool)

    def score(self, observed: Observations) -> float:
        score = self.design.law.score(self.design.code(observed), self.parameters[0])
        return finite_score(score.objective, score.impossible)

    def simulate(self, people: int, waves: int, seed: int) -> Panel:
        design, members = self.design, self.design.population.everyone(waves)
        return simulate_panel(design, design.law, self.parameters, members, people, waves, seed)


@dataclass(frozen=True, eq=False)
class Fitted(Ensemble):
    """The estimate, with how each block was fitted, and to what."""

    estimations: tuple[Estimation, ...]
    description: str
    #: A panel that was left out of a saved file is its fingerprint here.
    sources: tuple[Data | str, ...]

    @classmethod
    def of(cls, design: Design, estimations: Any, description: str, sources: Any) -> "Fitted":
        found = tuple(estimations)
        parameters = design.join([estimation.parameters for estimation in found])
        return cls(design, parameters[None], found, description, tuple(sources))

    @cached_property
    def likelihood(self) -> Likelihood:
        return pool_likelihoods([part.likelihood for part in self.estimations])

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return pool_diagnostics([part.diagnostics for part in self.estimations])

    @property
    def data(self) -> tuple[Data, ...]:
        return tuple(item for item in self.sources if not isinstance(item, str))

    @property
    def base(self) -> "Fitted":
        """Without any shocks."""
        return self

    def findings(self) -> list[Finding]:
        return self.design.law.findings(self.diagnostics)

    @property
    def rivals(self) -> list[Floats]:
        """Each block's other optima, with the other blocks at their best."""
        best = [part.parameters for part in self.estimations]
        return [
            self.design.join([*best[:place], rival, *best[place + 1 :]])
            for place, part in enumerate(self.estimations)
            for rival in part.rivals
        ]

    def uninformed(self, table: Table) -> NDArray[np.bool_]:
        design, labels = self.design, set(self.diagnostics.uninformed)
        if not labels:
            return super().uninformed(table)
        matrices, histories, states = design.shape
        rows = np.array([design.row_label(row) in labels for row in range(matrices * histories)])
        chosen = rows.reshape(matrices, histories, 1)[table.matrices]
        return np.asarray(chosen & design.markov().open_entries(states))

    def observed(self, purpose: str) -> Observations:
        """The data, for an interval."""
        require_sizes(self.likelihood.has_sizes, purpose)
        return self.whole(purpose)

    def whole(self, purpose: str) -> Observations:
        """All the data, with or without sizes."""
        if len(self.data) < len(self.sources):
            raise DataError(
                f"{purpose} needs the panel, which was not saved with this fit; use "
                "load(path, data=panel), or save(path, panels=True)"
            )
        return self.design.observe(self.data)


def finite_score(score: float, impossible: float) -> float:
    """`score` is that of the observations which have a chance."""
    if impossible == 0:
        return max(score, 0.0)
    warn(
        f"the fit gives probability zero to {impossible:g} observation(s), so the score is "
        f"infinite; the others score {score:.6g}",
        DataWarning,
    )
    return math.inf


def simulate_panel(
    design: Design,
    law: Law,
    parameters: Floats,
    members: list[Member],
    people: int,
    waves: int,
    seed: int,
) -> Panel:
    grid = design.grid
    chains, shares, ages = zip(*members, strict=True)
    times, model = grid.labels(waves), (len(design.states), law, parameters)
    codes, owners = simulate(*model, chains, shares, people, waves, seed)
    births = None if ages[0] is None else grid.years(1)[0] - np.array(ages)[owners]
    return Panel._from_codes(codes, times, design.states, grid.step, births)


def require_sizes(has_sizes: bool, purpose: str) -> None:
    if not has_sizes:
        raise DataError(
            f"{purpose} needs sample sizes, and the data are shares without them; give each wave's "
            "size (the `size` option), even roughly"
        )
