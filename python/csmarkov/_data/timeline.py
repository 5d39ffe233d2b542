"""The times of one data set, with what is known about its step."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._support import DataError, asked
from .arrays import Array, first_true
from .grid import TimeGrid
from .labels import (
    Index,
    decode_label,
    decode_labels,
    encode_label,
    encode_labels,
    listing,
    quoted,
    text,
)
from .named_waves import place_waves
from .notes import Notes
from .scales import Dates, Months, NumberedText, Numbers, scale_of
from .steps import DAY, read_step, storable_step
from .time_labels import read_times

_DATE_IN_DIGITS = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])?")
_ROUNDINGS = {
    "nearest": lambda steps: np.floor(steps + 0.5),
    "down": lambda steps: np.floor(steps + 1e-9),
    "up": lambda steps: np.ceil(steps - 1e-9),
}


@dataclass(frozen=True, eq=False)
class Timeline:
    #: Observed times, distinct and in order.
    times: Index
    #: Times without observations that still tell the step: empty waves, and those held out.
    landmarks: Index
    #: As the user gave it.
    step: Any
    grid: TimeGrid
    positions: Array

    @classmethod
    def of(cls, times: Index, step: Any, observed: Array | None = None) -> "Timeline":
        """From distinct times in order, of which only those marked `observed` hold data."""
        if observed is None:
            return cls._with_landmarks(times, times[:0], storable_step(step))
        return cls._with_landmarks(times[observed], times[~observed], storable_step(step))

    @classmethod
    def _with_landmarks(cls, times: Index, landmarks: Index, step: Any) -> "Timeline":
        grid = TimeGrid.through(times, landmarks, None if step is None else read_step(step))
        positions = grid.positions(times)
        if (tie := first_true(np.diff(positions) <= 0)) is not None:
            raise DataError(
                f"the times {times.tolist()[tie]!r} and {times.tolist()[tie + 1]!r} fall on the "
                f"same step of {grid.describe_step()}; write them alike, or shorten the step"
            )
        return cls(times, landmarks, step, grid, positions)

    def keep(self, kept: Array) -> "Timeline":
        """Some of the times, on the same step."""
        if kept.all():
            return self
        landmarks = self.times[~kept]
        if len(self.landmarks):
            landmarks = landmarks.append(self.landmarks)
        return self._with_landmarks(self.times[kept], landmarks, self.step)

    def within(self, first: Any, last: Any, is_universal: bool) -> Array:
        """Which times lie from `first` to `last`, both included."""
        kept, grid = np.ones(len(self.times), dtype=bool), replace(self.grid, in_utc=is_universal)
        if first is not None:
            kept &= self.positions >= min(max(grid.extent(first, "first")[0], 0), 2**62)
        if last is not None:
            kept &= self.positions <= min(max(grid.extent(last, "last")[1], -1), 2**62)
        if not kept.any():
            raise DataError(
                f"no wave lies between first={quoted(first)} and last={quoted(last)}; the data run "
                f"from {text(self.times[0])} to {text(self.times[-1])}"
            )
        return kept

    def numbered(self) -> "Timeline":
        """With "wave 3" as 3, which is the same time."""
        if not isinstance(self.grid.scale, NumberedText):
            return self
        times, marks = (pd.Index(self.grid.scale.points(x)) for x in (self.times, self.landmarks))
        return self._with_landmarks(times.rename("time"), marks, self.step)

    def doubt_numbers(self, notes: Notes) -> None:
        """Warn of a mistyped year, and of dates written as numbers, whose gaps are wrong."""
        if not isinstance(self.grid.scale, Numbers) or len(self.times) < 2:
            return
        points = self.times.to_numpy()
        odd = points[(points < 1000) | (points > 3000)]
        rest = points[(points >= 1800) & (points <= 2200)]
        if len(odd) == 1 and len(rest) == len(points) - 1 > 1:
            notes.doubt(f"The time {text(odd[0])} is far from the other years. Is it mistyped?")
        if all(_DATE_IN_DIGITS.fullmatch(str(x)) for x in points) and np.ptp(points // 100) > 0:
            notes.doubt(
                f"Times such as {points[0]} look like dates but are read as numbers, so their gaps "
                "are not calendar gaps. Convert them with pandas.to_datetime."
            )

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Timeline)
            and self.numbered().times.equals(other.numbered().times)
            and self.grid.step == other.grid.step
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "times": encode_labels(self.times),
            "landmarks": encode_labels(self.landmarks),
            "step": encode_label(self.step),
        }

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "Timeline":
        every = read_times(decode_labels(saved["times"] + saved["landmarks"]), [])
        size = len(saved["times"])
        return cls._with_landmarks(every[:size], every[size:], decode_label(saved["step"]))


def sort_times(labels: Any, notes: Notes, options: Mapping[str, Any]) -> tuple[Index, Array]:
    """The distinct times in order, and the place of each label among them."""
    if options.get("date_order") not in (None, "dmy", "mdy"):
        raise DataError(f"date_order must be 'dmy' or 'mdy', not {options['date_order']!r}")
    if options.get("waves") is not None:
        named, labels = labels, place_waves(list(labels), options["waves"])
        pairs = sorted(zip(labels, named, strict=True), key=lambda x: (len(str(x[0])), str(x[0])))
        notes.append(f"Waves: {listing([f'{text(x)} is {text(y)}' for y, x in pairs])}.")
    times = read_times(labels, notes, options.get("date_order"))
    if len(times) == 0:
        raise DataError("there are no waves")
    is_text = isinstance(times[0], str)
    scale = scale_of(times.sort_values() if is_text else times)
    points, firsts, places = np.unique(scale.points(times), return_index=True, return_inverse=True)
    if not is_text:
        return times[firsts], places
    # One spelling, so that a forecast's labels match the data's.
    spelt = scale.labels(points).rename("time")
    if (odd := first_true(spelt[places] != times)) is not None:
        notes.append(f"Times are written alike: {times[odd]} as {spelt[int(places[odd])]}.")
    return spelt, places


def sort_waves(labels: Any, waves: int, notes: Notes) -> tuple[Index, Array]:
    """`sort_times` for one label a wave; by default 0, 1, 2 and so on."""
    try:
        times, places = sort_times(pd.RangeIndex(waves) if labels is None else labels, notes, {})
    except DataError as error:  # a constructor has none of the options that would answer it
        raise DataError(asked(error)[0]) from None
    if len(places) != waves:
        raise DataError(f"there are {waves} waves but {len(places)} times")
    if len(times) < waves:
        repeated = times[int(np.bincount(places).argmax())]
        raise DataError(f"the time {text(repeated)} is given to more than one wave")
    return times, places


def round_to_step(times: Index, step: Any, how: Any, notes: Notes) -> tuple[Index, Array]:
    """Round distinct, ordered times to multiples of the step. Returns as `sort_times` does."""
    how = "nearest" if how is True or how is np.True_ else how
    if not isinstance(how, str) or how not in _ROUNDINGS:
        raise DataError(f"round_times is {how!r}; it must be True, 'nearest', 'down' or 'up'")
    if step is None:
        raise DataError("round_times needs the step to round to, such as step=1 or step='1 year'")
    parsed = read_step(step)
    scale = scale_of(times, parsed)
    length = scale.length(parsed)
    points = scale.points(times)
    if points.dtype.kind == "i" and not ((points - points[0]) % float(length)).any():
        return times, np.arange(len(times))
    anchor = 0
    if isinstance(scale, Months):
        scale = Months(day=1, time_of_day=0)
        points = scale.points(times)
    elif isinstance(scale, Dates):
        anchor = 4 * DAY  # a Monday
    multiples = _ROUNDINGS[how]((points - anchor) / float(length))
    if isinstance(scale, Numbers):
        rounded = multiples * length.numerator / length.denominator
    else:
        rounded = anchor + multiples.astype(np.int64) * int(length)
    if (rounded != points).any():
        direction = "to the nearest" if how == "nearest" else f"{how} to a"
        notes.append(f"Times were rounded {direction} step of {scale.step(length).describe()}.")
    return sort_times(scale.labels(rounded), notes, {})
