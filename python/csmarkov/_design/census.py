"""Finds a population's groups, and their sizes, in the data."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._data import Array, Floats, Observations, Trajectories
from .._data.labels import names
from .._support import DataError
from .groups import Groups, Labels, labels_of, number_rows, stack, unknown_covariate
from .population import Population

#: A panel's numeric covariate with more values than this is continuous.
_FEW_VALUES = 12
#: Beyond this many combinations, only one covariate of a panel has its own starts.
_MAX_CROSSED = 50
#: People with continuous covariates are gathered in about so many strata, of at least so many each,
#: so that forecasts are quick and a saved fit holds nobody's own values.
_STRATA, _AGED_STRATA, _LEAST_STRATUM = 512, 32, 5
_ADVICE = "; keep it with from_frame(..., covariates=[...]) or read(..., covariates=[...])"


def entries(panel: Trajectories, observed: Observations, wanted: Sequence[str]) -> pd.DataFrame:
    """A row a person, with those of the covariates that it has, as they were at entry."""
    frame = pd.DataFrame(index=pd.RangeIndex(len(panel.offsets) - 1))
    if (records := panel.covariates) is not None:
        frame = records.values[[name for name in wanted if name in records.values]]
        if len(frame) >= len(records.offsets):
            frame = frame.iloc[records.offsets[:-1]].reset_index(drop=True)
    if "age" in wanted and panel.births is not None:
        frame = frame.assign(age=(observed.grid.years(1)[0] - panel.births).round(9))
    return frame


def require(panel: Trajectories, frame: pd.DataFrame, wanted: Sequence[str]) -> None:
    for name in (name for name in wanted if name not in frame):
        if name == "age":
            raise DataError(
                "the formula uses age, and a panel has none. Everyone needs one, so fill in or "
                "drop those without, and build it with from_frame(..., age=...)"
            )
        held = () if panel.covariates is None else panel.covariates.values.columns
        raise unknown_covariate(name, held, "the panel", _ADVICE)


def _sources(
    observed: Observations, population: Population, wanted: list[str]
) -> Iterator[tuple[pd.DataFrame, Floats]]:
    """From each data set that has all the covariates: its rows, and their people by band."""
    bands = max(len(population.bands), 1)
    for table in observed.tables:
        if (
            table.groups is not None
            and table.by_group is not None
            and set(wanted) <= {*table.groups}
        ):
            lows = np.array([band.low for band in table.bands] or [0])
            yield (
                table.groups[wanted],
                table.by_group.sum(axis=(0, 3)) @ np.eye(bands)[population.holding(lows)],
            )
    for panel in observed.panels:
        if len((frame := entries(panel, observed, wanted)).columns) == len(wanted):
            weights = np.ones(len(frame)) if panel.weights is None else panel.weights
            yield frame[wanted], np.outer(weights, np.full(bands, 1 / bands))


def _levels(column: "pd.Series[float]", is_level: bool) -> Labels | None:
    """None if it is continuous."""
    if column.dtype == "category":
        return tuple(column.cat.remove_unused_categories().cat.categories.tolist())
    if not is_level and column.iloc[:1000].nunique() > _FEW_VALUES:
        return None
    values = np.unique(column).tolist()
    return tuple(values) if is_level or len(values) <= _FEW_VALUES else None


def _strata(values: Floats, codes: Array, count: int) -> Array:
    """Halves each stratum at the median of its most varied column, while it is large."""
    smallest = max(len(codes) / count, _LEAST_STRATUM)
    spans = np.ptp(values, axis=0)
    values = ((values - values.min(axis=0)) / np.where(spans > 0, spans, 1)).T
    with np.errstate(under="ignore"):
        values = values / np.maximum(values.std(axis=1, keepdims=True), 1e-9)
        pending, strata, done = (
            np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1]),
            codes.copy(),
            0,
        )
        while pending:
            rows = pending.pop()
            if len(rows) < 2 * int(smallest):
                strata[rows], done = done, done + 1
                continue
            column = values[int(values[:, rows[:: len(rows) // 200 + 1]].var(axis=1).argmax())]
            pending += np.array_split(rows[np.argpartition(column[rows], len(rows) // 2)], 2)
    return strata


def _gather(
    frame: pd.DataFrame, sizes: Floats, continuous: list[str], aged: bool
) -> tuple[pd.DataFrame, Floats]:
    codes, firsts = number_rows(frame.drop(columns=continuous))
    if continuous:
        codes = _strata(frame[continuous].to_numpy(float), codes, _AGED_STRATA if aged else _STRATA)
        firsts = np.unique(codes, return_index=True)[1]
    values, weights = frame.iloc[firsts].reset_index(drop=True), sizes.sum(axis=1) + 1e-200
    for name in continuous:
        with np.errstate(under="ignore"):
            values[name] = np.bincount(codes, weights * frame[name]) / np.bincount(codes, weights)
    totals: Any = np.column_stack([np.bincount(codes, column) for column in sizes.T])
    order = values.sort_values(list(values.columns)).index if len(values.columns) else values.index
    return values.loc[order].reset_index(drop=True), totals[order]


def take_census(
    observed: Observations,
    population: Population,
    used: Sequence[str],
    starting: Sequence[str],
    as_levels: Collection[str],
) -> Groups:
    """`used` bend the rates, `starting` a panel's start, and `as_levels` are never numbers."""
    surveyed = observed.surveyed
    needed = list(dict.fromkeys([*used, *starting]))
    wanted = list(dict.fromkeys([*surveyed, *needed]))
    if "age" in needed and observed.tables:
        raise DataError(
            "the formula uses age, which in cross-sections needs AgeingCohorts(CSM(effects=...))"
        )
    for panel in observed.panels:
        require(panel, entries(panel, observed, needed), needed)
    for name in (name for name in needed if name not in surveyed and not observed.panels):
        raise unknown_covariate(name, surveyed, "the survey", _ADVICE)
    sources = list(_sources(observed, population, wanted))
    if not wanted:
        sources = [(pd.DataFrame(index=range(1)), np.ones((1, max(len(population.bands), 1))))]
    if not sources:
        raise DataError(
            f"no data set has all of the covariates {names(wanted)}, so the sizes of their groups "
            "are unknown; pool some with data.pool(...)"
        )
    frame, records = (
        stack([x for x, _ in sources]).copy(deep=False),
        [x.covariates for x in observed.panels if x.covariates],
    )
    levels, changing = {}, []
    for name in (name for name in wanted if name != "age"):
        later = [x for x in records if name in x.values and len(x.values) >= len(x.offsets)]
        every = stack([frame[[name]], *(x.values[[name]] for x in later)])[name]
        if (found := _levels(every, name in surveyed or name in as_levels)) is not None:
            levels[name] = found
        if every.dtype == "category":
            frame[name] = every.iloc[: len(frame)].array
        changing += [name] * any(_changes(x.values[name], x.offsets) for x in later)
    discrete = [
        x
        for x in starting
        if x in levels and (x in as_levels or frame[x].dtype == "category" or len(levels[x]) < 3)
    ]
    own = list(dict.fromkeys([*surveyed, *discrete]))
    if len(own) > 1 and len(number_rows(frame[own])[1]) > _MAX_CROSSED:
        own = list(dict.fromkeys(surveyed or [max(discrete, key=lambda name: len(levels[name]))]))
    continuous = [name for name in wanted if name not in levels]
    values, sizes = _gather(
        frame, np.vstack([x for _, x in sources]), continuous, bool(population.bands)
    )
    starts, firsts = number_rows(values[own])
    lacking = any(len(entries(x, observed, own).columns) < len(own) for x in observed.panels)
    labels = (*labels_of(values[own].iloc[firsts]), *[None] * lacking)
    return Groups(
        values, sizes, tuple(own), labels, starts, levels, tuple(changing), bool(continuous)
    )


def _changes(column: "pd.Series[float]", offsets: Array) -> bool:
    values = (column.cat.codes if column.dtype == "category" else column).to_numpy()
    differs = values[1:] != values[:-1]
    differs[offsets[1:-1] - 1] = False
    return bool(differs.any())
