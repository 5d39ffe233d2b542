"""Every result is a design with draws of its parameters: one for a fit, many for a bootstrap."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._data import CrossSections, Data, Floats, Observations, Panel
from .._design import Design, Member, Stretch, Table, tables, trials, view, with_changes
from .._engine import Diagnostics, Estimation, Finding, Law, Likelihood, Quantity, Reading
from .._support import DataError, DataWarning, warn
from .pooling import pool_diagnostics, pool_likelihoods
from .simulation import Drawn, simulate_panel


@dataclass(frozen=True, eq=False)
class Ensemble:
    design: Design
    #: Draws x parameters.
    parameters: Floats

    @property
    def matrices(self) -> Floats:
        """Draws x bands x histories x states. With effects, as `tables.transition` has them."""
        shape = self.design.shape
        if self.design.is_plain:
            return self.parameters[:, : math.prod(shape)].reshape(-1, *shape)
        table = tables.transition(self.design)
        return self.read(table.quantity).reshape(len(self.parameters), -1, *shape[1:])

    @property
    def starts(self) -> Floats:
        """Draws x initial distributions x histories; with groups or effects, those of the bands."""
        design, shape = self.design, self.design.shape
        if not design.is_plain or design.first:
            return self.read(tables.histories(design, design.population.bands, None, doubt=False))
        return self.chains[:, math.prod(shape) :].reshape(len(self.parameters), -1, shape[1])

    @property
    def chains(self) -> Floats:
        """Draws x the parameters that are matrices and starts."""
        return self.parameters[:, : self.design.markov().first_error(len(self.design.states))]

    @property
    def errors(self) -> Floats:
        """Draws x true x seen."""
        return self.design.markov().errors(len(self.design.states), self.parameters)

    @property
    def data(self) -> tuple[Data, ...]:
        return ()

    @property
    def rescaling_error(self) -> float:
        return 0.0

    @property
    def fitted(self) -> "Fitted | None":
        """The fit that it is, or is a part of."""
        return None

    def draw(self, index: int) -> "Ensemble":
        return Ensemble(self.design, self.parameters[index, None])

    def read(self, quantity: Quantity) -> Floats:
        """Draws x rows x columns."""
        return self.design.law.read(
            len(self.design.states), self.parameters, self.design.bind(quantity)
        )

    def show(self, table: Table) -> Any:
        """The first draw, labelled."""
        return table.label(self.read(table.quantity)[0])

    def forecast(self, until: Any, seen: bool = False) -> pd.DataFrame:
        frame: pd.DataFrame = self.show(tables.forecast(self.design, until, seen=seen))
        return frame

    def uninformed(self, table: Table) -> NDArray[np.bool_]:
        """For a table of matrices, matrices x histories x states: the moves that no data inform."""
        return np.zeros((len(table.matrices), *self.design.shape[1:]), dtype=bool)

    def score(self, observed: Observations) -> float:
        own = self.design.groups.own if self.design.groups else ()
        if lacking := [name for name in own if name not in observed.surveyed and observed.tables]:
            warn(
                f"These waves have no {', '.join(lacking)}, so they are scored as samples of "
                "everyone. To score one group, keep its rows with the covariate.",
                DataWarning,
            )
        score = self.design.law.score(self.design.code(observed), self.parameters[0])
        return finite_score(score.objective, score.impossible)

    def simulate(self, people: int, waves: int, seed: int, seen: bool) -> Panel:
        design, first = self.design, self.design.first
        drawn = Drawn(people, waves, seed, self.errors[0] if seen else None)
        members = design.divide(design.population.everyone(first + waves, first), first)
        if design.is_plain and not first:
            return simulate_panel(design, design.law, self.chains, members, drawn)
        deaths = None
        if design.lives:
            stretches = [Stretch([x._replace(share=1.0)], first, waves) for x in members]
            (lives,) = self.read(tables.mixtures(Reading.LIVES, stretches))
            deaths = lives[:, -len(design.states) :].reshape(len(members), waves, -1)
        return simulate_panel(design, *self.unfold(members, waves), drawn, deaths)

    def unfold(self, members: list[Member], steps: int | None) -> tuple[Law, Floats, list[Member]]:
        """A plain law and its parameters, under which the members begin at the design's first time.

        Their schedules go on for so many steps, or until their rates settle.
        """
        design, first, states = self.design, self.design.first, len(self.design.states)
        stretches = [Stretch([x._replace(share=1.0)], first) for x in members]
        reading = tables.mixtures(Reading.HISTORIES, stretches)
        (starts,) = self.read(reading)
        span = [x._replace(rows=steps or 1) for x in reading.terms]
        bound = design.bind(
            reading._replace(
                terms=span, reading=Reading.LONG_RUN if steps is None else Reading.STATES
            )
        )
        law, parameters, chains = design.markov().expand(
            states, self.parameters, bound.chains, bound.cells
        )
        unfolded = []
        for place, (member, term) in enumerate(zip(members, reading.terms, strict=True)):
            own = chains.schedules[chains.offsets[term.chain] : chains.offsets[term.chain + 1]]
            ahead = own[min(first - member.chain.start, len(own) - 1) :].tolist()
            unfolded.append(
                member._replace(
                    chain=member.chain._replace(start=0, initial=place, schedule=tuple(ahead))
                )
            )
        parameters = design.markov().altered(states, parameters, bound.cells)
        matrices = parameters[0, : law.plain(law.matrices, 0).probabilities(states)]
        return law.plain(law.matrices, len(members)), np.append(matrices, starts)[None], unfolded

    def at(self, values: Mapping[str, Any]) -> "Ensemble":
        """For some of the people, from some time on."""
        return Ensemble(view(self.design, values), self.parameters)

    def changed(self, changes: Sequence[object]) -> "Ensemble":
        """Under a scenario. Its rates are checked now as far as is cheap, and later as read."""
        scenario = Ensemble(with_changes(self.design, changes), self.parameters)
        for quantity in trials(scenario.design, len(self.parameters)):
            scenario.read(quantity)
        return scenario

    def surveyed(self) -> "Fitted":
        """The fit whose waves a prediction sets out from."""
        if self.fitted is not None:
            return self.fitted
        if self.design.changes:
            raise DataError("a prediction is of surveys, and a scenario has none; see its impact()")
        raise DataError("a prediction needs a fit, and a replicate or a fold has no waves")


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

    def at(self, values: Mapping[str, Any]) -> "View":
        return View(view(self.design, values), self.parameters, self)

    @property
    def fitted(self) -> "Fitted":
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


@dataclass(frozen=True, eq=False)
class View(Ensemble):
    """A fit, for some of its people."""

    source: Fitted

    @property
    def data(self) -> tuple[Data, ...]:
        """The surveys of just these people."""
        groups = self.design.groups
        if self.design.age is not None:
            return ()
        if groups is None or not groups.given:
            return self.source.data
        given = {name: groups.values[name].tolist()[0] for name in groups.given}
        found = []
        for item in self.source.data:
            if isinstance(item, CrossSections):
                with suppress(DataError):  # It did not ask for the covariate, or missed the group.
                    found.append(item.where(**given))
        return tuple(found)

    def at(self, values: Mapping[str, Any]) -> "View":
        return replace(self, design=view(self.design, values))

    @property
    def fitted(self) -> Fitted:
        return self.source

    def uninformed(self, table: Table) -> NDArray[np.bool_]:
        return self.source.uninformed(table)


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


def require_sizes(has_sizes: bool, purpose: str) -> None:
    if not has_sizes:
        raise DataError(
            f"{purpose} needs sample sizes, and the data are shares without them; give each wave's "
            "size (the `size` option), even roughly"
        )
