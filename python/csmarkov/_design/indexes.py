"""Labels for the rows and columns of results, in the order of the core's numbering."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._data import Index, label_index


def state_index(states: Iterable[Hashable], name: str = "state") -> Index:
    return label_index(states, name)


def history_index(
    states: Iterable[Hashable], memory: int, name: str = "state", outer: Sequence[Index] = ()
) -> Index:
    """The states, or with memory every history, oldest state first: levels t-m, ..., t."""
    levels = lag_levels(states, range(-memory, 1)) if memory else [state_index(states, name)]
    return crossed([*outer, *levels])


def lag_levels(states: Iterable[Hashable], lags: range) -> list[Index]:
    level = state_index(states)
    return [level.rename(f"t{lag:+d}" if lag else "t") for lag in lags]


def crossed(levels: Sequence[Index]) -> Index:
    return levels[0] if len(levels) == 1 else combinations(levels)


def combinations(levels: Any) -> pd.MultiIndex:
    # Levels in their own order keep the codes sorted, which pandas needs for quick look-up.
    codes: Any = np.indices(list(map(len, levels)), dtype=np.int32).reshape(len(levels), -1)
    return pd.MultiIndex(levels, list(codes), names=[level.name for level in levels])


def by_band(matrices: pd.DataFrame, caption: str) -> dict[str, pd.DataFrame]:
    """Each age band's rows under a caption of its own; without ages, all under the one given."""
    rows: Any = matrices.index
    if rows.names[0] != "age":
        return {caption: matrices}
    parts = (matrices.loc[rows.codes[0] == code] for code in range(len(rows.levels[0])))
    return {f"Ages {age}": x.droplevel(0) for age, x in zip(rows.levels[0], parts, strict=True)}
