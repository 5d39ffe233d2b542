"""Frames of covariates' values, with no gaps: cut, compared, described and saved."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._support import DataError
from .arrays import Array, used
from .covariates import Coded, covariate_names
from .labels import decode_labels, encode_labels, label_index, listing, text


def frame_of(coded: Mapping[str, Coded], rows: Array | None = None) -> pd.DataFrame:
    """Those rows, or all, with only the levels that occur in them."""
    columns = {}
    for name, (values, levels, _) in coded.items():
        values = values if rows is None else values[rows]
        if levels is not None and not (seen := used(values, len(levels.categories))).all():
            values = (np.cumsum(seen) - 1)[values]
            levels = pd.CategoricalDtype(label_index(levels.categories[seen]), levels.ordered)
        columns[name] = Coded(values, levels, None).column()
    return pd.DataFrame(columns, copy=False)


def coded_of(frame: pd.DataFrame) -> dict[str, Coded]:
    """The inverse of `frame_of`."""
    return {
        str(name): Coded(column.cat.codes.to_numpy(), column.dtype, None)
        if isinstance(column.dtype, pd.CategoricalDtype)
        else Coded(column.to_numpy(), None, None)
        for name, column in frame.items()
    }


def contents(frame: pd.DataFrame) -> list[tuple[str, tuple[Any, ...] | None, Array]]:
    """What decides equality: each name, its levels if any, and its codes or numbers."""
    return [
        (name, None if levels is None else tuple(levels.categories), values)
        for name, (values, levels, _) in coded_of(frame).items()
    ]


def describe_values(column: Any) -> str:
    """The levels, or the range of the numbers."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return listing(column.cat.categories)
    ends = (f"{x:.6g}" if isinstance(x, float) else text(x) for x in (column.min(), column.max()))
    return " to ".join(dict.fromkeys(ends))


def encode_values(frame: pd.DataFrame) -> list[dict[str, Any]]:
    saved = []
    for name, (values, levels, _) in coded_of(frame).items():
        entry: dict[str, Any] = {"name": name, "type": values.dtype.name}
        if levels is not None:
            entry |= {"type": "levels", "levels": encode_labels(levels.categories)}
            entry |= {"ordered": bool(levels.ordered)}
        saved.append(entry | {"values": values.tolist()})
    return saved


def decode_values(saved: Any, rows: int) -> pd.DataFrame:
    if not covariate_names([entry["name"] for entry in saved]):
        raise DataError("the list of covariates is empty")
    coded = {}
    for entry in saved:
        values, levels = np.array(entry["values"]), None
        kinds = {"levels": "i", "int64": "i", "float64": "if"}[entry["type"]]
        if values.shape != (rows,) or values.dtype.kind not in kinds:
            raise DataError("a covariate has the wrong number or kind of values")
        if not np.isfinite(values).all():
            raise DataError("a covariate has values that are missing or infinite")
        if entry["type"] == "levels":
            labels = label_index(decode_labels(entry["levels"]))
            if not 0 <= values.min() <= values.max() < len(labels):
                raise DataError("a covariate's codes must index its levels")
            levels = pd.CategoricalDtype(labels, bool(entry["ordered"]))
        coded[entry["name"]] = Coded(values.astype("i8" if kinds == "i" else "f8"), levels, None)
    return frame_of(coded)
