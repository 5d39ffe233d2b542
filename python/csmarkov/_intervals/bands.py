"""Bounds from replicates, which run along the first axis of each array."""

import math

import numpy as np

from .._problem import Floats


def pointwise(estimate: Floats, replicates: Floats, level: float) -> tuple[Floats, Floats]:
    """The quantiles of each entry, at rank (R + 1) p, stretched if need be to hold the estimate."""
    tail = (1 - level) / 2
    with np.errstate(under="ignore"):
        lower, upper = np.quantile(replicates, [tail, 1 - tail], axis=0, method="weibull")
    return np.minimum(lower, estimate), np.maximum(upper, estimate)


def nearest(estimate: Floats, replicates: Floats, level: float) -> np.ndarray:
    """The share `level` of the replicates with the least total divergence D(estimate || replicate).

    Those at an infinite divergence are ranked by the probability to which they give none.
    """
    support = estimate.ravel() > 0
    shares, drawn = estimate.ravel()[support], replicates.reshape(len(replicates), -1)[:, support]
    missed = drawn <= 0
    with np.errstate(under="ignore"):
        cross_entropy = -(np.log(np.where(missed, 1, drawn)) * shares).sum(axis=1)
    order = np.lexsort((cross_entropy, (missed * shares).sum(axis=1)))
    return order[: max(math.ceil(level * len(replicates) - 1e-9), 1)]
