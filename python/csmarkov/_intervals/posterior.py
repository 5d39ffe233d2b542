"""The closed-form posterior of a complete panel: a Dirichlet distribution for each row."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._data import Panel
from .._errors import DataError
from .._problem import CodedPanel, CodedStudy, Floats
from .bootstrap import ChainDraws
from .interval import Interval, bounded, check_level

if TYPE_CHECKING:
    from .._fit import CSMFit

_MAX_DRAWN = 10**8


def _count(study: CodedStudy, memory: int) -> tuple[Floats, Floats]:
    """Transitions by history and next state, and first states."""
    states = study.states
    moves, firsts = np.zeros(states ** (memory + 2)), np.zeros(states)
    for panel in study.panels:
        lengths = np.diff(panel.offsets)
        weights = np.repeat(
            np.ones(len(lengths)) if panel.weights is None else panel.weights, lengths
        )
        ends = np.flatnonzero(panel.times > memory)
        entries = np.zeros(len(ends), dtype=np.int64)
        for lag in range(memory + 1, -1, -1):
            entries = entries * states + panel.states[ends - lag]
        moves += np.bincount(entries, weights[ends], len(moves))
        firsts += np.bincount(panel.states[panel.offsets[:-1]], weights[panel.offsets[:-1]], states)
    return moves.reshape(-1, states), firsts


def _require_complete(panel: Panel, coded: CodedPanel, fit: CSMFit) -> None:
    place = np.arange(len(coded.times)) - np.repeat(coded.offsets[:-1], np.diff(coded.offsets))
    for index in np.flatnonzero(coded.times != place)[:1].tolist():
        person = panel.ids[int(np.searchsorted(coded.offsets, index, side="right")) - 1]
        raise DataError(
            f"the posterior has a closed form only for complete panels, and person {person} was "
            f"not seen at time {fit._grid.label(int(place[index]))}; use the bootstrap"
        )


def _draw(concentration: Floats, draws: int, random: np.random.Generator) -> Floats:
    # Gamma(a) = Gamma(a + 1) U^(1 / a), in logarithms, since a small a gives only zeros otherwise.
    shape, allowed = (draws, *concentration.shape), concentration > 0
    logs = np.log(random.gamma(concentration + 1, size=shape))
    logs -= random.exponential(size=shape) / np.where(allowed, concentration, 1)
    logs = np.where(allowed, logs, -np.inf)
    with np.errstate(under="ignore"):
        weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
        return np.asarray(weights / weights.sum(axis=-1, keepdims=True)).reshape(draws, -1)


class Posterior(ChainDraws):
    """What `fit.posterior` returns: credible intervals, with the methods of a `Bootstrap`.

    Pointwise bounds on the matrix and the initial distribution are exact Beta quantiles. Other
    bounds come from the draws. With memory only `transition` is available, given each person's
    first history, because the unobserved past leaves no closed form for the rest.
    """

    def __init__(self, fit: CSMFit, draws: int, prior: float, seed: int) -> None:
        study, model = fit._coded("the posterior")
        if study.waves or model.penalties:
            raise DataError(
                "the posterior has a closed form only for complete panels and no penalty; "
                "use the bootstrap or the profile"
            )
        if draws * fit._transition.size > _MAX_DRAWN:
            raise DataError(f"draws times matrix entries must be at most {_MAX_DRAWN:,}")
        panels = [item for item in fit.data if isinstance(item, Panel)]
        for panel, coded in zip(panels, study.panels, strict=True):
            _require_complete(panel, coded, fit)
        super().__init__(draws, "Dirichlet posterior", ())
        moves, firsts = _count(study, fit.memory)
        allowed = True if model.allowed is None else np.resize(model.allowed, moves.shape)
        self._centre, self._moves, self._firsts = fit, (moves + prior) * allowed, firsts + prior
        random = np.random.default_rng(seed)
        self._parameters = np.hstack([_draw(x, draws, random) for x in (self._moves, self._firsts)])

    @property
    def concentration(self) -> pd.DataFrame:
        """Each row's Dirichlet parameters: the prior plus the transitions counted."""
        return self._centre._transition_frame(self._moves)

    @property
    def mean(self) -> pd.DataFrame:
        """The posterior mean of the matrix. An interval's `estimate` is the fit's own."""
        return self._centre._transition_frame(self._moves / self._moves.sum(axis=1, keepdims=True))

    def transition(self, level: float = 0.95, band: str = "pointwise") -> Interval[pd.DataFrame]:
        """Bounds on the transition matrix."""
        if band != "pointwise":
            return super().transition(level, band)
        return self._exact(self._centre.transition, self._moves, level)

    def initial(self, level: float = 0.95, band: str = "pointwise") -> Interval[pd.Series[float]]:
        """Bounds on the initial distribution."""
        if band != "pointwise" or self._centre.memory:
            return super().initial(level, band)
        return self._exact(self._centre.initial, self._firsts, level)

    def _exact(self, estimate: Any, concentration: Floats, level: float) -> Interval[Any]:
        from scipy.special import betaincinv

        tail = (1 - check_level(level)) / 2
        rest = concentration.sum(axis=-1, keepdims=True) - concentration
        free = (concentration > 0) & (rest > 0)
        shapes = np.where(free, concentration, 1), np.where(free, rest, 1)
        lower, upper = (
            np.where(free, betaincinv(*shapes, chance), rest <= 0) for chance in (tail, 1 - tail)
        )
        return bounded(estimate, lower, upper, level, self._method, ())

    def _batch(self) -> tuple[int, int, Floats, Floats]:
        if self._centre.memory:
            raise DataError(
                "with memory the posterior has a closed form only for the transition matrix; "
                "use the bootstrap"
            )
        return super()._batch()
