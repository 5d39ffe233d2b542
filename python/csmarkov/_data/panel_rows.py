"""Observations sorted by person and time, and how sequences become them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from .._support import Answer, DataError, question
from .arrays import Array, Floats, first_true, kish_weights, used
from .columns import Column
from .factors import blank_labels, factorise
from .grid import rounding
from .histories import Covariates, of_people, on_waves
from .labels import Index, counted, label_index, quoted, text
from .notes import Notes
from .partial import Partial, Sets, all_labels, code_labels
from .states import States, given_states
from .timeline import Timeline, sort_waves

# Times are those of individual visits when there are this many, and a person's typical gap is
# this many inferred steps.
_MANY_TIMES = 30
_LONG_GAP = 25
_SEQUENCES = (list, tuple, range, np.ndarray, pd.Series, pd.Index, pd.api.extensions.ExtensionArray)


@dataclass
class Rows:
    """Observations in order of person and time. Weights, births and covariates are by person."""

    person: Array
    wave: Array
    state: Array
    ids: Index
    times: Index
    states: States
    notes: Notes
    weights: Floats | None = None
    births: Floats | None = None
    covariates: Covariates | None = None
    partial: Partial = ()
    exact: Array | None = None

    @property
    def labels(self) -> tuple[Any, ...]:
        return all_labels(self.states.labels, self.partial)

    def keep(self, kept: Array) -> None:
        self.person, self.wave, self.state = self.person[kept], self.wave[kept], self.state[kept]
        self.exact = None if self.exact is None else self.exact[kept]

    def sort(self) -> None:
        """Pack each row into one integer: sorting values is far faster than sorting an index."""
        state_bits, wave_bits = len(self.labels).bit_length(), len(self.times).bit_length()
        bits = len(self.ids).bit_length() + wave_bits + state_bits + (self.exact is not None)
        keys: Array = self.person.astype(np.int32 if bits < 32 else np.int64)
        keys <<= wave_bits
        keys |= self.wave
        keys <<= state_bits
        keys |= self.state
        if self.exact is not None:
            keys <<= 1
            keys |= self.exact
        keys.sort()
        if self.exact is not None:
            self.exact = (keys & 1).astype(bool)
            keys >>= 1
        self.state = (keys & (2**state_bits - 1)).astype(np.int32, copy=False)
        keys >>= state_bits
        self.wave = (keys & (2**wave_bits - 1)).astype(np.int32, copy=False)
        keys >>= wave_bits
        self.person = keys.astype(np.int32, copy=False)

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
        fields = self.fields(observed)
        if unseen := len(self.ids) - len(fields["_ids"]):
            people = counted(unseen, "person", "people")
            reason = "never observed" + ("" if self.weights is None else " or of zero weight")
            self.notes.append(f"Left out {people}, {reason}.")
        return fields | {
            "_timeline": timeline,
            "_states": self.states,
            "_partial": self.partial,
            "_notes": self.notes.close(),
        }

    def fields(self, is_wave: Array) -> dict[str, Any]:
        """The arrays of a panel of the people who have observations.

        `is_wave` marks, among the times of the covariates, those that `wave` counts.
        """
        starts = np.flatnonzero(self.person[1:] != self.person[:-1]) + 1
        offsets = np.concatenate([[0], starts, [len(self.person)]]).astype(np.int64)
        present = self.person[offsets[:-1]]
        weights = None
        if self.weights is not None:
            weights = kish_weights(self.weights[present], np.zeros(len(present), dtype=np.intp))
        if (records := self.covariates) is not None:
            if len(present) < len(self.ids):
                records = of_people(records, present)
            if not is_wave.all():
                records = on_waves(records, is_wave, self.wave[offsets[:-1]])
        return {
            "_covariates": records,
            "_offsets": offsets,
            "_time_codes": self.wave.astype(np.int32, copy=False),
            "_state_codes": self.state.astype(np.int32, copy=False),
            "_exact": self.exact if self.exact is not None and self.exact.any() else None,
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
        error = question(
            f"the times look like exact times of visits: their common step is "
            f"{timeline.grid.describe_step()}, but a person's visits are typically "
            f"{np.median(gaps):,.0f} such steps apart",
            rounding(timeline.times),
            Answer("To keep the short step", {"step": timeline.grid.step}, is_doubtful=True),
        )
        if timeline.times.dtype.kind in "fMm":
            raise error
        self.notes.doubt(f"T{str(error)[1:]}")


def rows_of_sequences(sequences: Any, times: Any, states: Any, sets: Sets) -> Rows:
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
    column, lengths = _flatten(sequences, states, sets)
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

    state, order, partial = code_labels(
        *factorise(column), column.dtype, states, sets, place, notes, False
    )
    rows = Rows(person, wave, state, ids, times, order, notes, partial=partial)
    rows.keep(state >= 0)
    if (np.diff(places) < 0).any():
        rows.sort()
    return rows


def _flatten(sequences: Any, states: Any, sets: Sets) -> tuple[Column, Array]:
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
        listed = [_letters(x, states, sets) if isinstance(x, str) else x for x in sequences]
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


def _letters(sequence: str, states: Any, sets: Sets) -> Any:
    """ "AAB" as three states, where it cannot be the name of one. A dot is a missed wave."""
    letters = [None if x in ".\u00b7" and x not in sets else x for x in sequence]
    if states is not None:
        is_code = all(isinstance(x, str) and len(x) == 1 for x in states)
    else:
        others = "".join(x for x in sequence if x not in sets) if sets else sequence
        is_code = re.fullmatch(r"[A-Z0-9.\u00b7]*", others) is not None
    return letters if is_code and len(sequence) > 1 else sequence
