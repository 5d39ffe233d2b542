"""What a user says of the errors with which states are read."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._data import Floats
from .._support import DataError
from .distributions import distributions
from .state_table import StateTable

_NAME = "misclassification"
_FORMS = "True, a Boolean mask or a matrix of probabilities, [true, seen]"


@dataclass(frozen=True)
class Misclassification:
    #: If so, the table is a mask of the errors that can happen. If not, it gives their chances.
    estimated: bool = False
    table: StateTable | None = None

    @classmethod
    def read(cls, given: object) -> "Misclassification":
        if isinstance(given, Misclassification):
            return given
        if given is None or isinstance(given, bool | np.bool_):
            return cls(bool(given))
        if not pd.api.types.is_list_like(given) or isinstance(given, dict):
            raise DataError(f"{_NAME} is {given!r}; it must be {_FORMS}")
        table = StateTable.read(_NAME, given, "[true, seen]")
        matrix = table.to_array()
        if matrix.shape[0] != matrix.shape[1]:
            raise DataError(f"{_NAME} has shape {matrix.shape}; it must be square, [true, seen]")
        # Whole numbers serve as a mask, as in `allowed`. So do floats that are no distributions.
        is_float = any(x.kind == "f" for x in pd.DataFrame(np.asarray(given)).dtypes)
        if np.isin(matrix, (0, 1)).all() and not (is_float and (matrix.sum(axis=1) == 1).all()):
            return cls(True, table)
        titles = [f"{table.place(row)} of {_NAME}" for row in range(len(matrix))]
        with np.errstate(all="ignore"):
            distributions(matrix, titles, table.columns or range(len(matrix)), "the true states")
        return cls(False, table)

    def public(self) -> bool | pd.DataFrame | NDArray[np.generic]:
        if self.table is None:
            return self.estimated
        return self.table.to_public().astype(bool if self.estimated else float)

    def __repr__(self) -> str:
        if self.table is None:
            return repr(self.estimated)
        return "<mask>" if self.estimated else "<matrix>"

    def __bool__(self) -> bool:
        return self.estimated or self.table is not None

    def coded(self, states: Sequence[Hashable]) -> tuple[NDArray[np.bool_] | None, Floats | None]:
        """A law's mask and given errors. It has neither if no error can happen."""
        truth = np.eye(len(states), dtype=bool)
        if self.table is None:
            return np.ones_like(truth) if self.estimated else None, None
        matrix = self.table.arranged(_NAME, states)
        if not matrix[~truth].any():
            return None, None
        if self.estimated:
            return truth | (matrix > 0), None
        sums = matrix.sum(axis=1, keepdims=True)
        return None, matrix / np.where(abs(sums - 1) > 1e-14, sums, 1)
