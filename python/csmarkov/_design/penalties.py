"""Penalties that steer a matrix which the data leave open."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._data import Floats
from .._engine import CodedPenalty
from .._support import DataError, real_number, whole_number
from .state_table import StateTable

_MAX_STRENGTH = 1e15
# Published matrices are rounded, usually to two decimals.
_ROUNDING_PER_ENTRY = 0.005


def check_strength(strength: object, name: str = "strength") -> float:
    return real_number(name, strength, 0, _MAX_STRENGTH)


@dataclass(frozen=True)
class JumpPenalty:
    """Discourages jumps between ordered states: strength * sum of their squared probabilities.

    Parameters
    ----------
    strength
        In units of log-likelihood. At 1000, a jump of probability 0.03 costs about one unit.
    max_jump
        The longest move, in states, that is free. Raise it where the states are narrow.
    """

    strength: float
    max_jump: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "strength", check_strength(self.strength))
        object.__setattr__(self, "max_jump", whole_number("max_jump", self.max_jump, 0, 1000))

    def _depends_on_order(self, states: Sequence[Hashable]) -> bool:
        return True

    def _coded(self, states: Sequence[Hashable], memory: int) -> CodedPenalty:
        rank = np.arange(len(states))
        jumps = np.abs(rank[:, None] - rank) > self.max_jump
        return CodedPenalty(self.strength * jumps, np.zeros(jumps.shape))


def _check_target(table: StateTable) -> StateTable:
    matrix = table.to_array()
    for row, column in np.argwhere(~((matrix >= 0) & (matrix <= 1))).tolist():
        raise DataError(
            f"target holds {matrix[row, column]} at {table.place(row, column)}; "
            "it must be a probability"
        )
    slack = _ROUNDING_PER_ENTRY * matrix.shape[1] + 1e-12
    row_error, column_error = (np.abs(matrix.sum(axis=axis) - 1) for axis in (1, 0))
    if column_error.max() <= slack and row_error.max() > min(slack, 3 * column_error.max() + 1e-6):
        raise DataError(
            "the columns of target sum to one, but its rows must: the orientation is "
            "P[from, to], so transpose it"
        )
    scaled_identity = np.array_equal(matrix, matrix[0, 0] * np.eye(*matrix.shape))
    if row_error.max() > slack and not scaled_identity:
        row = int(row_error.argmax())
        raise DataError(f"{table.place(row)} of target sums to {matrix[row].sum():g}, not to one")
    return table


@dataclass(frozen=True, init=False, repr=False)
class TargetPenalty:
    """Pulls the matrix towards a target: strength * sum of squared differences.

    Parameters
    ----------
    strength
        In units of log-likelihood. It acts as a normal prior of variance 1 / (2 * strength).
    target
        A number from 0 to 1 times the identity: 1 favours staying put, and 0 equal probabilities.
        Or a matrix, [from, to], such as one from another study: a row a state or a row a history.
        A DataFrame is matched to the states by its labels.
    """

    strength: float
    _target: float | StateTable

    def __init__(self, strength: float, target: float | ArrayLike | pd.DataFrame = 1.0) -> None:
        checked: float | StateTable
        if isinstance(target, Real):
            checked = float(target)
            if not 0 <= checked <= 1:
                raise DataError(f"target is {target!r}; it must be from 0 to 1, or a matrix")
        else:
            checked = _check_target(StateTable.read("target", target))
        object.__setattr__(self, "strength", check_strength(strength))
        object.__setattr__(self, "_target", checked)

    @property
    def target(self) -> float | Floats | pd.DataFrame:
        """The number, or a copy of the matrix."""
        return self._target.to_public() if isinstance(self._target, StateTable) else self._target

    def __repr__(self) -> str:
        target = "<matrix>" if isinstance(self._target, StateTable) else self._target
        return f"TargetPenalty(strength={self.strength}, target={target})"

    def _depends_on_order(self, states: Sequence[Hashable]) -> bool:
        return isinstance(self._target, StateTable) and not self._target.resolved(states).rows

    def _coded(self, states: Sequence[Hashable], memory: int) -> CodedPenalty:
        if isinstance(self._target, StateTable):
            target = self._target.arranged("target", states, memory)
        else:
            target = self._target * np.eye(len(states))
        return CodedPenalty(np.full(target.shape, self.strength), target)


Penalty = JumpPenalty | TargetPenalty


def check_penalties(penalty: object) -> tuple[Penalty, ...]:
    if penalty is None:
        return ()
    listed = tuple(penalty) if isinstance(penalty, list | tuple) else (penalty,)
    for item in listed:
        if not isinstance(item, Penalty):
            raise DataError(
                f"penalty holds {item!r}; it must be a JumpPenalty, a TargetPenalty or a list"
            )
    return listed
