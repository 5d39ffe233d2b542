"""Intervals for a share, from counts that need not be whole."""

from typing import Any

import numpy as np

from .._data import Floats


def normal_reach(miss: float) -> float:
    """The standard errors each way that leave a chance of `miss`. It is never nil."""
    from scipy.special import ndtri

    return max(float(-ndtri(miss / 2)), 1e-12)


def exact_range(counts: Floats, miss: float) -> tuple[Floats, Floats]:
    """Clopper and Pearson's, along the last axis. The chance that any is wrong is below `miss`."""
    from scipy.special import betaincinv

    rest = np.maximum(counts.sum(axis=-1, keepdims=True) - counts, 0)
    tail = miss / (2 * max(int(np.count_nonzero(counts + rest)), 1))

    def least(hits: Floats, others: Floats) -> Any:
        # The beta quantile fails beyond about 1e15 people, who leave no doubt anyway.
        scale = 1e12 / np.maximum(hits + others, 1e12)
        quantile = betaincinv(np.maximum(hits * scale, 1e-6), others * scale + 1, tail)
        return np.where(hits > 0, quantile, 0.0)

    return least(counts, rest), 1 - least(rest, counts)


def score_range(share: Any, size: Any, reach: float) -> tuple[Any, Any]:
    """Wilson's, `reach` standard errors each way. A size of zero gives 0 to 1."""
    added = reach**2
    centre = (share * size + added / 2) / (size + added)
    half = reach * np.sqrt(size * np.maximum(share * (1 - share), 0) + added / 4) / (size + added)
    return np.clip(centre - half, 0, share), np.clip(centre + half, share, 1)
