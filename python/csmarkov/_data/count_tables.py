"""From wide tables of counts or shares to checked counts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._support import DataError
from .ages import AgeBand
from .arrays import Array, Floats, first_true, used
from .columns import check_people, numbers
from .grid import rounding
from .groups import count_fields, name_group
from .labels import Index, counted, listing, quoted, text
from .merged_counts import set_columns, subtotals, void_cells
from .notes import Notes
from .partial import Partial, Sets, all_labels, code_sets, members_of, review
from .states import States, given_states, spelling, unknown_state
from .timeline import Timeline, sort_times, sort_waves
from .totals import share_allowance

#: The size given to a wave of shares that has none.
NOMINAL_SIZE = 1000.0


@dataclass
class Table:
    """Amounts by wave, sample and state. A wave has a sample for each group and age band.

    Data without ages have one band and no `bands`, and those without covariates no `groups`.
    """

    values: Floats
    times: Index
    states: States
    notes: Notes
    bands: tuple[AgeBand, ...] | None = None
    has_sizes: bool = True
    groups: pd.DataFrame | None = None
    #: These sets have columns after those of the states.
    partial: Partial = ()

    @property
    def labels(self) -> tuple[Any, ...]:
        return all_labels(self.states.labels, self.partial)

    @property
    def sets(self) -> dict[int, Sequence[int]]:
        return set_columns(self.partial, len(self.states.labels))

    def void(self, absent: Array) -> Array:
        """The cells, blank or `absent`, that need no amount because of a set of states."""
        if not self.partial:
            return np.zeros(self.values.shape, dtype=bool)
        return void_cells(np.where(absent, np.nan, self.values), self.sets)

    def sample(self, position: int) -> str:
        """Names the wave, group and band at a flat position."""
        wave, sample = divmod(position, self.values.shape[1])
        group, band = divmod(sample, len(self.bands) if self.bands else 1)
        who = "" if self.groups is None else f", {name_group(self.groups, group)}"
        age = f", age {text(self.bands[band].label)}" if self.bands else ""
        return f"wave {text(self.times[wave])}{who}{age}"

    def cell(self, position: int) -> str:
        sample, state = divmod(position, self.values.shape[2])
        return f"{self.sample(sample)}, state {quoted(self.labels[state])}"

    def check(self, role: str, absent: Array) -> None:
        """Refuse bad amounts. A sample with none at all is a missing one.

        The cells `absent` were not in the input, and hold zero.
        """
        gaps = np.isnan(self.values)
        blank = gaps.all(axis=2)
        if self.partial:
            blank = (gaps | absent).all(axis=2) & gaps.any(axis=2)
            self.values[self.void(absent)] = 0
        if blank.any() and not blank.all():
            names = [self.sample(position) for position in np.flatnonzero(blank).tolist()]
            self.notes.doubt(f"No {role}s at all, so treated as missing: {listing(names)}.")
            self.values[blank] = 0
        check_people(self.values, role, self.cell)
        if twice := self._subtotals():
            self.notes.doubt(twice)

    def _subtotals(self) -> str:
        return subtotals(self.values, self.labels, self.sets) if self.partial else ""

    def shares_to_counts(self, sizes: Floats | None) -> None:
        """Scale shares or percentages to the sizes, which are waves x bands."""
        totals = self.values.sum(axis=2)
        filled = totals > 0
        if not filled.any():
            return
        whole = 100 if np.median(totals[filled]) > 10 else 1
        error = np.where(filled, np.abs(totals - whole) / whole, 0)
        if (bad := first_true(error > share_allowance(self.values.shape[2]))) is not None:
            raise DataError(
                f"the shares for {self.sample(bad)} add up to {totals.flat[bad]:.6g}, too far from "
                f"{whole} to be rounding; the states must cover everybody, once each"
                + (f". {twice}" if (twice := self._subtotals()) else "")
            )
        if error.max() > 1e-5:
            worst = totals.flat[int(error.argmax())]
            self.notes.append(f"Rounded shares were rescaled (one wave adds up to {worst:.6g}).")
        if sizes is None:
            self.has_sizes = False
            sizes = NOMINAL_SIZE / np.maximum(filled.sum(axis=1, keepdims=True), 1)
            if self.bands:
                self.notes.append("Without sample sizes, age bands are pooled with equal weights.")
            if self.groups is not None:
                self.notes.append("Without sample sizes, groups are pooled with equal weights.")
        else:
            sizes = np.where(filled, sizes, 1.0)
            check_people(sizes, "sample size", self.sample)
            if (bad := first_true(sizes == 0)) is not None:
                raise DataError(f"{self.sample(bad)} has shares but a sample size of zero")
        with np.errstate(under="ignore"):
            self.values = self.values * (sizes / np.where(filled, totals, 1.0))[:, :, None]

    def recognise_shares(self) -> None:
        """Fractions that add up to one in every wave cannot be numbers of people."""
        totals = self.values.sum(axis=2)
        totals = totals[totals > 0]
        whole = (self.values == np.rint(self.values)).all()
        if not whole and (np.abs(totals - 1) <= 0.05).all():
            self.notes.append("Every wave adds up to 1, so the counts are read as shares.")
            self.shares_to_counts(None)
        elif len(totals) and (np.abs(totals - 100) <= 1).all():
            (self.notes.append if whole else self.notes.doubt)(
                "Every wave adds up to 100 and is read as 100 people. For percentages, "
                "use from_shares, or share= in from_frame."
            )

    def attributes(self, step: Any) -> dict[str, Any]:
        """The attributes of the finished data."""
        observed = np.asarray(self.values.any(axis=(1, 2)))
        if not observed.any():
            raise DataError("there are no observations: every count is zero")
        if not observed.all():
            empty = self.times[~observed]
            self.notes.append(f"{counted(len(empty), 'empty wave')} left out: {listing(empty)}.")
        timeline = Timeline.of(self.times, step, observed)
        timeline.doubt_numbers(self.notes)
        _doubt_fine_step(timeline, self.notes)
        shape = (observed.sum(), -1, len(self.bands) if self.bands else 1, self.values.shape[2])
        cells = self.values[observed].reshape(shape)
        if self.groups is not None and len(nobody := np.flatnonzero(~cells.any(axis=(0, 2, 3)))):
            self.notes.append(
                f"{counted(len(nobody), 'empty group')} left out, such as "
                f"{name_group(self.groups, int(nobody[0]))}."
            )
        return {
            "_timeline": timeline,
            "_states": self.states,
            "_partial": self.partial,
            **count_fields(cells, self.groups, self.bands),
            "_has_sizes": self.has_sizes,
            "_notes": self.notes.close(),
        }


def _doubt_fine_step(timeline: Timeline, notes: Notes) -> None:
    if timeline.step is not None or len(timeline.landmarks) or timeline.times.dtype.kind == "i":
        return
    gaps = np.diff(timeline.positions)
    if len(gaps) and gaps.min() >= 25:
        notes.doubt(
            f"The times are uneven, so the step is only {timeline.grid.describe_step()} though the "
            f"closest waves are {gaps.min():,} steps apart. {rounding(timeline.times)}"
        )


def wide_shares(shares: Any, sizes: Any, times: Any, states: Any, sets: Sets) -> Table:
    table, places = wide_table(shares, times, states, sets, "share")
    if sizes is None:
        table.shares_to_counts(None)
    elif pd.api.types.is_list_like(sizes) and not _is_keyed(sizes):
        listed = numbers(list(sizes), "sample size", lambda wave: f"wave number {wave + 1}")
        if len(listed) != len(places):
            raise DataError(f"there are {len(places)} waves but {len(listed)} sample sizes")
        table.shares_to_counts(listed[np.argsort(places), None])
    else:
        table.shares_to_counts(sizes_by_wave(sizes, table.times, {}))
    return table


def _is_keyed(sizes: Any) -> bool:
    if isinstance(sizes, pd.Series):
        return not sizes.index.equals(pd.RangeIndex(len(sizes)))
    return isinstance(sizes, Mapping)


def sizes_by_wave(sizes: Any, times: Index, options: Mapping[str, Any]) -> Floats:
    """A column of sizes from one number, or from a mapping from time to size."""
    if isinstance(sizes, Mapping | pd.Series):
        given = dict(sizes.items())
        keys, places = sort_times(list(given), Notes(), options) if given else (times, np.arange(0))
        by_time = dict(zip(keys[places], given.values(), strict=True))
        listed = [by_time.get(time) for time in times]
    else:
        listed = [sizes] * len(times)
    return numbers(listed, "sample size", lambda wave: f"wave {text(times[wave])}")[:, None]


def wide_table(amounts: Any, times: Any, states: Any, sets: Sets, role: str) -> tuple[Table, Any]:
    """A table from a waves x states array or frame, and the place of each row in it."""
    notes = Notes()
    columns = None
    states = None if states is None else given_states(states).labels
    if isinstance(amounts, pd.DataFrame):
        if "state" in amounts.columns:
            raise DataError("this frame is long, with a column 'state'; read it with from_frame")
        if "time" in amounts.columns:
            amounts = amounts.set_index("time")
        elif states is None:
            _refuse_column_of_times(amounts)
        times = amounts.index if times is None else times
        if states is None or not amounts.columns.equals(pd.RangeIndex(amounts.shape[1])):
            columns = given_states(amounts.columns).labels
        elif {*states, *sets} == set(amounts.columns):
            columns = tuple(amounts.columns)
    array = _rectangular(amounts, role)
    waves, width = array.shape
    order = States(states) if states is not None else _states_of_columns(columns, width, sets)
    partial = code_sets(sets, order.labels)
    labels = all_labels(order.labels, partial)
    if columns is None and len(labels) != width:
        raise DataError(
            f"the {role}s have {width} columns but there are {len(order.labels)} states"
            + f" and {counted(len(sets), 'label')} in partial" * bool(sets)
            + "; each row is a wave and each column a state"
            + ", or after them a set" * bool(sets)
        )
    columns = columns or labels
    review(sets, columns, states is not None, notes)
    for label in columns:
        if label not in labels:
            raise unknown_state(label, order.labels, " (a column)")
    times, places = sort_waves(times, waves, notes)

    def cell(position: int) -> str:
        wave, column = divmod(position, width)
        return f"wave {text(times[places[wave]])}, state {quoted(columns[column])}"

    values = np.zeros((waves, 1, len(labels)))
    targets = [labels.index(label) for label in columns]
    values[places[:, None], 0, targets] = numbers(array, role, cell).reshape(waves, width)
    table = Table(values, times, order, notes, partial=partial)
    table.check(role, ~used(np.array(targets), len(labels)))
    _refuse_total(table)
    return table, places


def _states_of_columns(columns: tuple[Any, ...] | None, width: int, sets: Sets) -> States:
    if columns is None:
        return given_states(range(width - len(sets)))
    seen = [label for label in columns if label not in sets]
    labels = given_states(dict.fromkeys([*seen, *members_of(sets)])).labels
    if len(labels) > 2 and all(isinstance(label, str) for label in labels):
        # A pivot sorts its columns, so the alphabet's order is no evidence of the states'.
        return States(labels, guessed=len(seen) < len(labels) or seen == sorted(seen))
    return States(labels, guessed=len(seen) < len(labels))


def _refuse_column_of_times(frame: pd.DataFrame) -> None:
    for label in frame.columns:
        if spelling(label) in ("time", "year", "date", "wave", "period", "month", "quarter"):
            raise DataError(
                f"the column {quoted(label)} would be read as a state; if it holds the times, use "
                f"set_index({quoted(label)}), and if it is a state, list it in states="
            )


def _refuse_total(table: Table) -> None:
    for state, label in enumerate(table.states.labels):
        if spelling(label) in ("total", "all", "sum") and np.all(
            50 * np.abs(2 * table.values[:, :, state] - table.values.sum(axis=2))
            <= table.values.sum(axis=2)
        ):
            raise DataError(f"{quoted(label)} is the sum of the other states; leave it out")


def _rectangular(amounts: Any, role: str) -> Any:
    if isinstance(amounts, np.ma.MaskedArray):
        amounts = amounts.tolist()
    try:
        array = np.asarray(amounts)
    except ValueError:
        raise DataError(f"every wave must have a {role} for each state; the rows differ") from None
    if array.ndim != 2 or array.size == 0:
        found = f"of shape {array.shape}" if array.ndim else f"a {type(amounts).__name__}"
        raise DataError(
            f"the {role}s must be a table with a row a wave and a column a state, not {found}"
        )
    return array
