"""Columns of labels as integer codes, quickly enough for ten million rows."""

from typing import Any

import numpy as np
import pandas as pd

from .._support import DataError
from .arrays import Array, used
from .labels import Index, is_missing, label_index

_BLOCKS, _BLOCK_ROWS = 200, 100


def factorise(column: Any, ordered: bool = True) -> tuple[Array, Index]:
    """Codes, -1 where missing, and their labels.

    If `ordered`, the labels are a categorical's own, or in order of first appearance. Otherwise
    they are those that occur, in whatever order is quickest.
    """
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, categories = column.cat.codes.to_numpy(), column.cat.categories
        if ordered or used(codes[: _BLOCKS * _BLOCK_ROWS], len(categories) + 1)[:-1].all():
            return codes, categories
        is_used = used(codes, len(categories) + 1)[:-1]
        return np.append(np.cumsum(is_used) - 1, -1)[codes], categories[is_used]
    try:
        if column.dtype == object or getattr(column.dtype, "storage", None) == "python":
            codes, labels = _factorise_objects(np.asarray(column.array), ordered)
        else:
            codes, labels = pd.factorize(column)
    except TypeError as error:
        raise DataError(f"labels must be single values such as text or numbers: {error}") from error
    try:
        index: Index = pd.Index(labels, tupleize_cols=False)
    except ValueError:  # NumPy times in units that pandas lacks
        index = label_index(labels)
    if labels.dtype == object and isinstance(index, pd.TimedeltaIndex):  # pandas 2 guessed them
        index = label_index(labels)
    return codes.astype(np.int32, copy=False), index


def _factorise_objects(values: Array, ordered: bool) -> tuple[Array, Any]:
    """Equal labels are mostly one object, and comparing addresses spares a cache miss a row."""
    if len(values) <= _BLOCKS * _BLOCK_ROWS or not _shares_objects(values):
        return pd.factorize(values)
    objects, distinct = pd.factorize(_addresses(values))
    rows = np.empty(len(distinct), dtype=np.min_scalar_type(len(values)))
    rows[objects] = np.arange(len(values), dtype=rows.dtype)
    visits = slice(None) if ordered else np.argsort(distinct)  # walk memory forwards
    codes = np.empty(len(distinct), dtype=np.int32)
    codes[visits], labels = pd.factorize(values[rows[visits]])
    return codes[objects], labels


def _addresses(values: Array) -> Array:
    return np.frombuffer(values.tobytes(), dtype=np.intp)


def _shares_objects(values: Array) -> bool:
    """Judged on blocks from all over, because read_csv shares text only within a chunk."""
    sample = np.concatenate([part[:_BLOCK_ROWS] for part in np.array_split(values, _BLOCKS)])
    repeats = len(sample) - len(pd.unique(sample))
    return len(sample) - len(pd.unique(_addresses(sample))) > 0.9 * repeats


def blank_labels(labels: Index) -> Array:
    """Which labels are blank text. None may be NaN."""
    if labels.dtype.kind != "O" or (_is_text(labels) and all(map(str.strip, _listed(labels)))):
        return np.zeros(len(labels), dtype=bool)
    return np.array([is_missing(label) for label in _listed(labels)], dtype=bool)


def label_order(labels: Index) -> Array:
    """The order that sorts distinct labels, even of mixed types."""
    if _is_text(labels):  # Python compares text several times faster than NumPy does
        return np.array(sorted(range(len(labels)), key=_listed(labels).__getitem__))
    try:
        return labels.argsort()
    except TypeError:
        return labels.map(repr).argsort()


def _is_text(labels: Index) -> bool:
    return labels.inferred_type == "string"


def _listed(labels: Index) -> list[Any]:
    listed: list[Any] = np.asarray(labels).tolist()
    return listed
