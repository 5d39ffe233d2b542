"""The closed-form posterior of a complete panel: a Dirichlet distribution for each row."""

from typing import Any

import numpy as np
import pandas as pd

from .._data import Floats, Observations
from .._design import Table, tables
from .._engine import Reading
from .._results import Ensemble, Fitted, Interval, bounded
from .._support import DataError, Unavailable, check_level
from .bootstrap import MatrixDraws

_MAX_DRAWN = 10**8


def _count(observed: Observations, memory: int) -> tuple[Floats, Floats]:
    """Transitions by history and next state, and first states."""
    states = len(observed.states)
    moves, firsts = np.zeros(states ** (memory + 2)), np.zeros(states)
    for panel in observed.panels:
        lengths = np.diff(panel.offsets)
        place = np.arange(len(panel.times)) - np.repeat(panel.offsets[:-1], lengths)
        for index in np.flatnonzero(panel.times != place)[:1].tolist():
            raise DataError(
                "the posterior has a closed form only for complete panels, and person "
                f"{panel.owner(index)} was not seen at time "
                f"{observed.grid.label(int(place[index]))}; use the bootstrap"
            )
        weights = np.ones(len(place)) if panel.weights is None else panel.weights.repeat(lengths)
        ends = np.flatnonzero(panel.times > memory)
        entries = np.zeros(len(ends), dtype=np.int64)
        for lag in range(memory + 1, -1, -1):
            entries = entries * states + panel.states[ends - lag]
        moves += np.bincount(entries, weights[ends], len(moves))
        firsts += np.bincount(panel.states[panel.offsets[:-1]], weights[panel.offsets[:-1]], states)
    return moves.reshape(-1, states), firsts


def _draw(concentration: Floats, draws: int, random: np.random.Generator) -> Floats:
    # Gamma(a) = Gamma(a + 1) U^(1 / a), in logarithms, since a small a gives only zeros otherwise.
    shape, allowed = (draws, *concentration.shape), concentration > 0
    logs = np.log(random.gamma(concentration + 1, size=shape))
    logs -= random.exponential(size=shape) / np.where(allowed, concentration, 1)
    logs = np.where(allowed, logs, -np.inf)
    with np.errstate(under="ignore"):
        weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
        return np.asarray(weights / weights.sum(axis=-1, keepdims=True)).reshape(draws, -1)


class Posterior(MatrixDraws):
    """What `fit.posterior` returns: credible intervals, with the methods of a `Bootstrap`.

    Pointwise bounds on the matrix and the initial distribution are exact Beta quantiles. Other
    bounds come from the draws. With memory only `transition` is available, given each person's
    first history, because the unobserved past leaves no closed form for the rest.
    """

    #: The Dirichlet parameters of the matrix's rows, and of the first states.
    _moves: Floats
    _firsts: Floats

    @classmethod
    def _draw_from(cls, fit: Fitted, draws: int, prior: float, seed: int) -> "Posterior":
        observed, law = fit.observed("the posterior"), fit.design.law
        if observed.tables or law.penalties or law.known or not fit.design.is_plain:
            raise DataError(
                "the posterior has a closed form only for complete panels and no penalty, effect "
                "or known rate; use the bootstrap or the profile"
            )
        if law.noisy or observed.sets:
            raise DataError(
                "the posterior has a closed form only where every state is seen as it is; use the "
                "bootstrap or the profile"
            )
        if draws * fit.matrices.size > _MAX_DRAWN:
            raise DataError(f"draws times matrix entries must be at most {_MAX_DRAWN:,}")
        moves, firsts = _count(observed, law.memory)
        allowed = True if law.allowed is None else np.resize(law.allowed, moves.shape)
        moves, firsts = (moves + prior) * allowed, firsts + prior
        random = np.random.default_rng(seed)
        matrices, starts = (_draw(x, draws, random) for x in (moves, firsts))
        if law.memory:
            starts = np.tile(fit.starts[0], (draws, 1))  # Placeholders, which `_whole` withholds.
        drawn = Ensemble(fit.design, np.hstack([matrices, starts]))
        parts = {"moves": moves, "firsts": firsts, "method": "Dirichlet posterior", "notes": ()}
        return cls._of(fitted=fit, centre=fit, drawn=drawn, **parts)

    @property
    def concentration(self) -> pd.DataFrame:
        """Each row's Dirichlet parameters: the prior plus the transitions counted."""
        if self._centre.design.changes:
            raise Unavailable(
                "a changed matrix has no Dirichlet distribution; see transition() or `transitions`"
            )
        return pd.DataFrame(tables.transition(self._centre.design).label(self._moves.copy()))

    @property
    def mean(self) -> pd.DataFrame:
        """The posterior mean of the matrix. An interval's `estimate` is the fit's own."""
        return self.concentration.div(self._moves.sum(axis=1), axis=0)

    def _whole(self) -> Ensemble:
        if self._centre.design.law.memory:
            raise DataError(
                "with memory the posterior has a closed form only for the transition matrix; "
                "use the bootstrap"
            )
        return self._drawn

    def _interval(
        self, table: Table, level: float, band: str, ranked_by: Table | None = None
    ) -> Interval[Any]:
        from scipy.special import betaincinv

        design, quantity = self._centre.design, table.quantity
        exact = {Reading.MATRIX: self._moves}
        if not design.first:
            exact[Reading.HISTORIES] = self._firsts
        counts = None if design.changes else exact.get(quantity.reading)
        if band != "pointwise" or counts is None:
            return super()._interval(table, level, band, ranked_by)
        tail, (estimate, _) = (1 - check_level(level)) / 2, self._read(table)
        rest = counts.sum(axis=-1, keepdims=True) - counts
        free = (counts > 0) & (rest > 0)
        shapes = np.where(free, counts, 1), np.where(free, rest, 1)
        bounds = (np.where(free, betaincinv(*shapes, x), rest <= 0) for x in (tail, 1 - tail))
        # A table of rates repeats the matrix at each time.
        repeated = (np.resize(x, estimate.shape) for x in bounds)
        return bounded(table, (estimate, *repeated), level, self._method)
