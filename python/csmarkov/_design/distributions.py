"""Checks the rows of probabilities that users give, and guesses at what went wrong."""

from collections.abc import Hashable, Sequence

import numpy as np

from .._data import Floats
from .._support import DataError

#: A sum may miss one by this, as it does in single precision.
_SLACK = 1e-6
#: One that misses by less than this may be of entries that were rounded for print.
_ROUNDING = 0.03


def distributions(
    rows: Floats,
    titles: Sequence[str],
    columns: Sequence[Hashable],
    origins: str = "the states that people leave",
) -> Floats:
    """The rows, if each is a distribution. `origins` is what rows stand for."""
    sums = rows.sum(axis=1)
    for row, column in np.argwhere(~np.isfinite(rows) | (rows < 0))[:1]:
        is_generator = len(rows) == len(columns) and (abs(sums) < _SLACK).all()
        raise DataError(
            f"{titles[row]} has {rows[row, column]:g} for {columns[column]!r}; a probability must "
            "be from 0 to 1"
            + ". Rows that sum to zero are rates: give scipy.linalg.expm(rates)"
            * int(is_generator)
        )
    for row in np.flatnonzero(abs(sums - 1) > _SLACK)[:1]:
        raise DataError(
            f"{titles[row]} sums to {sums[row]:.8g}, not 1{_advice(rows, row, origins)}"
        )
    # Published figures stay as they were typed.
    return np.asarray(rows / np.where(abs(sums - 1) > 1e-14, sums, 1)[:, None])


def _advice(rows: Floats, row: int, origins: str) -> str:
    """What the sums suggest. `row` is the first that is wrong."""
    sums, columns = rows.sum(axis=1), rows.sum(axis=0)
    miss = abs(sums - 1).max()
    if rows.shape[0] == rows.shape[1]:
        for total, more in (1, ""), (100, ", divided by 100"):
            if abs(columns / total - 1).max() < min(_ROUNDING, abs(sums / total - 1).max() / 2):
                return (
                    f". The columns sum to {total}, so it looks transposed; rows are {origins}, "
                    f"so give its transpose{more}"
                )
    if abs(sums / 100 - 1).max() < _ROUNDING:
        return ". These look like percentages; divide them by 100"
    if miss < _ROUNDING:
        how = "each row by its sum" if len(rows) > 1 else "it by its sum"
        return f". That looks like rounding; if so, divide {how}"
    if sums[row] == 0 and len(rows) > 1:
        return ". A state that nobody leaves has 1 in its own column"
    if (rows == np.rint(rows)).all() and sums[row] > 1:
        return ". If these are counts, divide them by their sum"
    return ""
