"""The law of Markov chains, whose parameters are its matrices, starts, errors and effects."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._core import (
    Problem,
    Reading,
    count_histories,
    describe_model,
    dispersion,
    expand,
    is_settled_by_penalty,
    read,
)
from .._data import Floats, Observations
from .._support import DataError
from .diagnostics import Diagnostics, Finding, findings, judged
from .law import Estimation, Law
from .problem import ChainArrays, Chains, CodedCells, Quantity

#: Draws are expanded a few at a time, to about so many probabilities.
_EXPANDED = 4_000_000
_MAX_RESULT = 100_000_000


class Markov(Law):
    def histories(self, states: int) -> int:
        return count_histories(states, self.memory)

    def first_error(self, states: int) -> int:
        """The number of parameters in the matrices and starts."""
        return (self.matrices * states + self.initials) * self.histories(states)

    def probabilities(self, states: int) -> int:
        """The parameters that come before the coefficients."""
        return self.first_error(states) + (0 if self.error_mask is None else states * states)

    def errors(self, states: int, parameters: Floats) -> Floats:
        """Draws x true x seen."""
        if self.error_mask is None:
            fixed = np.eye(states) if self.given_errors is None else self.given_errors
            return np.repeat(fixed[None], len(parameters), axis=0)
        own = parameters[:, self.first_error(states) : self.probabilities(states)]
        return own.reshape(-1, states, states).copy()

    def readings(self, states: int) -> NDArray[np.bool_]:
        """True x seen: those that can happen."""
        if self.error_mask is not None:
            return self.error_mask
        return np.eye(states, dtype=bool) if self.given_errors is None else self.given_errors > 0

    def size(self, states: int) -> int:
        reals = sum(len(effect.roles) for effect in self.effects) + len(self.strengths)
        return self.probabilities(states) + reals + states * self.uncertain_risks

    def free_parameters(self, states: int) -> int:
        """Each counted in full, however it is shrunk."""
        return describe_model(states, self)[0]

    def plain(self, matrices: int, initials: int) -> "Markov":
        """That of so many matrices and starts, given as they are."""
        return Markov(self.memory, self.allowed, matrices=matrices, initials=initials)

    def expand(
        self, states: int, parameters: Floats, chains: Chains, cells: CodedCells | None
    ) -> tuple["Markov", Floats, ChainArrays]:
        """The same chains under a plain law, with a matrix a cell and a start a chain."""
        arrays = ChainArrays.of(chains)
        law = self.plain(self.matrices if cells is None else len(cells.matrices), len(arrays))
        plain = expand(states, self, parameters, cells, arrays)
        return law, plain, replace(arrays, initials=np.arange(len(arrays)))

    def altered(self, states: int, plain: Floats, cells: CodedCells | None) -> Floats:
        """The parameters of an expansion, under any scenario of its cells."""
        if cells is None or cells.alter is None:
            return plain
        shape, changed = (len(cells.matrices), self.histories(states), states), plain.copy()
        cells.alter(changed[:, : math.prod(shape)].reshape(-1, *shape))
        return changed

    def _read_expanded(self, states: int, draws: Floats, quantity: Quantity) -> Floats:
        law, plain, chains = self.expand(states, draws, quantity.chains, cells := quantity.cells)
        changed = self.altered(states, plain, cells)
        if cells is None or cells.deaths is None:
            return read(states, law, changed, quantity._replace(chains=chains, cells=None))
        only_deaths = CodedCells(cells.matrices[:0], deaths=cells.deaths)
        values = read(
            states,
            law,
            changed,
            quantity._replace(chains=chains, cells=only_deaths),
            unchanged=None if changed is plain else plain,
            deviates=draws[:, -states:] if self.uncertain_risks else None,
        )
        # The lives that a scenario saves or costs change the total.
        if changed is not plain and quantity.reading in (Reading.STATES, Reading.HISTORIES):
            with np.errstate(under="ignore"):
                values /= values.sum(axis=2, keepdims=True)
        return values

    def read(self, states: int, parameters: Floats, quantity: Quantity) -> Floats:
        if quantity.contrasts:
            return np.stack([x.read(parameters) for x in quantity.contrasts], axis=1)[..., None]
        if quantity.reading == Reading.ERRORS:
            return self.errors(states, parameters).reshape(len(parameters), 1, -1)
        if quantity.seen and self.noisy:
            truth = self.read(states, parameters, quantity._replace(seen=False))
            with np.errstate(under="ignore"):
                # Unlike a matrix product, this rounds a row alike however many there are.
                return np.asarray(np.einsum("dri,dij->drj", truth, self.errors(states, parameters)))
        if not self.bends and quantity.cells is None:
            return super().read(states, parameters[:, : self.first_error(states)], quantity)
        cells, parts = quantity.cells, []
        matrices = self.matrices if cells is None else len(cells.matrices)
        each = self.plain(matrices, len(quantity.chains)).probabilities(states)
        for draws in np.array_split(
            parameters, min(len(parameters), -(-len(parameters) * each // _EXPANDED))
        ):
            parts.append(self._read_expanded(states, draws, quantity))
            if parts[0][0].size * len(parameters) > _MAX_RESULT:
                raise DataError(
                    f"the result would hold over {_MAX_RESULT:,} numbers; ask for fewer times"
                )
        return np.concatenate(parts)

    def open_entries(self, states: int) -> NDArray[np.bool_]:
        """Histories x states: the moves that anyone can make."""
        if self.allowed is None:
            return np.ones((self.histories(states), states), dtype=bool)
        possible = np.array(describe_model(states, self)[1])[:, None]
        return np.asarray(possible & np.resize(self.allowed, (len(possible), states)))

    def moves(self, states: int) -> NDArray[np.bool_]:
        """States x states: the mask, or all True without one."""
        return np.ones((states, states), dtype=bool) if self.allowed is None else self.allowed

    def closes_bounds(self, states: int) -> bool:
        """Whether the shares before and after a step fix its flows.

        They do if the moves of unknown rate, as edges from origins to destinations, form no cycle
        along which flow could be shifted. Margins say nothing of how a longer history matters.
        """
        unknown = self.moves(states).copy()
        for rate in self.known:
            unknown[rate.origin, rate.destination] = False
        if self.memory or unknown.sum() >= 2 * states:
            return False
        trees = np.arange(2 * states)
        for origin, destination in np.argwhere(unknown).tolist():
            if trees[origin] == trees[states + destination]:
                return False
            trees[trees == trees[origin]] = trees[states + destination]
        return True

    def admit(self, observed: Observations) -> None:
        if self.memory > 0 and any(table.follows for table in observed.tables):
            raise DataError(
                f"memory is {self.memory}, but an anonymised cohort allows only memory 0; "
                "give its counts as CrossSections to fit a longer one"
            )
        if self.noisy and any(table.follows for table in observed.tables):
            raise DataError(
                "an anonymised cohort moves on from the shares that were seen, which errors hide; "
                "give its counts as CrossSections to fit it with misclassification"
            )

    def findings(self, health: Diagnostics) -> list[Finding]:
        return findings(health, bool(self.penalties or self.smoothing))

    def _judge(self, problem: Problem, found: Estimation) -> Estimation:
        health = judged(found.diagnostics, found.likelihood.has_sizes)
        if health.identified is False and health.rival_gap is None:
            settled = is_settled_by_penalty(problem, found.parameters)
            health = replace(health, settled_by_penalty=settled)
        return replace(found, diagnostics=health)

    def recount(self, states: int, saved: Estimation) -> Estimation:
        """Version 0.1 counted impossible histories' rows, and judged fits without sizes."""
        if self.smoothing and isinstance(saved.likelihood.dof, float):
            return saved
        dof, sized = self.free_parameters(states), saved.likelihood.has_sizes
        health = replace(saved.diagnostics, parameters=dof)
        if health.constraints is not None:
            spare = float(max(health.constraints - dof, 0))
            scatter = dispersion(saved.likelihood.divergence, spare, sized)
            health = replace(health, residual_dof=spare, dispersion=scatter)
        likelihood = replace(saved.likelihood, dof=dof)
        return replace(saved, likelihood=likelihood, diagnostics=judged(health, sized))
