"""A digest of nested values that depends on their content alone."""

import hashlib
from collections.abc import Iterator
from dataclasses import fields, is_dataclass

import numpy as np
import pandas as pd


def _pieces(value: object) -> Iterator[bytes]:
    if isinstance(value, np.ndarray):
        yield f"{value.dtype.kind}{value.shape}".encode()
        yield value.astype("<f8").tobytes()
    elif isinstance(value, pd.DataFrame):
        yield repr(value.columns.tolist()).encode()
        yield pd.util.hash_pandas_object(value, index=False).to_numpy().tobytes()
    elif is_dataclass(value) and not isinstance(value, type):
        yield type(value).__name__.encode()
        yield from _pieces([getattr(value, field.name) for field in fields(value)])
    elif isinstance(value, tuple | list):
        yield f"[{len(value)}".encode()
        for item in value:
            yield from _pieces(item)
    else:
        yield f"{value!r},".encode()


def fingerprint(value: object) -> str:
    """Of numbers, text, arrays, frames, sequences and dataclasses of them."""
    digest = hashlib.sha256()
    for piece in _pieces(value):
        digest.update(piece)
    return digest.hexdigest()
