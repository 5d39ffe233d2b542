"""Each kind of time as points on a number line, on which steps have equal lengths."""

import datetime as dt
import math
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .._support import DataError
from .arrays import Array, Floats
from .labels import Index, is_number, label_index, quoted, short
from .steps import DAY, YEAR, Step, read_step
from .time_labels import date_index, read_times
from .time_text import NUMBERED, YEAR_RANGE, year_range

_LAST_DATE = np.datetime64("9999-12-31", "us")


def _check_whole(name: str, value: Any, least: int, most: int) -> None:
    """For settings that may come from an edited file."""
    if type(value) is not int or not least <= value <= most:
        raise DataError(f"{name} is {quoted(value)}, not a whole number from {least} to {most:,}")


class Scale(ABC):
    """Converts between the labels of times and points on a line."""

    #: Times can share a grid only where this agrees.
    kind: ClassVar[str]
    #: The last point that has a label.
    last_point: ClassVar[float] = 2**62

    @abstractmethod
    def points(self, times: Index) -> Array: ...

    @abstractmethod
    def labels(self, points: Array) -> Index: ...

    @abstractmethod
    def extent(self, time: Any) -> tuple[Any, Any]:
        """The first and last point within a time as typed: 2040 covers twelve months."""

    def years(self, points: Array) -> Floats:
        return points.astype(float)

    def unit(self) -> Step:
        """The distance between successive whole points."""
        return Step(Fraction(1), "number")

    def length(self, step: Step) -> Fraction:
        """A step in points."""
        if step.unit != self.unit().unit:
            raise self._unsuitable(step)
        return step.amount / self.unit().amount

    def step(self, length: Fraction) -> Step:
        return Step(length * self.unit().amount, self.unit().unit)

    def lone_length(self) -> Fraction:
        """The step of data with a single time."""
        return Fraction(1)

    def name(self) -> str:
        return self.kind

    def _unsuitable(self, step: Step) -> DataError:
        example = {
            "number": "a number",
            "months": "'1 year' or '3 months'",
            "microseconds": "'365 days' or '12 hours'",
        }[self.unit().unit]
        if self.kind == "dates":
            example = "'1 year', '3 months' or '7 days'"
        return DataError(
            f"a step of {step.describe()} does not suit times that are {self.name()}; "
            f"give it as {example}"
        )


@dataclass(frozen=True)
class Numbers(Scale):
    kind = "numbers"

    def points(self, times: Index) -> Array:
        return times.to_numpy()

    def labels(self, points: Array) -> Index:
        index: Index = pd.Index(points)
        return index

    def extent(self, time: Any) -> tuple[Any, Any]:
        if isinstance(time, str) and (years := year_range(time.strip())):
            time = years[0]
        if not (is_number(time) or isinstance(time, str)) or not math.isfinite(float(time)):
            raise ValueError(time)
        point = time if isinstance(time, int) else float(time)
        return point, point


class _WholeScale(Scale):
    """A scale with nothing between its whole points."""

    def length(self, step: Step) -> Fraction:
        length = super().length(step)
        if length.denominator != 1:
            raise DataError(f"a step of {step.describe()} falls between {self.name()}")
        return length


@dataclass(frozen=True)
class NumberedText(_WholeScale):
    """'wave 1', 'wave 2'."""

    prefix: str
    width: int
    kind = "numbered labels"

    def __post_init__(self) -> None:
        _check_whole("width", self.width, 1, 9)

    def points(self, times: Index) -> Array:
        return np.array([int(time[len(self.prefix) :]) for time in times], dtype=np.int64)

    def labels(self, points: Array) -> Index:
        return label_index(f"{self.prefix}{point:0{self.width}}" for point in points.tolist())

    def extent(self, time: Any) -> tuple[Any, Any]:
        return Numbers().extent(time.removeprefix(self.prefix) if isinstance(time, str) else time)

    def name(self) -> str:
        return f"labels that begin with {self.prefix!r}"


@dataclass(frozen=True)
class YearRanges(_WholeScale):
    """'2011/12', '2012/13', placed at their first years."""

    separator: str
    digits: int
    reach: int
    kind = "ranges of years"

    def __post_init__(self) -> None:
        _check_whole("digits", self.digits, 2, 4)
        _check_whole("reach", self.reach, 1, 10)

    def points(self, times: Index) -> Array:
        return np.array([int(time[:4]) for time in times], dtype=np.int64)

    def labels(self, points: Array) -> Index:
        return label_index(
            f"{year}{self.separator}{str(year + self.reach)[-self.digits :]}"
            for year in points.tolist()
        )

    def extent(self, time: Any) -> tuple[Any, Any]:
        return Numbers().extent(time)

    def unit(self) -> Step:
        return Step(Fraction(12), "months")

    def length(self, step: Step) -> Fraction:
        return super().length(self.step(step.amount) if step.unit == "number" else step)


@dataclass(frozen=True)
class Periods(_WholeScale):
    frequency: str
    kind = "periods"

    def __post_init__(self) -> None:
        self.unit()

    def points(self, times: Index) -> Array:
        return np.array([period.ordinal for period in times], dtype=np.int64)

    def labels(self, points: Array) -> Index:
        return pd.PeriodIndex.from_ordinals(points, freq=self.frequency)

    def extent(self, time: Any) -> tuple[Any, Any]:
        if isinstance(time, pd.Period) and time.freqstr == self.frequency:
            return time.ordinal, time.ordinal
        if self.unit() == Step(Fraction(12), "months") and re.fullmatch(r"\d{4}", str(time)):
            return self.extent(pd.Period(str(time), self.frequency))
        first, last = (pd.Period(date, self.frequency).ordinal for date in _date_extent(time))
        return first, last

    def years(self, points: Array) -> Floats:
        if self.unit().unit == "months":
            months = pd.PeriodIndex(self.labels(points)).asfreq("M", "START")
            return np.asarray(months.year + (months.month - 1) / 12, dtype=float)
        starts = pd.PeriodIndex(self.labels(points)).to_timestamp()
        return Dates().years(Dates().points(starts))

    def unit(self) -> Step:
        try:
            return read_step(short(self.frequency).lstrip("0123456789"))
        except DataError:
            raise DataError(
                f"{self.name()} cannot be times; convert them with to_timestamp, or number them"
            ) from None

    def length(self, step: Step) -> Fraction:
        return super().length(self.step(step.amount) if step.unit == "number" else step)

    def name(self) -> str:
        return f"periods of frequency {self.frequency}"


@dataclass(frozen=True)
class Durations(Scale):
    """Elapsed time, in microseconds."""

    kind = "durations"

    def points(self, times: Index) -> Array:
        return times.to_numpy().astype("timedelta64[us]").view(np.int64)

    def labels(self, points: Array) -> Index:
        return pd.TimedeltaIndex(points.astype("timedelta64[us]"))

    def extent(self, time: Any) -> tuple[Any, Any]:
        if is_number(time):
            raise ValueError(time)
        point = pd.Timedelta(short(time)) // pd.Timedelta(microseconds=1)
        return point, point

    def years(self, points: Array) -> Floats:
        return points / float(YEAR)

    def unit(self) -> Step:
        return Step(Fraction(1), "microseconds")

    def lone_length(self) -> Fraction:
        return Fraction(DAY)


@dataclass(frozen=True)
class Dates(Durations):
    """Dates a fixed number of weeks, days or hours apart, in microseconds since 1970."""

    kind = "dates"
    last_point = int(_LAST_DATE.astype(np.int64))

    def points(self, times: Index) -> Array:
        return times.to_numpy().astype("datetime64[us]").view(np.int64)

    def labels(self, points: Array) -> Index:
        return pd.DatetimeIndex(points.astype("datetime64[us]"))

    def extent(self, time: Any) -> tuple[Any, Any]:
        first, last = self.points(date_index(_date_extent(time))).tolist()
        return first, last

    def years(self, points: Array) -> Floats:
        year = points.astype("datetime64[us]").astype("datetime64[Y]")
        ends = year, year + np.timedelta64(1, "Y")
        start, end = (y.astype("datetime64[us]").view(np.int64) for y in ends)
        return np.asarray(1970 + year.view(np.int64) + (points - start) / (end - start))


@dataclass(frozen=True)
class Months(Scale):
    """Dates on one day of the month, or on its last if that is earlier, in months since 1970."""

    day: int
    time_of_day: int
    kind = "dates"
    last_point = (9999 - 1970) * 12 + 11

    def __post_init__(self) -> None:
        _check_whole("day", self.day, 1, 31)
        _check_whole("time_of_day", self.time_of_day, 0, DAY - 1)

    def points(self, times: Index) -> Array:
        """Whole for a date on the day; otherwise the fraction of the way to the next."""
        months, elapsed = self._split(times)
        return months + elapsed if elapsed.any() else months

    def labels(self, points: Array) -> Index:
        return Dates().labels(self._instants(points))

    def extent(self, time: Any) -> tuple[Any, Any]:
        dates = date_index(_date_extent(time))
        months, elapsed = self._split(dates)
        first, last = (months + 0.5 * (elapsed > 0)).tolist()
        return first, last

    def years(self, points: Array) -> Floats:
        return 1970 + (points + (self.day - 1) / 31) / 12

    def unit(self) -> Step:
        return Step(Fraction(1), "months")

    def lone_length(self) -> Fraction:
        return Fraction(12)

    def _split(self, dates: Index) -> tuple[Array, Array]:
        instants = Dates().points(dates)
        months = dates.to_numpy().astype("datetime64[M]").view(np.int64)
        months = months - (instants < self._instants(months))
        start, end = self._instants(months), self._instants(months + 1)
        return months, (instants - start) / (end - start)

    def _instants(self, months: Array) -> Array:
        first, following = (
            month.astype("datetime64[M]").astype("datetime64[D]").view(np.int64)
            for month in (months, months + 1)
        )
        return np.asarray(np.minimum(first + self.day - 1, following - 1) * DAY + self.time_of_day)


SCALES: dict[str, type[Scale]] = {
    "numbers": Numbers,
    "numbered": NumberedText,
    "year_ranges": YearRanges,
    "periods": Periods,
    "durations": Durations,
    "dates": Dates,
    "months": Months,
}


def scale_of(times: Index, step: Step | None = None) -> Scale:
    """The scale for times that `read_times` gave."""
    if isinstance(times, pd.DatetimeIndex):
        return _date_scale(times, step)
    if isinstance(times, pd.TimedeltaIndex):
        return Durations()
    if isinstance(times, pd.PeriodIndex):
        return Periods(times.freqstr)
    if times.dtype.kind in "if":
        return Numbers()
    if (match := YEAR_RANGE.fullmatch(times[0])) and (years := year_range(times[0])):
        return YearRanges(match[2], len(match[3]), years[1] - years[0])
    if match := NUMBERED.fullmatch(times[0]):
        return NumberedText(match[1], min(map(len, times)) - len(match[1]))
    raise DataError(f"{times[0]!r} is not a time")


def _date_scale(dates: pd.DatetimeIndex, step: Step | None) -> Scale:
    if step is not None and step.unit != "months":
        return Dates()
    time_of_day = int(Dates().points(dates)[0] % DAY)
    for day in (31, int(dates.day.max())):
        months = Months(day, time_of_day)
        if months.points(dates).dtype.kind == "i":
            return months
    return Dates() if step is None else Months(dates[0].day, time_of_day)


def _date_extent(time: Any) -> list[pd.Timestamp]:
    """The first and last instant of a year, a period or a date."""
    if is_number(time) and float(time).is_integer():
        time = str(int(time))
    if isinstance(time, str):
        time = time.strip()
        if time.isdigit() and len(time) != 4:
            raise ValueError(time)
        if re.fullmatch(r"\d{4}(-\d\d){0,2}", time):
            time = pd.Period(time)
        else:
            time = read_times([time], [])[0]
    elif type(time) is dt.date:
        time = pd.Period(time.isoformat())
    if isinstance(time, pd.Period):
        first, last = (time.asfreq("us", end).ordinal for end in ("start", "end"))
        return [pd.Timestamp(np.datetime64(point, "us")) for point in (first, last)]
    if not isinstance(time, dt.datetime) or time is pd.NaT:
        raise ValueError(time)
    return [pd.Timestamp(time).tz_localize(None).as_unit("us")] * 2
