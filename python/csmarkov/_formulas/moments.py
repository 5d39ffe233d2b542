"""Weighted means and standard deviations, at any offset and magnitude."""

import numpy as np

from .._data import Floats
from .._support import DataError

# Values that differ by no more than this, relatively, are one value rounded in different ways.
ROUNDING = 8 * float(np.finfo(float).eps)


def shares(weights: Floats | None, rows: int) -> Floats:
    """Checked weights that sum to 1."""
    if weights is None:
        return np.full(rows, 1 / rows)
    weights = np.asarray(weights, dtype=float)
    if weights.shape != (rows,):
        raise DataError(f"there must be one weight for each of the {rows:,} rows")
    largest = weights.max()
    if not (weights.min() >= 0 and 0 < largest < np.inf):
        raise DataError("the weights must be finite, not negative, and not all zero")
    relative: Floats = weights / largest
    relative /= relative.sum()
    return relative


def mean(values: Floats, weights: Floats) -> float:
    # Not by BLAS, whose sums depend on its threads.
    return float(np.einsum("i,i->", values, weights))


def moments(values: Floats, weights: Floats) -> tuple[float, float]:
    """The mean and SD under weights that sum to 1. The SD of a constant is exactly 0."""
    if weights.min() == 0:
        values, weights = values[weights > 0], weights[weights > 0]
    low, high = float(values.min()), float(values.max())
    spread = high - low
    if spread <= ROUNDING * max(-low, high):
        return low + spread / 2, 0.0
    # A second pass corrects the mean, in units whose squares neither overflow nor vanish.
    rough = mean(values, weights)
    units = values - rough
    units /= spread
    rest = mean(units, weights)
    units -= rest
    units *= units
    return rough + rest * spread, mean(units, weights) ** 0.5 * spread


def typical_size(values: Floats, weights: Floats) -> float:
    """The root mean square of the values that are not zero, or 1 if there are none."""
    weights = weights * (values != 0)
    total, largest = float(weights.sum()), float(np.abs(values).max())
    if total == 0:
        return 1.0
    return largest * (float(((values / largest) ** 2 * weights).sum()) / total) ** 0.5 or 1.0
