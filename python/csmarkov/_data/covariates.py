"""The columns that `covariates=` names, checked and coded as numbers or levels."""

import difflib
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support import DataError
from .arrays import Array, first_true
from .columns import Column, Columns, numbers
from .factors import blank_labels, factorise, label_order
from .labels import counted, label_index, names, quoted
from .notes import Notes
from .spelling import is_missing_mark, key

_IN_FORMULAS = ("time", "age")
_IN_RESULTS = ("state", "from", "to", "probability")
_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal")
_MOST_COMPARED = 1000


class Coded(NamedTuple):
    """One covariate: numbers, or the codes of `levels`. Entries that are not `known` are junk."""

    values: Array
    levels: pd.CategoricalDtype | None
    #: None if every entry is.
    known: Array | None

    def column(self) -> Any:
        if self.levels is None:
            return self.values
        return pd.Categorical.from_codes(self.values, dtype=self.levels)


def covariate_names(given: Any, reserved: Collection[str] = ()) -> tuple[str, ...]:
    """From one name or several. `reserved` are the other columns of the data's `to_frame`."""
    if given is None or given is False:
        return ()
    if isinstance(given, pd.DataFrame | dict):
        raise DataError(f"covariates takes the names of columns, not a {type(given).__name__}")
    listed = list(given) if pd.api.types.is_list_like(given) else [given]
    for name in listed:
        if not isinstance(name, str):
            raise DataError(f"covariates takes the names of columns, as text, not {quoted(name)}")
        if name in _IN_FORMULAS:
            raise DataError(
                f"{name!r} cannot be a covariate: formulas already have it. Leave it out of "
                f"covariates, and name its column with {name}= if need be"
            )
        if name in _IN_RESULTS or name in reserved:
            raise DataError(
                f"{name!r} cannot be a covariate: tables of the data and of results use that name "
                "for another role. Rename the column"
            )
        if listed.count(name) > 1:
            raise DataError(f"covariates names {quoted(name)} more than once")
    return tuple(map(str, sorted(listed) if isinstance(given, set | frozenset) else listed))


def nearest(name: str, among: Iterable[Any]) -> str:
    """A question about the most similar name, or nothing."""
    keys = {key(other): other for other in among}
    close = difflib.get_close_matches(key(name), keys, n=1)
    return f" Did you mean {quoted(keys[close[0]])}?" if close else ""


def take_covariates(columns: Columns, wanted: Iterable[str]) -> dict[str, Column]:
    """The columns, which can then have no other role."""
    for name in wanted:
        if not columns.has(name):
            raise DataError(
                f"covariates names {quoted(name)}, which is not among the columns: "
                f"{names(columns.frame.columns, 12)}.{nearest(name, columns.frame.columns)}"
            )
    return {name: columns.require("a covariate", name) for name in wanted}


def code_covariates(columns: Columns, wanted: Iterable[str], notes: Notes) -> dict[str, Coded]:
    coded = {}
    for name, column in take_covariates(columns, wanted).items():
        coded[name] = _numbers(name, column, columns) or _levels(name, column, notes)
    return coded


def refuse_missing(coded: dict[str, Coded], columns: Columns) -> None:
    for name, (_, _, known) in coded.items():
        if known is not None:
            raise DataError(
                f"the covariate {quoted(name)} is missing in {columns.row(int(known.argmin()))} "
                f"({counted(int((~known).sum()), 'row')} in all); drop those rows, or fill them "
                "with a label such as 'unknown'"
            )


def _numbers(name: str, column: Column, columns: Columns) -> Coded | None:
    kind = column.dtype.kind
    if column.dtype == object:
        inferred = pd.api.types.infer_dtype(column, skipna=True)
        kind = "O" if inferred not in _NUMBERS else "i" if inferred == "integer" else "f"
    if kind not in "iuf":
        return None
    if kind != "f" and not (column.dropna().abs() >= 2**63).any():
        known = column.notna().to_numpy()
        whole = column if known.all() else column.where(known, 0)
        return Coded(whole.to_numpy(np.int64, copy=True), None, None if known.all() else known)
    values = numbers(column, f"covariate {quoted(name)}", columns.row)
    if (known := np.isfinite(values)).all():
        return Coded(values, None, None)
    if (row := first_true(is_infinite := np.isinf(values))) is not None:
        raise DataError(
            f"the covariate {quoted(name)} is infinite in {columns.row(row)} "
            f"({counted(int(is_infinite.sum()), 'row')} in all)"
        )
    return Coded(values, None, known)


def _levels(name: str, column: Column, notes: Notes) -> Coded:
    codes, labels = factorise(column, ordered=False)
    is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
    order = np.arange(len(labels)) if is_categorical or not len(labels) else label_order(labels)
    order = order[~blank_labels(labels)[order]]
    places = np.full(len(labels) + 1, -1, dtype=np.int32)
    places[order] = np.arange(len(order))
    codes, labels = places[codes], label_index(labels[order])
    spellings: dict[str, str] = {}
    for label in (x for x in labels[:_MOST_COMPARED] if isinstance(x, str)):
        if (twin := spellings.setdefault(" ".join(label.casefold().split()), label)) != label:
            notes.doubt(
                f"The covariate {quoted(name)} has both {quoted(twin)} and {quoted(label)}, which "
                "are kept apart. If they are one level, write them alike."
            )
            break
    texts = spellings.values()
    # Among codes of two letters, NA is a place.
    are_codes = all(len(x) == 2 for x in texts)
    if marks := [x for x in texts if is_missing_mark(x, texts) or (x == "NA" and not are_codes)]:
        notes.doubt(
            f"The covariate {quoted(name)} has {quoted(marks[0])}, which is kept as a level. If "
            "it means that the value is missing, drop those rows or fill them in."
        )
    levels = pd.CategoricalDtype(labels, ordered=is_categorical and column.dtype.ordered)
    return Coded(codes, levels, None if (known := codes >= 0).all() else known)
