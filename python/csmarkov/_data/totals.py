"""The arithmetic of totals: what rounding explains, and which states are sums of others."""

import numpy as np

from .arrays import Array, Floats

_MOST_DECIMALS = 6
# Among more states than this, only neighbours are tried as the parts of a sum.
_MOST_SUBSETS = 14
_WAVES_TRIED = 60
_CHANCE = 1e-3


def rounding_unit(values: Floats) -> float:
    """The largest of 1000, 100, 10, 5, 1, 0.1, ... to which all the values are rounded."""
    sample = values[np.isfinite(values)][:100_000]
    coarse = (1000.0, 100.0, 10.0, 5.0) if np.count_nonzero(sample) >= 10 else ()
    for unit in (*coarse, *(10.0**-places for places in range(_MOST_DECIMALS))):
        if np.all(np.abs(sample / unit - np.round(sample / unit)) < 1e-6):
            return float(unit)
    return 10.0**-_MOST_DECIMALS


def differs(sums: Floats, totals: Floats | float, parts: int, unit: Floats | float) -> Array:
    """Where sums miss their totals by more than rounding explains. A missing total agrees."""
    with np.errstate(invalid="ignore"):
        return np.abs(sums - totals) > 0.5 * unit * (parts + 1) + 1e-9 * np.abs(sums)


def share_allowance(states: int) -> float:
    """How far shares may miss their whole: each can be half a percentage point out."""
    return min(max(0.005 * states, 0.02), 0.05) + 1e-9


def closest_parts(values: Floats, totals: Floats) -> tuple[Array, Floats]:
    """The two or more columns whose sum is nearest the totals, and each row's difference."""
    columns = np.flatnonzero(values.any(axis=0) & (np.mean(values <= totals[:, None], 0) > 0.9))
    places = np.arange(len(columns))
    if len(columns) <= _MOST_SUBSETS:
        subsets: Array = (np.arange(1 << len(columns))[:, None] >> places) & 1
    else:
        first, last = np.triu_indices(len(columns))
        subsets = (first[:, None] <= places) & (places <= last[:, None])
    subsets = subsets[subsets.sum(axis=1) > 1]
    if not len(subsets):
        return columns[:0], totals
    rows = slice(None, None, -(-len(values) // _WAVES_TRIED))
    misses = np.median(np.abs(subsets @ values[rows, columns].T - totals[rows]), axis=1)
    # Of equally good sums, take the one with the most parts.
    best = np.argmax(subsets.sum(axis=1) * (misses <= 1.5 * misses.min() + 1e-9 * totals.max()))
    parts = columns[subsets[best] > 0]
    return parts, values[:, parts].sum(axis=1) - totals


def hidden_sums(values: Floats) -> dict[int, Array]:
    """The columns that are the sum of some others in every row, too closely for chance."""
    values, states, sums = np.unique(values, axis=0), values.shape[1], {}
    unit = rounding_unit(values) if (values % 1).any() else np.gcd.reduce(values.astype(int), None)
    for column in range(states if len(values) > 1 and states < 5 * _MOST_SUBSETS else 0):
        rows = values[values[:, column] > 0]
        if len(rows) < 2:
            continue
        totals = rows[:, column]
        parts, misses = closest_parts(rows * (np.arange(states) != column), totals)
        if not len(parts) or (np.abs(misses) > unit * len(parts) + 1e-3 * totals).any():
            continue
        # The first row could meet the total anywhere, and each other one as far off as it varies.
        width = 2 * np.abs(misses).max() + unit
        chance = width / totals.max() * (width / max(totals.std(), width)) ** (len(rows) - 1)
        if chance * states * 2 ** (min(states, _MOST_SUBSETS) - 1) < _CHANCE:
            sums[column] = parts
    return sums
