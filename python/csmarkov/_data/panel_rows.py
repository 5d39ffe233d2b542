"""From sequences or long frames to observations sorted by person and time."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from .._support import DataError
from .arrays import Array, Floats, first_true, kish_weights, used
from .columns import Column, Columns, numbers
from .factors import blank_labels, factorise, label_order
from .grid import rounding_advice
from .labels import Index, counted, label_index, quoted, text
from .limits import MAX_AGE
from .notes import Notes
from .scales import scale_of
from .states import States, code_states, given_states
from .timeline import Timeline, round_to_step, sort_waves

# Times are those of individual visits when there are this many, and a person's typical gap is
# this many inferred steps.
_MANY_TIMES = 30
_LONG_GAP = 25
_SEQUENCES = (list, tuple, range, np.ndarray, pd.Series, pd.Index, pd.api.extensions.ExtensionArray)


@dataclass
class Rows:
    """Observations in order of person and time. `ids`, `weights` and `births` are by person."""

    person: Array
    wave: Array
    state: Array
    ids: Index
    times: Index
    states: States
    notes: Notes
    weights: Floats | None = None
    births: Floats | None = None

    def keep(self, kept: Array) -> None:
        self.person, self.wave, self.state = self.person[kept], self.wave[kept], self.state[kept]

    def repeats(self) -> Array:
        """The rows whose successor has the same person and wave."""
        same = (self.wave[1:] == self.wave[:-1]) & (self.person[1:] == self.person[:-1])
        return np.flatnonzero(same)

    def attributes(self, step: Any) -> dict[str, Any]:
        """The attributes of the finished panel."""
        if len(self.person) == 0:
            raise DataError("there are no observations: every state is missing")
        observed = used(self.wave, len(self.times))
        timeline = Timeline.of(self.times, step, observed)
        if not observed.all():
            self.wave = (np.cumsum(observed, dtype=np.int32) - 1)[self.wave]
        timeline.doubt_numbers(self.notes)
        self._refuse_visit_times(timeline)
        fields = self.fields()
        if unseen := len(self.ids) - len(fields["_ids"]):
            people = counted(unseen, "person", "people")
            reason = "never observed" + ("" if self.weights is None else " or of zero weight")
            self.notes.append(f"Left out {people}, {reason}.")
        return fields | {
            "_timeline": timeline,
            "_states": self.states,
            "_notes": self.notes.close(),
        }

    def fields(self) -> dict[str, Any]:
        """The arrays of a panel of the people who have observations."""
        starts = np.flatnonzero(self.person[1:] != self.person[:-1]) + 1
        offsets = np.concatenate([[0], starts, [len(self.person)]]).astype(np.int64)
        present = self.person[offsets[:-1]]
        weights = None
        if self.weights is not None:
            weights = kish_weights(self.weights[present], np.zeros(len(present), dtype=np.intp))
        return {
            "_offsets": offsets,
            "_time_codes": self.wave.astype(np.int32, copy=False),
            "_state_codes": self.state.astype(np.int32, copy=False),
            "_ids": (self.ids if len(present) == len(self.ids) else self.ids[present]).rename("id"),
            "_weights": weights,
            "_births": None if self.births is None else self.births[present],
        }

    def _refuse_visit_times(self, timeline: Timeline) -> None:
        if timeline.step is not None or len(timeline.times) < _MANY_TIMES:
            return
        if timeline.grid.size <= _LONG_GAP:
            return
        sample = slice(100_000)
        gaps = np.diff(timeline.positions[self.wave[sample]])[np.diff(self.person[sample]) == 0]
        if len(gaps) == 0 or np.median(gaps) < _LONG_GAP:
            return
        finding = (
            f"look like exact times of visits: their common step is "
            f"{timeline.grid.describe_step()}, but a person's visits are typically "
            f"{np.median(gaps):,.0f} such steps apart. {rounding_advice(timeline.times)}, "
            f"or confirm the short step with step={timeline.grid.step!r}"
        )
        if timeline.times.dtype.kind not in "fMm":
            self.notes.doubt(f"The times {finding}.")
        else:
            raise DataError(f"the times {finding}")


def rows_of_sequences(sequences: Any, times: Any, states: Any) -> Rows:
    notes = Notes()
    ids: Index | None = None
    states = None if states is None else given_states(states).labels
    if isinstance(sequences, pd.DataFrame):
        if {"time", "state"} & set(sequences.columns):
            raise DataError(
                "this frame is long, with a row an observation; read it with from_frame"
            )
        sequences = sequences.set_index("id") if "id" in sequences.columns else sequences
        ids, times = sequences.index.to_flat_index(), sequences.columns if times is None else times
    elif isinstance(sequences, Mapping | pd.Series):
        ids = label_index(sequences.keys())
        sequences = [sequence for _, sequence in sequences.items()]
    column, lengths = _flatten(sequences, states)
    ids = pd.RangeIndex(len(lengths)) if ids is None else ids
    if (unnamed := first_true(ids.isna() if ids.hasnans else blank_labels(ids))) is not None:
        raise DataError(f"the id of sequence number {unnamed + 1} is missing")
    if ids.has_duplicates:
        raise DataError(f"person {quoted(ids[ids.duplicated()][0])} has more than one sequence")
    waves = int(lengths.max())
    if pd.api.types.is_list_like(times) and not isinstance(times, set | frozenset):
        times = times if isinstance(times, pd.Index) else list(times)
        if len(times) < waves:
            raise DataError(
                f"person {quoted(ids[int(lengths.argmax())])} has {waves} entries "
                f"but there are {len(times)} times"
            )
        waves = len(times)
    times, places = sort_waves(times, waves, notes)
    person = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
    wave = places[np.arange(len(person)) - np.repeat(np.cumsum(lengths) - lengths, lengths)]

    def place(row: int) -> str:
        return f"person {quoted(ids[int(person[row])])}, time {text(times[int(wave[row])])}"

    state, order = code_states(*factorise(column), column.dtype, states, place, notes)
    rows = Rows(person, wave, state, ids, times, order, notes)
    rows.keep(state >= 0)
    if (np.diff(places) < 0).any():
        _sort(rows)
    return rows


def _flatten(sequences: Any, states: Any) -> tuple[Column, Array]:
    """Every entry in one column, and the length of each sequence."""
    advice = "a panel takes one sequence a person, such as [['A', 'A', 'B'], ['B', None, 'A']]"
    if isinstance(sequences, np.ma.MaskedArray):
        sequences = sequences.tolist()
    dtypes: list[Any] = []
    if isinstance(sequences, pd.DataFrame):
        dtypes, sequences = list(sequences.dtypes), sequences.to_numpy()
    if isinstance(sequences, np.ndarray) and sequences.ndim == 2:
        entries, lengths = sequences.ravel(), np.full(len(sequences), sequences.shape[1])
    elif pd.api.types.is_list_like(sequences):
        listed = [_letters(x, states) if isinstance(x, str) else x for x in sequences]
        for sequence in listed:
            if not isinstance(sequence, _SEQUENCES) or getattr(sequence, "ndim", 1) == 0:
                raise DataError(f"{quoted(sequence)} is not a sequence of states; {advice}")
        dtypes = [getattr(sequence, "dtype", None) for sequence in listed]
        lengths = np.array([len(sequence) for sequence in listed], dtype=np.int64)
        entries = np.fromiter(chain.from_iterable(listed), dtype=object, count=lengths.sum())
    else:
        raise DataError(f"{quoted(sequences)} is not a list of sequences; {advice}")
    if len(entries) == 0:
        raise DataError(f"there are no observations; {advice}")
    if (
        dtypes
        and isinstance(dtypes[0], pd.CategoricalDtype)
        and all(x == dtypes[0] for x in dtypes)
    ):
        return pd.Series(entries, dtype=dtypes[0]), lengths
    return pd.Series(entries, dtype=object if entries.dtype.kind in "OUS" else None), lengths


def _letters(sequence: str, states: Any) -> Any:
    """ "AAB" as three states, where it cannot be the name of one. A dot is a missed wave."""
    letters = [None if letter in ".\u00b7" else letter for letter in sequence]
    if states is not None:
        is_code = all(isinstance(x, str) and len(x) == 1 for x in states)
    else:
        is_code = re.fullmatch(r"[A-Z0-9.\u00b7]+", sequence) is not None
    return letters if is_code and len(sequence) > 1 else sequence


def rows_of_frame(
    frame: pd.DataFrame,
    *,
    id: Any,
    time: Any,
    state: Any,
    weight: Any,
    age: Any,
    states: Any,
    step: Any,
    round_times: Any,
) -> Rows:
    columns, notes = Columns(frame), Notes()
    id_column, state_column = columns.require("id", id), columns.require("state", state)
    times, wave = columns.times(time, notes)
    person, ids = _people(columns, id_column)
    codes, order = code_states(
        *factorise(state_column), state_column.dtype, states, columns.row, notes
    )
    rows = Rows(person, wave, codes, ids, times, order, notes)
    del person, wave, codes
    counts = rows.state >= 0
    weights = columns.weights(weight, counts, notes)
    ages = columns.optional("age", age)
    if not counts.all():
        missed = counted(int((~counts).sum()), "row")
        notes.append(f"Read as missed waves: {missed} without a state.")
    if weights is not None:
        rows.weights = _personal_weights(rows.ids, rows.person[counts], weights[counts])
        counts &= weights > 0
    if ages is not None:
        try:
            rows.births = _births(rows, numbers(ages, "age", columns.row), counts, columns)
        except DataError as error:
            if age is not None:
                raise
            notes.append(f"The column 'age' is not used, because {error}.")
    if not counts.all():
        rows.keep(counts)
    _sort(rows)
    _refuse_repeats(rows)
    if order.guessed and not isinstance(state_column.dtype, pd.CategoricalDtype):
        _order_by_appearance(rows)
    if round_times:
        _round(rows, step, round_times)
    return rows


def _people(columns: Columns, column: Column) -> tuple[Array, Index]:
    """Each row's person, and the ids in order."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "i":
        values = column.to_numpy()
        low, high = int(values.min()), int(values.max())
        if high - low < 4 * len(values):  # a lookup table is much faster than hashing
            shifted = np.subtract(values, low, dtype=np.int64)
            present = used(shifted, high - low + 1)
            ids: Index = pd.Index(np.flatnonzero(present) + low)
            if present.all():
                return shifted.astype(np.int32), ids
            return (np.cumsum(present, dtype=np.int32) - 1)[shifted], ids
    codes, ids = columns.factorise_complete(column, "id")
    order = label_order(ids)
    ranks = np.empty(len(ids), dtype=np.int32)
    ranks[order] = np.arange(len(ids))
    return ranks[codes], ids[order]


def _sort(rows: Rows) -> None:
    """Pack each row into one integer: sorting values is far faster than sorting an index."""
    state_bits, wave_bits = len(rows.states.labels).bit_length(), len(rows.times).bit_length()
    bits = len(rows.ids).bit_length() + wave_bits + state_bits
    keys: Array = rows.person.astype(np.int32 if bits < 32 else np.int64)
    keys <<= wave_bits
    keys |= rows.wave
    keys <<= state_bits
    keys |= rows.state
    keys.sort()
    rows.state = (keys & (2**state_bits - 1)).astype(np.int32, copy=False)
    keys >>= state_bits
    rows.wave = (keys & (2**wave_bits - 1)).astype(np.int32, copy=False)
    keys >>= wave_bits
    rows.person = keys.astype(np.int32, copy=False)


def _refuse_repeats(rows: Rows) -> None:
    repeats = rows.repeats()
    if len(repeats) == 0:
        return
    conflicts = repeats[rows.state[repeats] != rows.state[repeats + 1]]
    row = int(conflicts[0] if len(conflicts) else repeats[0])
    first, second = (quoted(rows.states.labels[code]) for code in rows.state[row : row + 2])
    problem = f"is both {first} and {second}" if len(conflicts) else f"is listed twice as {first}"
    raise DataError(
        f"person {quoted(rows.ids[int(rows.person[row])])} {problem} at time "
        f"{text(rows.times[int(rows.wave[row])])}; keep one row for each person and time "
        f"({counted(len(repeats), 'row')} too many)"
    )


def _order_by_appearance(rows: Rows) -> None:
    """First appearance among the sorted rows, so that shuffling a frame changes nothing."""
    labels = rows.states.labels
    order = list(dict.fromkeys([*pd.unique(rows.state).tolist(), *range(len(labels))]))
    rows.state = np.argsort(order).astype(np.int32)[rows.state]
    rows.states = States(tuple(labels[code] for code in order), guessed=True)


def _round(rows: Rows, step: Any, how: Any) -> None:
    """Of the visits that meet on one step keep the latest, so that a death is never lost."""
    rows.times, places = round_to_step(rows.times, step, how, rows.notes)
    rows.wave = places.astype(np.int32)[rows.wave]
    merged = rows.repeats()
    if len(merged) == 0:
        return
    changed = merged[rows.state[merged] != rows.state[merged + 1]]
    row = int(changed[0] if len(changed) else merged[0])
    rows.notes.doubt(
        f"Rounding merged {counted(len(merged), 'observation')} into a later one on the same "
        f"step, {len(changed):,} of them in a different state (for example person "
        f"{quoted(rows.ids[int(rows.person[row])])} at time "
        f"{text(rows.times[int(rows.wave[row])])}). A shorter step would keep more."
    )
    rows.keep(~used(merged, len(rows.person)))


def _personal_weights(ids: Index, persons: Array, weights: Floats) -> Floats:
    personal = np.zeros(len(ids))
    personal[persons] = weights
    if (row := first_true(personal[persons] != weights)) is not None:
        person = int(persons[row])
        raise DataError(
            f"person {quoted(ids[person])} has the weights {text(weights[row])} and "
            f"{text(personal[person])}; a panel takes one weight a person, such as their first"
        )
    return personal


def _births(rows: Rows, ages: Floats, counts: Array, columns: Columns) -> Floats:
    """Time less age at each person's first known age, which may be repeated on later rows."""
    if (row := first_true((ages < 0) | (ages > MAX_AGE))) is not None:
        raise DataError(f"the age {text(ages[row])} in {columns.row(row)} is out of range")
    known = ~np.isnan(ages)
    first = np.full(len(rows.ids), len(rows.times), dtype=rows.wave.dtype)
    np.minimum.at(first, rows.person[known], rows.wave[known])
    known &= rows.wave == first[rows.person]
    scale = scale_of(rows.times)
    births = np.full(len(rows.ids), np.nan)
    births[rows.person[known]] = (
        scale.years(scale.points(rows.times))[rows.wave[known]] - ages[known]
    )
    unknown = np.isnan(births) & used(rows.person[counts], len(rows.ids))
    if (person := first_true(unknown)) is not None:
        raise DataError(f"person {quoted(rows.ids[person])} has no age")
    return births
