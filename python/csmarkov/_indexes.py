"""Labels for the rows and columns of results, in the order of the core's numbering."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from ._data import label_index


def state_index(states: Iterable[Hashable], name: str = "state") -> pd.Index[Any]:
    """The states, in order."""
    return label_index(states, name)


def history_index(states: Iterable[Hashable], memory: int, name: str = "state") -> pd.Index[Any]:
    """The states, or with memory every history, oldest state first: levels t-m, ..., t."""
    if memory == 0:
        return state_index(states, name)
    return _sequences(states, range(-memory, 1))


def path_index(states: Iterable[Hashable], length: int) -> pd.Index[Any]:
    """Every path of consecutive states: levels t, t+1, ..."""
    return _sequences(states, range(length))


def _sequences(states: Iterable[Hashable], lags: range) -> pd.MultiIndex:
    # Levels in the states' own order keep the codes sorted, which pandas needs for quick look-up.
    level: Any = state_index(states)
    codes: Any = np.indices([len(level)] * len(lags), dtype=np.int16).reshape(len(lags), -1)
    names = [f"t{lag:+d}" if lag else "t" for lag in lags]
    return pd.MultiIndex(levels=[level] * len(lags), codes=list(codes), names=names)
