"""Each person's covariates over time, as a record for every change."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._support import DataError
from .arrays import Array, take_runs
from .covariate_values import coded_of, decode_values, encode_values, frame_of
from .covariates import Coded


class Covariates(NamedTuple):
    """Person i has the records from offsets[i] up to offsets[i + 1], in order of time.

    A record is complete, and holds from its time until the next, which differs from it. Everyone
    has one at or before their first observation, and the first also holds at all earlier times.
    """

    offsets: NDArray[np.int64]
    times: NDArray[np.int32]
    values: pd.DataFrame

    def persons(self) -> Array:
        """The person of each record."""
        return np.repeat(np.arange(len(self.offsets) - 1, dtype=np.int32), np.diff(self.offsets))

    def in_force(self, persons: Array, times: Array) -> Array:
        """The record that holds for each of these people at each of these times."""
        own = (self.persons().astype(np.int64) << 32) + self.times
        latest = np.searchsorted(own, (persons.astype(np.int64) << 32) + times, "right") - 1
        return np.asarray(np.maximum(latest, self.offsets[persons]))


def changes(
    person: Array, wave: Array, coded: Mapping[str, Coded], entries: Array, waves: int
) -> Covariates:
    """From complete rows in order of person and time. Of those in one wave the last holds.

    `entries` has the wave of each person's first observation. Waves from `waves` on are too late.
    """
    is_kept = wave < waves
    is_kept[:-1] &= (wave[1:] != wave[:-1]) | (person[1:] != person[:-1])
    rows: Any = slice(None) if is_kept.all() else np.flatnonzero(is_kept)
    person, wave = person[rows], wave[rows]
    is_new = np.ones(len(person), dtype=bool)
    is_new[1:] = person[1:] != person[:-1]
    for column in coded.values():
        values = column.values[rows]
        is_new[1:] |= values[1:] != values[:-1]
    is_kept[rows] = is_new
    counts = np.bincount(person[is_new], minlength=len(entries))
    offsets, times = np.append(0, np.cumsum(counts)), wave[is_new].astype(np.int32, copy=False)
    # The first record's time says nothing. It is put as late as it can be, so that equal
    # histories have equal records.
    firsts, has_any = offsets[:-1][counts > 0], counts > 0
    seconds = np.where(counts[has_any] > 1, times.take(firsts + 1, mode="clip"), waves)
    times[firsts] = np.minimum(entries[has_any], seconds - 1)
    values = frame_of(coded, None if is_kept.all() else np.flatnonzero(is_kept))
    return Covariates(offsets.astype(np.int64, copy=False), times, values)


def of_people(records: Covariates, people: Array) -> Covariates:
    """The records of these people, who may repeat."""
    offsets, rows = take_runs(records.offsets, people)
    return Covariates(offsets, records.times[rows], frame_of(coded_of(records.values), rows))


def on_waves(records: Covariates, is_wave: Array, entries: Array) -> Covariates:
    """On fewer times. What was known at a time that is no longer a wave holds from the next."""
    following = (np.cumsum(is_wave) - is_wave)[records.times]
    following[records.offsets[:-1]] = 0
    return changes(
        records.persons(), following, coded_of(records.values), entries, int(is_wave.sum())
    )


def encode_records(records: Covariates) -> dict[str, Any]:
    return {
        "offsets": records.offsets.tolist(),
        "time_codes": records.times.tolist(),
        "columns": encode_values(records.values),
    }


def decode_records(saved: Any, entries: Array, waves: int) -> Covariates:
    offsets, times = np.array(saved["offsets"]), np.array(saved["time_codes"])
    if not (
        offsets.dtype.kind == times.dtype.kind == "i"
        and offsets.shape == (len(entries) + 1,)
        and offsets[0] == 0
        and times.shape == (offsets[-1],)
        and (offsets[1:] > offsets[:-1]).all()
    ):
        raise DataError("every person needs at least one record of covariates")
    records = Covariates(offsets, times, decode_values(saved["columns"], len(times)))
    person = records.persons()
    if not (
        0 <= times.min() <= times.max() < waves
        and ((np.diff(times) > 0) | (np.diff(person) > 0)).all()
        and (times[offsets[:-1]] <= entries).all()
    ):
        raise DataError("a person's covariates must be in order of time, from the first wave seen")
    return changes(person, times, coded_of(records.values), entries, waves)
