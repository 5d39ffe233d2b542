"""Array types and small operations shared by the kinds of data."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.float64]


def frozen(array: Array) -> Array:
    """The same array, made read-only."""
    array.setflags(write=False)
    return array


def first_true(mask: Any) -> int | None:
    """The flat index of the first true entry."""
    flat = np.asarray(mask).ravel()
    return int(flat.argmax()) if flat.any() else None


def used(codes: Array, size: int) -> Array:
    """Which of the codes 0 ... size - 1 occur."""
    seen = np.zeros(size, dtype=bool)
    seen[codes] = True
    return seen


def take_runs(offsets: Array, chosen: Array) -> tuple[NDArray[np.int64], Array]:
    """Run i is from offsets[i] up to offsets[i + 1]. Gives the chosen runs' offsets and places."""
    lengths = np.diff(offsets)[chosen]
    taken = np.append(0, np.cumsum(lengths)).astype(np.int64, copy=False)
    return taken, np.repeat(offsets[chosen] - taken[:-1], lengths) + np.arange(taken[-1])


def proportions(values: Floats, axis: int | tuple[int, ...] = -1) -> Floats:
    """The values over their sums along an axis, or zero where they are all zero."""
    totals = values.sum(axis=axis, keepdims=True)
    with np.errstate(under="ignore"):
        return np.asarray(values / np.where(totals > 0, totals, 1.0))


def kish_weights(weights: Floats, groups: Array, frequencies: Floats | float = 1.0) -> Floats:
    """Rescale weights to sum to Kish's effective size, (Σw)² / Σw², within each group."""
    largest = np.zeros(int(groups.max()) + 1)
    np.maximum.at(largest, groups, weights)
    with np.errstate(under="ignore"):
        relative = weights / np.where(largest > 0, largest, 1.0)[groups]
        total = np.bincount(groups, frequencies * relative)
        squares = np.bincount(groups, frequencies * relative**2)
        rescaled: Floats = relative * (total / np.where(squares > 0, squares, 1.0))[groups]
    return rescaled
