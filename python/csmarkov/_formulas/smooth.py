"""P-splines in mixed-model form.

With B-splines B on even knots and second differences D, the curve Ba has the penalty |Da|². Any
a is a straight line's plus D⁺b, where b = Da, so the columns BD⁺ have the penalty |b|². Neither
taking straight lines out of them nor rotating b changes that. B-splines reproduce straight lines,
so each column stays a spline, and only its coefficients are kept.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._data import Floats
from .._support import DataError
from .moments import mean, moments


def _spline(coefficients: Floats) -> Any:
    """On [0, 1]. It is cubic, but three functions can only be quadratic."""
    from scipy.interpolate import BSpline

    size = len(coefficients)
    degree = min(3, size - 1)
    return BSpline(np.arange(-degree, size + 1) / (size - degree), coefficients, degree)


@dataclass(frozen=True)
class Smooth:
    low: float
    high: float
    centre: float  # of the data
    scale: float  # the root mean square of a curve whose coefficients are standard normal
    coefficients: Floats  # B-splines by penalised columns

    @classmethod
    def of(cls, x: Floats, weights: Floats, df: int) -> "Smooth":
        low, high = float(x.min()), float(x.max())
        points, where = np.unique(x, return_inverse=True)
        mass = np.asarray(np.bincount(where, weights), dtype=float)
        points, mass = points[mass > 0], mass[mass > 0]
        size = min(df, len(points))
        if size < 3:
            raise DataError(f"it needs at least 3 distinct values, but there are {len(points)}")
        u = (points - low) / (high - low)
        splines = _spline(np.eye(size))
        design = splines.design_matrix(u, splines.t, splines.k)
        # The coefficients of u itself are Greville's means of knots.
        greville = np.convolve(splines.t[1:-1], np.full(splines.k, 1 / splines.k), "valid")
        middle, spread = moments(u, mass)
        if spread == 0:
            raise DataError("its values differ only by rounding")
        coefficients = np.linalg.pinv(np.diff(np.eye(size), 2, axis=0))
        for line, at_points in (
            (np.ones(size), np.ones_like(u)),
            ((greville - middle) / spread, (u - middle) / spread),
        ):
            coefficients -= np.outer(line, (design.T @ (mass * at_points)) @ coefficients)
        # Rotate to orthogonal columns, of which the first is the largest and smoothest.
        gram = (design.T @ design.multiply(mass[:, None])).toarray()
        coefficients = coefficients @ np.linalg.eigh(coefficients.T @ gram @ coefficients)[1]
        coefficients = coefficients[:, ::-1] * np.where(coefficients[0, ::-1] < 0, -1, 1)
        scale = sum(mean((design @ column) ** 2, mass) for column in coefficients.T) ** 0.5
        if not scale > 1e-9:
            raise DataError("nearly all its values are at two points of its range; try log()")
        return cls(low, high, moments(x, weights)[0], scale, coefficients)

    @classmethod
    def from_state(cls, state: tuple[float, ...], df: int) -> "Smooth":
        size = 1 + round(max(len(state) - 3, 0) ** 0.5)
        if not (3 <= size <= df and len(state) == 4 + size * (size - 2)):
            raise DataError("its saved state has the wrong size")
        low, high, centre, scale = state[:4]
        if not (low < high and scale > 0):
            raise DataError("its saved state is impossible")
        return cls(low, high, centre, scale, np.reshape(state[4:], (size, size - 2)))

    @property
    def state(self) -> tuple[float, ...]:
        return self.low, self.high, self.centre, self.scale, *self.coefficients.ravel().tolist()

    def curves(self, x: Floats) -> Floats:
        """Penalised columns by rows. Beyond the data they follow their tangents."""
        u = (x - self.low) / (self.high - self.low)
        inside = np.clip(u, 0.0, 1.0)
        spline = _spline(self.coefficients)
        values: Floats = spline(inside)
        beyond = np.flatnonzero(u != inside)
        values[beyond] += spline(inside[beyond], nu=1) * (u - inside)[beyond, None]
        return values.T
