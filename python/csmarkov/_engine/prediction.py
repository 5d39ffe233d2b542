"""Predictions, and the steering of people along them, in the form that the core reads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._data import Floats


class Surveys(NamedTuple):
    """One population's waves, with a model's `curve`, which `spent` degrees of freedom on them."""

    times: ArrayLike
    counts: Floats
    curve: Floats
    sized: bool
    spent: float


class Horizon(NamedTuple):
    """What is asked. A size of infinity is a census, and 0 the population itself."""

    times: ArrayLike
    curve: Floats
    sizes: ArrayLike


class Route(NamedTuple):
    """Shares to follow, times x groups x states, and who counts towards each; see steer.hpp."""

    #: Each is (group, weight, segment).
    cells: Sequence[tuple[int, float, int]]
    shift: int
    matrices: ArrayLike
    arrivals: ArrayLike
    open: NDArray[np.bool_]
    starts: Floats
    shares: Floats
