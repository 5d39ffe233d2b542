"""The groups of cross-sections: the distinct combinations of covariates that are fixed for life."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._support import DataError
from .arrays import Array
from .covariate_values import coded_of, frame_of
from .covariates import Coded, nearest
from .labels import Index, names, quoted, text
from .limits import MAX_GROUPED_CELLS, MAX_GROUPS
from .spelling import key, totals_among

_EVERYONE = ("persons", "people", "everyone", "everybody")


def find_groups(coded: Mapping[str, Coded]) -> tuple[pd.DataFrame, Array]:
    """The distinct rows in order, and the place of each row among them."""
    places: Any = 0
    for values, _, _ in coded.values():
        ranks, distinct = pd.factorize(values, sort=True)
        places = pd.factorize(places * len(distinct) + ranks, sort=True)[0]
    rows = np.empty(places.max() + 1, dtype=np.intp)
    rows[places] = np.arange(len(places))
    return frame_of(coded, rows), places


def check_size(groups: pd.DataFrame, cells_each: int) -> None:
    if len(groups) > MAX_GROUPS or len(groups) * cells_each > MAX_GROUPED_CELLS:
        finest = max(groups.columns, key=lambda name: groups[name].nunique())
        raise DataError(
            f"the covariates make {len(groups):,} groups and {len(groups) * cells_each:,} counts, "
            f"and the limits are {MAX_GROUPS:,} and {MAX_GROUPED_CELLS:,}; {quoted(finest)} has "
            f"{groups[finest].nunique():,} values, so bin it first, as with pandas.cut"
        )


def total_levels(labels: Iterable[Any]) -> list[str]:
    """The labels that stand for all the others together, such as "Total" and "Persons"."""
    texts = [label for label in labels if isinstance(label, str)]
    return totals_among(texts) or [label for label in texts if key(label) in _EVERYONE]


def name_group(groups: pd.DataFrame, group: int) -> str:
    return ", ".join(f"{name} {quoted(column.iloc[group])}" for name, column in groups.items())


def check_names(groups: pd.DataFrame | None, wanted: Iterable[Any]) -> pd.DataFrame:
    if groups is None:
        raise DataError(
            "these data have no covariates; build them with from_frame(..., covariates=...)"
        )
    for name in wanted:
        if not isinstance(name, str) or name not in groups.columns:
            raise DataError(
                f"{quoted(name)} is not a covariate of these data, which have "
                f"{names(groups.columns)}.{nearest(str(name), groups.columns)}"
            )
    return groups


def matching_groups(groups: pd.DataFrame, values: Mapping[str, Any]) -> Array:
    """Which groups have these values. A date or an interval may be given as it prints."""
    chosen = np.ones(len(groups), dtype=bool)
    for name, value in values.items():
        if not pd.api.types.is_hashable(value):
            raise DataError(f"where takes one value of {quoted(name)}, not {value!r}")
        levels: Index
        codes, levels = pd.factorize(groups[name], sort=True)
        places = {text(x): i for i, x in enumerate(levels)} | {x: i for i, x in enumerate(levels)}
        if value not in places:
            raise DataError(
                f"nobody has {name} {quoted(value)}; its values are {names(levels, 12)}."
                f"{nearest(value, levels) if isinstance(value, str) else ''}"
            )
        chosen &= codes == places[value]
    if not chosen.any():
        wanted = " and ".join(f"{name} {quoted(value)}" for name, value in values.items())
        raise DataError(f"nobody has {wanted}")
    return chosen


def add_over(
    cells: Array, groups: pd.DataFrame, dropped: Iterable[str]
) -> tuple[Array, pd.DataFrame | None]:
    """Waves x groups x bands x states, and the groups, without some of the covariates."""
    if not (left := coded_of(groups.drop(columns=list(dropped)))):
        return cells.sum(axis=1, keepdims=True), None
    merged, places = find_groups(left)
    sums = np.zeros((len(cells), len(merged), *cells.shape[2:]))
    np.add.at(sums.swapaxes(0, 1), places, cells.swapaxes(0, 1))
    return sums, merged


def count_fields(cells: Array, groups: pd.DataFrame | None, bands: Any) -> dict[str, Any]:
    """The attributes of counts, from waves x groups x bands x states. Empty groups go."""
    if groups is not None and not (has_anyone := np.asarray(cells.any(axis=(0, 2, 3)))).all():
        cells, groups = cells[:, has_anyone], frame_of(coded_of(groups), has_anyone)
    cells = np.ascontiguousarray(cells)  # so that equal cells have equal sums
    by_age = cells.sum(axis=1)
    return {
        "_counts": by_age.sum(axis=1),
        "_counts_by_age": by_age if bands else None,
        "_bands": bands,
        "_groups": groups,
        "_counts_by_group": None if groups is None else cells,
    }
