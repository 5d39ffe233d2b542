"""Tables in which a column counts a set of states: which cells are void, and which count twice."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .arrays import Array, Floats
from .labels import names, quoted
from .partial import Partial
from .totals import rounding_unit

# Fewer people than this equal a sum too easily by chance.
_FEWEST = 10
_MOST_ROUNDING = 0.02


def set_columns(partial: Partial, states: int) -> dict[int, Sequence[int]]:
    """The column of each set, and those of its members."""
    return {column: members for column, (_, members) in enumerate(partial, states)}


def void_cells(values: Floats, sets: Mapping[int, Sequence[int]]) -> Array:
    """The NaNs that only say how a sample was reported: merged, or state by state.

    The last axis has the labels. A gap beside a count of another member stays a gap.
    """
    is_gap, is_void = np.isnan(values), np.zeros(values.shape, dtype=bool)
    for column, members in sets.items():
        own, parts = values[..., column], values[..., list(members)]
        is_merged = (own > 0) & ~(parts > 0).any(axis=-1)
        is_merged |= (own == 0) & np.isnan(parts).all(axis=-1)
        is_void[..., list(members)] |= is_merged[..., None]
    is_told = is_void | ~is_gap
    for column, members in sets.items():
        # Members that have no column at all can only be told by the set.
        is_void[..., column] = is_told[..., list(members) or slice(None)].any(axis=-1)
    return np.asarray(is_void & is_gap)


def subtotals(values: Floats, labels: Sequence[Any], sets: Mapping[int, Sequence[int]]) -> str:
    """A sentence on each set that is the sum of its parts wherever they appear together."""
    values, found = np.nan_to_num(values.reshape(-1, len(labels))), []
    for column, members in sets.items():
        subsets = [x for x, y in sets.items() if set(y) < set(members)]
        for parts in (list(members), [*members, *subsets]):
            if _is_sum(values[:, column], values[:, parts]):
                label = quoted(labels[column])
                found.append(
                    f"{label} equals the sum of {names(labels[x] for x in parts)} wherever they "
                    "appear together. If it is their subtotal, those people are counted twice: "
                    f"keep {label} only where its states are not given."
                )
                break
    return " ".join(found)


def _is_sum(totals: Floats, parts: Floats) -> bool:
    together = (totals > 0) & parts.all(axis=1)
    if not together.any():
        together = (totals > 0) & parts.any(axis=1)
    totals, parts = totals[together], parts[together]
    unit = rounding_unit(np.append(totals, parts))
    slack = np.minimum(0.5 * unit * (parts.shape[1] + 1), _MOST_ROUNDING * totals)
    is_telling = totals.sum() >= _FEWEST * min(unit, 1.0)
    return bool(is_telling and (np.abs(parts.sum(axis=1) - totals) <= slack).all())
