"""A mixture of data as plain arrays on one grid and one list of states: what models see of it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._support import DataError, fingerprint
from .ages import AgeBand
from .alignment import Alignment, Data, align, align_to, check_types, common_sets
from .arrays import Array, Floats
from .counts import CohortCounts
from .covariate_values import contents
from .grid import TimeGrid
from .histories import Covariates
from .labels import Index, counted, encode_labels
from .panel import Panel


class Tallies(NamedTuple):
    #: Grid positions.
    times: Array
    #: Waves x labels; and waves x bands x labels, with no bands if the data are not by age. The
    #: labels are the states, and then the `sets` of the Observations.
    counts: Floats
    bands: tuple[AgeBand, ...]
    by_age: Floats
    #: Whether it is an anonymised cohort.
    follows: bool
    #: With covariates, a row for each combination that has anyone, in order; and waves x groups x
    #: bands x labels, with one band if the data are not by age. The other counts are its sums.
    groups: pd.DataFrame | None = None
    by_group: Floats | None = None


class Trajectories(NamedTuple):
    """Person i has the observations from offsets[i] up to offsets[i + 1]."""

    offsets: NDArray[np.int64]
    times: NDArray[np.int32]
    states: NDArray[np.int32]
    weights: Floats | None
    ids: Index
    #: In years, if known.
    births: Floats | None
    #: Their times are grid positions.
    covariates: Covariates | None = None
    #: By observation: whether it is free of error. None if none is marked so.
    exact: NDArray[np.bool_] | None = None

    def owner(self, observation: int) -> Any:
        return self.ids[int(np.searchsorted(self.offsets, observation, side="right")) - 1]

    def exits(self, states: int) -> Array:
        """By state: how often the next sighting is of anything else."""
        moved = self.states[1:] != self.states[:-1]
        moved[self.offsets[1:-1] - 1] = False
        return np.bincount(self.states[:-1].compress(moved), minlength=states)[:states]


class Observations(NamedTuple):
    data: tuple[Data, ...]
    grid: TimeGrid
    states: tuple[Any, ...]
    order_guessed: bool
    sized: bool
    tables: tuple[Tallies, ...]
    panels: tuple[Trajectories, ...]
    #: The labels that stand for several states, and those states' codes. The code of the first such
    #: label follows that of the last state.
    set_labels: tuple[Any, ...] = ()
    sets: tuple[tuple[int, ...], ...] = ()

    @classmethod
    def of(cls, data: Sequence[Any]) -> "Observations":
        """On the grid and states of a fit to these data."""
        return _place(check_data(data), align(data))

    @classmethod
    def on(cls, grid: TimeGrid, states: Sequence[Any], data: Sequence[Any]) -> "Observations":
        """On those of an earlier fit. Positions may lie beyond `grid.size`."""
        return _place(check_data(data), align_to(grid, states, data))

    @property
    def surveyed(self) -> list[str]:
        """The covariates that any of the tables has."""
        frames = (table.groups for table in self.tables if table.groups is not None)
        return list(dict.fromkeys(name for frame in frames for name in frame.columns))

    def describe(self) -> str:
        return "; ".join(map(_describe, self.data))


def check_data(data: Sequence[Any]) -> tuple[Data, ...]:
    """Refuse what is not data, and shares without sizes beside data with sizes."""
    check_types(data)
    if len(set(map(_is_sized, data))) > 1:
        raise DataError(
            "shares without sample sizes cannot be weighed against other data; give their sizes"
        )
    return tuple(data)


def panel_fingerprint(panel: Panel) -> str:
    """Of what a fit uses, so ids do not matter. Saved files hold these: it must never change."""
    labels = encode_labels(panel.states), encode_labels(panel.times)
    arrays = panel._offsets, panel._time_codes, panel._state_codes
    # Rescaling may round differently on another machine.
    personal = [
        None if x is None else x.astype(np.float32) for x in (panel._weights, panel._births)
    ]
    parts: list[Any] = [labels, arrays, personal]
    if (records := panel._covariates) is not None:
        columns = [(x, y and encode_labels(y), z) for x, y, z in contents(records.values)]
        parts += [records.offsets, records.times, columns]
    if panel._partial:
        parts += ["partial", encode_labels(panel.partial), [x for _, x in panel._partial]]
    if panel._exact is not None:
        parts += ["exact", panel._exact]
    return fingerprint(parts)


def _is_sized(item: Data) -> bool:
    return isinstance(item, Panel) or item.has_sizes


def _describe(item: Data) -> str:
    by = f", by {', '.join(item.covariates)}" if item.covariates else ""
    if item._partial and (totals := item._label_totals())[len(item.states) :].any():
        by += f", {100 * totals[len(item.states) :].sum() / totals.sum():.3g}% partly known"
    if isinstance(item, Panel):
        weighted = "" if item._weights is None else "weighted "
        if item._exact is not None:
            by += f", {counted(int(item._exact.sum()), 'exact observation')}"
        return f"a {weighted}panel of {item.people:,} people in {len(item.times)} waves{by}"
    if isinstance(item, CohortCounts):
        return f"an anonymised cohort in {len(item._counts)} waves"
    respondents = f", {item._counts.sum():,.0f} respondents" if item.has_sizes else ""
    return f"{len(item._counts)} cross-sections{respondents}{by}"


def _recode(codes: NDArray[np.int32], table: Array) -> NDArray[np.int32]:
    unchanged = np.array_equal(table, np.arange(len(table)))
    return codes if unchanged else table.astype(np.int32).take(codes)


def _spread(counts: Floats, codes: Array, width: int) -> Floats:
    """Each column at its code. Two labels may stand for one set."""
    spread = np.zeros((*counts.shape[:-1], width))
    for column in np.flatnonzero(codes >= 0):
        spread[..., codes[column]] += counts[..., column]
    return spread


def _place(data: tuple[Data, ...], alignment: Alignment) -> Observations:
    grid, states, guessed, positions, _ = alignment
    sets, label_codes = common_sets(data, alignment)
    width = len(states) + len(sets)
    tables, panels = [], []
    for item, times, codes in zip(data, positions, label_codes, strict=True):
        if isinstance(item, Panel):
            when, what = _recode(item._time_codes, times), _recode(item._state_codes, codes)
            personal = item._weights, item._ids, item._births
            if (records := item._covariates) is not None:
                moments = _recode(records.times, times)
                records = Covariates(records.offsets, moments, records.values.copy(deep=False))
            panels.append(Trajectories(item._offsets, when, what, *personal, records, item._exact))
            continue
        bands = item._bands or ()
        counts, by_age = _spread(item._counts, codes, width), np.zeros((len(times), 0, width))
        if item._counts_by_age is not None:
            by_age = _spread(item._counts_by_age, codes, width)
        table = Tallies(times, counts, bands, by_age, isinstance(item, CohortCounts))
        if item._groups is not None:
            by_group = _spread(item._cells(), codes, width)
            table = table._replace(groups=item._groups.copy(), by_group=by_group)
        tables.append(table)
    sized = _is_sized(data[0])
    placed = tuple(tables), tuple(panels), tuple(sets.values()), tuple(sets)
    return Observations(data, grid, states, guessed, sized, *placed)
