"""What a user says of effects and known rates."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._data import plain, unknown_state
from .._engine import KnownRate, Law
from .._formulas import SPLINES, check_formula, taken_by, variables
from .._support import DataError, real_number

Move = tuple[Hashable, Hashable]
_TRENDS = {"hold": 0.0, "continue": 1.0}
_ROUNDING = 1e-9


def _read_moves(name: str, given: Mapping[Any, Any]) -> list[tuple[Move, Any]]:
    for move in given:
        if not isinstance(move, tuple) or len(move) != 2:
            raise DataError(f"{name} has the key {move!r}; a move is a pair of states, (from, to)")
    return [(plain(move), value) for move, value in given.items()]


def _place(name: str, move: Move, states: Sequence[Hashable]) -> tuple[int, int]:
    for state in move:
        if state not in states:
            raise DataError(f"{name} names the move {move!r}, but {unknown_state(state, states)}")
    return states.index(move[0]), states.index(move[1])


@dataclass(frozen=True)
class Known:
    """Each move with its probability, and a standard error that is 0 if it is fixed."""

    rates: tuple[tuple[Move, float, float], ...] = ()

    @classmethod
    def read(cls, known: object) -> "Known":
        if not isinstance(known, Mapping | None):
            raise DataError(
                f"known is {known!r}; it must be a dictionary such as {{('ill', 'well'): 0.02}}"
            )
        rates = []
        for move, value in _read_moves("known", known or {}):
            pair = value if isinstance(value, tuple | list) and len(value) == 2 else (value, 0)
            estimate = real_number(f"the known rate of {move!r}", pair[0], 0, 1)
            error = real_number(
                f"the standard error of {move!r}", pair[1], 1e-8 * (pair[1] != 0), 1
            )
            rates.append((move, estimate, error))
        return cls(tuple(rates))

    def public(self) -> dict[Move, Any] | None:
        return {move: (x, error) if error else x for move, x, error in self.rates} or None

    def coded(
        self, states: Sequence[Hashable], allowed: NDArray[np.bool_] | None
    ) -> tuple[NDArray[np.bool_] | None, tuple[KnownRate, ...]]:
        """The mask without the moves that fixed rates rule out, and the other known rates."""
        if not self.rates:
            return allowed, ()
        mask = np.ones((len(states),) * 2, dtype=bool) if allowed is None else allowed.copy()
        fixed, rates = np.full(mask.shape, np.nan), []
        for move, probability, error in self.rates:
            place = _place("known", move, states)
            if not mask[place] and (probability or error):
                raise DataError(f"known gives a rate to {move!r}, which `allowed` forbids")
            fixed[place] = np.nan if error else probability
            rates.append(KnownRate(*place, probability, error))
        for origin, row in enumerate(fixed):
            total, has_others = float(np.nansum(row)), (mask[origin] & np.isnan(row)).any()
            if total > 1 + _ROUNDING or (total < 1 - _ROUNDING and not has_others):
                advice = "at most one" if has_others else "one, as no other move is allowed"
                raise DataError(
                    f"the known rates from {states[origin]!r} sum to {total:g}; they must sum to "
                    f"{advice}"
                )
            mask[origin] &= (row > 0) | (np.isnan(row) & (total < 1 - _ROUNDING))
        for rate in (x for x in rates if x.standard_error and not mask[x[:2]]):
            raise DataError(
                f"the fixed rates from {states[rate.origin]!r} leave nothing for the move to "
                f"{states[rate.destination]!r}"
            )
        # The mask alone fixes a row's only move.
        kept = (x for x in rates if mask[x[:2]] and (x.standard_error or mask[x.origin].sum() > 1))
        return None if allowed is None and mask.all() else mask, tuple(kept)


@dataclass(frozen=True)
class Effects:
    #: One formula for every move, or pairs of a move and its formula.
    formulas: str | tuple[tuple[Move, str], ...] | None = None
    trend: float = 0.0
    #: The covariates of a panel's start. None means those of the formulas.
    initial: tuple[str, ...] | None = None

    @classmethod
    def read(cls, effects: object, trend: object, initial: Any) -> "Effects":
        formulas: Any = effects
        if isinstance(effects, Mapping):
            formulas = (
                tuple((move, check_formula(x)) for move, x in _read_moves("effects", effects))
                or None
            )
        elif effects is not None:
            formulas = check_formula(effects)
        if not isinstance(trend, Real) and not (isinstance(trend, str) and trend in _TRENDS):
            raise DataError(
                f"trend is {trend!r}; it must be 'hold', 'continue' or a number from 0 to 1"
            )
        pace = _TRENDS[trend] if isinstance(trend, str) else real_number("trend", trend, 0, 1)
        names = tuple(initial) if pd.api.types.is_list_like(initial) else (initial,)
        if initial is not None and not all(isinstance(x, str) and x != "time" for x in names):
            raise DataError(
                f"initial is {initial!r}; it must be a list of covariates, such as ['sex']"
            )
        read = cls(formulas, pace, None if initial is None else tuple(dict.fromkeys(names)))
        if pace and "time" not in read.variables:
            raise DataError("trend says how terms in time go on, and `effects` has none")
        return read

    @property
    def texts(self) -> list[str]:
        return (
            [self.formulas]
            if isinstance(self.formulas, str)
            else [x for _, x in self.formulas or ()]
        )

    @property
    def variables(self) -> list[str]:
        return list(dict.fromkeys(name for text in self.texts for name in variables(text)))

    @property
    def curves_age(self) -> bool:
        return "age" in taken_by(["smooth", *SPLINES], self.texts)

    def public(self) -> str | dict[Move, str] | None:
        return dict(self.formulas) if isinstance(self.formulas, tuple) else self.formulas

    def public_trend(self) -> str | float:
        return next((name for name, pace in _TRENDS.items() if pace == self.trend), self.trend)

    def by_move(self, states: Sequence[Hashable], law: Law) -> dict[tuple[int, int, int], str]:
        """Keyed by (from, to, the move that its odds are against)."""
        free = (
            np.ones((len(states),) * 2, dtype=bool) if law.allowed is None else law.allowed.copy()
        )
        for rate in law.known:
            free[rate[:2]] &= rate.standard_error > 0
        against = [origin if row[origin] else int(row.argmax()) for origin, row in enumerate(free)]
        if isinstance(self.formulas, str):
            return {
                (a, b, against[a]): self.formulas
                for a, b in np.argwhere(free).tolist()
                if b != against[a]
            }
        moves = {}
        for move, formula in self.formulas or ():
            a, b = _place("effects", move, states)
            if not free[a, b]:
                raise DataError(f"effects names {move!r}, which is forbidden or has a fixed rate")
            if b == against[a]:
                raise DataError(
                    f"effects names {move!r}, against which the odds of the other moves from "
                    f"{move[0]!r} are taken; name those"
                )
            moves[a, b, against[a]] = formula
        return dict(sorted(moves.items()))
