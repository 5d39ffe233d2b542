"""Reads times as users write them into an index of numbers, dates, periods or regular text."""

import datetime as dt
import math
import re
from typing import Any

import numpy as np
import pandas as pd

from .._support import DataError
from .arrays import first_true
from .labels import (
    Index,
    calendar_unit,
    is_missing,
    is_number,
    label_index,
    listing,
    plain,
    quoted,
    short,
)

YEAR_RANGE = re.compile(r"(\d{4})(\s*[-/\u2013]\s*)(\d{4}|\d{2})")
NUMBERED = re.compile(r"([^\W\d]\D*)(\d{1,9})")
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH_NAME = rf"(?P<part>{'|'.join(MONTH_NAMES)})[a-z]*\.?"
_PERIODS = [
    ("Q", r"(?P<year>\d{4})[-/ ]*q(?P<part>[1-4])"),
    ("Q", r"q(?P<part>[1-4])[-/ ]*(?P<year>\d{4})"),
    ("M", r"(?P<year>\d{4})(?:[-/]|[- ]?m)(?P<part>0?[1-9]|1[0-2])"),
    ("M", r"(?P<part>0?[1-9]|1[0-2])[-/](?P<year>\d{4})"),
    ("M", rf"{_MONTH_NAME}[-/ ]*(?P<year>\d{{4}})"),
    ("M", rf"(?P<year>\d{{4}})[-/ ]*{_MONTH_NAME}"),
]
_ISO_DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d\d?([ T].*)?")


def read_times(values: Any, notes: list[str]) -> Index:
    """The times in the order given. What had to be interpreted is added to `notes`."""
    if not pd.api.types.is_list_like(values) or isinstance(values, set | frozenset):
        raise DataError(f"times must be a list with a time for each wave, not {values!r}")
    if getattr(values, "dtype", None) == np.float16:  # which no index can hold
        values = values.astype(np.float32)
    index = values if isinstance(values, pd.Index) else label_index(values)
    if isinstance(index, pd.CategoricalIndex):
        index = label_index(index)
    if index.dtype == object or index.dtype.kind in "OU" or index.hasnans:
        for number, value in enumerate(index, 1):
            if is_missing(value):
                raise DataError(f"time number {number} is missing")
    try:
        return _interpret(index, notes).rename("time")
    except (pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta) as error:
        raise DataError(f"a time is out of range: {error}") from error


def _interpret(index: Index, notes: list[str]) -> Index:
    if isinstance(index, pd.DatetimeIndex):
        return _dates(index, notes)
    if isinstance(index, pd.TimedeltaIndex):
        return pd.TimedeltaIndex(index.as_unit("us").to_numpy())
    if isinstance(index, pd.PeriodIndex):
        return index
    if index.dtype.kind in "iuf":
        return _numbers(index.to_numpy())
    labels = [plain(label) for label in index]
    for label in labels:
        if unit := calendar_unit(label):
            raise DataError(
                f"the time {quoted(label)} is a duration in {unit}, whose length varies; give the "
                f"times and the step as numbers of {unit}, as in times.astype(int)"
            )
        if isinstance(label, np.datetime64 | np.timedelta64):
            raise DataError(f"the time {quoted(label)} is out of range")
    if all(is_number(label) for label in labels):
        return _numbers(np.array([_as_float(label) for label in labels]))
    if all(isinstance(label, dt.date) for label in labels):
        return _dates(labels, notes)
    if all(isinstance(label, dt.timedelta) for label in labels):
        return _interpret(pd.TimedeltaIndex(labels), notes)
    if all(isinstance(label, pd.Period) and label.freq == labels[0].freq for label in labels):
        return pd.PeriodIndex(labels)
    if all(isinstance(x, str) or (is_number(x) and math.isfinite(_as_float(x))) for x in labels):
        return _from_text([str(label).strip() for label in labels], notes)
    raise _unreadable(labels)


def _as_float(number: Any) -> float:
    try:
        return float(number)
    except (OverflowError, ValueError):
        return math.inf


def _numbers(values: Any) -> Index:
    if values.dtype.kind == "f" and values.dtype != np.float64:
        values = values.astype(str).astype(float)  # a float32 2020.1 means 2020.1
    bad = first_true(~(np.abs(values.astype(float)) < 2.0**62))
    if bad is not None:
        raise DataError(f"the time {quoted(values[bad])} is not a usable number")
    whole = values.dtype.kind != "f" or (values == np.rint(values)).all()
    index: Index = pd.Index(values.astype(np.int64 if whole else np.float64))
    return index


def _dates(values: Any, notes: list[str]) -> Index:
    try:
        dates = date_index(values if isinstance(values, pd.Index) else list(map(short, values)))
    except (TypeError, ValueError) as error:
        raise DataError(f"the times cannot be read as dates: {error}") from error
    if dates.tz is not None:
        # Local time keeps days whole across a change of the clocks; UTC keeps hours even.
        local, universal = dates.tz_localize(None), dates.tz_convert(None)
        if (local - local.normalize()).nunique() > 1 and (local - universal).nunique() > 1:
            notes.append(f"Times were converted from {dates.tz} to UTC.")
            dates = universal
        else:
            notes.append(f"Times are local times in {dates.tz}.")
            dates = local
    return pd.DatetimeIndex(dates.as_unit("us").to_numpy())


def date_index(values: Any) -> pd.DatetimeIndex:
    """Dates as an index, of whatever century."""
    try:
        return pd.DatetimeIndex(values)
    except pd.errors.OutOfBoundsDatetime:  # pandas 2 takes nanoseconds, which span 1677 to 2262
        return pd.DatetimeIndex(values, dtype="datetime64[us]")


def _from_text(labels: list[str], notes: list[str]) -> Index:
    if all(_NUMBER.fullmatch(label) for label in labels):
        return _numbers(np.array(labels, dtype=float))
    ranges = [year_range(label) for label in labels]
    lengths = {years[1] - years[0] if years else None for years in ranges}
    periods = [_period(label) for label in labels]
    # "2011-12" is a month unless every label names two successive years.
    if lengths != {1} and all(period is not None for period in periods):
        if len({period.freqstr for period in periods if period is not None}) > 1:
            raise DataError(f"the times mix months and quarters: {listing(labels, quoted)}")
        return pd.PeriodIndex(label_index(periods))
    if len(lengths) == 1 and None not in lengths:
        return label_index(labels)
    if all(years or re.fullmatch(r"\d{4}", x) for years, x in zip(ranges, labels, strict=True)):
        example = next(label for years, label in zip(ranges, labels, strict=True) if years)
        if not any(p and (not r or r[1] > r[0] + 1) for p, r in zip(periods, ranges, strict=True)):
            notes.append(f"A time such as {example} stands for its first year, {example[:4]}.")
            return _numbers(np.array([int(label[:4]) for label in labels]))
    if all(_ISO_DATE.fullmatch(label) for label in labels):
        return _dates(labels, notes)
    prefixes = {match[1] if (match := NUMBERED.fullmatch(label)) else None for label in labels}
    if len(prefixes) == 1 and None not in prefixes:
        return label_index(labels)
    raise _unreadable(labels)


def year_range(label: str) -> tuple[int, int] | None:
    """The first and last year of a label such as "2011/12" or "1999-2002"."""
    match = YEAR_RANGE.fullmatch(label)
    if match is None:
        return None
    first, last = int(match[1]), int(match[3])
    if len(match[3]) == 2:
        last = first + (last - first) % 100
    return (first, last) if 0 < last - first <= 10 else None


def _period(label: str) -> pd.Period | None:
    for frequency, pattern in _PERIODS:
        match = re.fullmatch(pattern, label.lower())
        if match:
            part = match["part"]
            number = int(part) if part.isdigit() else MONTH_NAMES.index(part) + 1
            month = number if frequency == "M" else 3 * number
            return pd.Period(year=int(match["year"]), month=month, freq="M").asfreq(frequency)
    return None


def _unreadable(labels: list[Any]) -> DataError:
    def shape(label: Any) -> str:
        return re.sub(r"\d+", "0", label) if isinstance(label, str) else type(label).__name__

    shapes = pd.Series([shape(label) for label in labels])
    odd = labels[int(np.argmin(shapes.map(shapes.value_counts()).to_numpy()))]
    return DataError(
        f"the time {quoted(odd)} cannot be placed among {listing(labels, quoted, 6)}. Times must "
        "all be of one kind: numbers, dates, periods, or text such as '2011/12', '2020Q1', "
        "'2020-03', '2020-03-31' or 'wave 3'. Convert other dates with pandas.to_datetime"
    )
