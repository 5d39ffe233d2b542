"""Reads times as users write them into an index of numbers, dates, periods or regular text."""

import datetime as dt
import math
import re
from typing import Any

import numpy as np
import pandas as pd

from .._support import Answer, DataError, question
from . import time_text as written
from .arrays import first_true
from .labels import (
    Index,
    calendar_unit,
    is_missing,
    is_number,
    label_index,
    names,
    plain,
    quoted,
    short,
)
from .named_waves import ask_for_waves, length_of

_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_OFFSET = re.compile(r"(?<=:\d\d)(\.\d+)? ?(Z|[-+]\d\d:?\d\d)$")
#: How a note ends that says that hours across a change of the clocks were moved to UTC.
TO_UTC = " to UTC."


def read_times(values: Any, notes: list[str], date_order: str | None = None) -> Index:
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
        return _interpret(index, notes, date_order).rename("time")
    except (pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta) as error:
        raise DataError(f"a time is out of range: {error}") from error


def _interpret(index: Index, notes: list[str], date_order: str | None) -> Index:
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
        return _interpret(pd.TimedeltaIndex(labels), notes, None)
    if all(isinstance(label, pd.Period) and label.freq == labels[0].freq for label in labels):
        return pd.PeriodIndex(labels)
    if all(isinstance(x, str) or (is_number(x) and math.isfinite(_as_float(x))) for x in labels):
        texts = written.without_marks([str(label).strip() for label in labels])
        return _from_text(texts, notes, date_order)
    raise DataError(_unreadable(labels))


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
        local, universal, zone = _clocks(values)
    except pd.errors.OutOfBoundsDatetime:
        raise  # a ValueError, which read_times explains
    except (TypeError, ValueError) as error:
        raise DataError(f"the times cannot be read as dates: {error}") from error
    # Local time keeps days whole across a change of the clocks; UTC keeps hours even.
    if (local - local.normalize()).nunique() > 1 and (local - universal).nunique() > 1:
        notes.append(f"Times were converted from {zone}{TO_UTC}")
        local = universal
    elif zone is not None:
        notes.append(f"Times are local times in {zone}.")
    return pd.DatetimeIndex(local.as_unit("us").to_numpy())


def _clocks(values: Any) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex, Any]:
    """The dates by their own clocks and in UTC, and their zone."""
    if not isinstance(values, pd.Index):
        values = list(map(short, values))
        offsets = [_OFFSET.search(str(value)) for value in values]
        is_zoned = any(getattr(getattr(x, "tzinfo", None), "key", None) for x in values)
        if all(offsets) and len({x[2] for x in offsets if x}) > 1 and not is_zoned:
            local = date_index([_OFFSET.sub(r"\1", str(value)) for value in values])
            universal = pd.to_datetime(list(map(str, values)), utc=True, format="mixed")
            return local, universal.tz_convert(None), "their own offsets"
    dates = date_index(values)
    return dates.tz_localize(None), dates.tz_convert(None) if dates.tz else dates, dates.tz


def date_index(values: Any) -> pd.DatetimeIndex:
    """Dates as an index, of whatever century."""
    try:
        return pd.DatetimeIndex(values)
    except pd.errors.OutOfBoundsDatetime:  # pandas 2 takes nanoseconds, which span 1677 to 2262
        return pd.DatetimeIndex(values, dtype="datetime64[us]")


def _from_text(labels: list[str], notes: list[str], date_order: str | None) -> Index:
    _refuse_two_centuries(labels)
    if all(re.fullmatch(r"\d{4}[- ]?[HS][12]", label, re.IGNORECASE) for label in labels):
        notes.append("Halves of years are numbers: the second half of 2019 is 2019.5.")
        return _numbers(np.array(list(map(written.fractional_year, labels))))
    months = [x[5:] for x in labels if re.fullmatch(r"\d{4}\.(0?[1-9]|1[0-2])", x)]
    is_padded = any(month[0] == "0" for month in months)
    if len(months) == len(labels) and (is_padded or len(set(map(len, months))) > 1):
        notes.append(f"A time such as {labels[0]} is read as a month.")
        return pd.PeriodIndex([written.period(x.replace(".", "M")) for x in labels], freq="M")
    if all(_NUMBER.fullmatch(label) for label in labels):
        tenths = [x for x in labels if re.search(r"\.10$", x) and x[:-1] in labels]
        return _apart(np.array(labels, dtype=float), labels, bool(tenths))
    ranges = [written.year_range(label) for label in labels]
    lengths = {years[1] - years[0] if years else None for years in ranges}
    periods = _short_months(labels, notes) or [written.period(label) for label in labels]
    # "2011-12" is a month unless every label names two successive years.
    if lengths != {1} and all(period is not None for period in periods):
        if len({period.freqstr for period in periods if period is not None}) > 1:
            raise DataError(f"the times mix months and quarters: {names(labels)}")
        return pd.PeriodIndex(label_index(periods))
    if len(lengths) == 1 and None not in lengths:
        return label_index(labels)
    if all(years or re.fullmatch(r"\d{4}", x) for years, x in zip(ranges, labels, strict=True)):
        example = next(label for years, label in zip(ranges, labels, strict=True) if years)
        if not any(p and (not r or r[1] > r[0] + 1) for p, r in zip(periods, ranges, strict=True)):
            notes.append(f"A time such as {example} stands for its first year, {example[:4]}.")
            firsts = [int(label[:4]) for label in labels]
            spans = {years or first for years, first in zip(ranges, firsts, strict=True)}
            return _apart(np.array(firsts), labels, len(set(firsts)) < len(spans))
    order = date_order or _find_date_order(labels)
    if all(dates := [written.iso_date(label, order) for label in labels]):
        return _dates(dates, notes)
    prefixes = {match[1] if (match := written.NUMBERED.fullmatch(x)) else None for x in labels}
    if len(prefixes) == 1 and None not in prefixes:
        return label_index(labels)
    if (numbers := wave_numbers(labels)) is not None:
        return _numbers(np.array(numbers))
    raise ask_for_waves(_unreadable(labels), labels)


def _refuse_two_centuries(labels: list[str]) -> None:
    """As numbers, the years "99" and "00" would be in the wrong order."""
    found = [re.fullmatch(r"(\D*)(\d\d)", label) for label in labels]
    years = [int(match[2]) for match in found if match]
    full = [year + (1900 if year >= 50 else 2000) for year in years]
    is_one_kind = len(years) == len(labels) and len({x[1] for x in found if x}) == 1
    if is_one_kind and min(years) < 10 and 2 * np.ptp(full) < np.ptp(years):
        waves = {label: year for year, label in sorted(zip(full, labels, strict=True))}
        raise question(
            f"the times {names(waves)} may be years of two centuries",
            Answer("If they are years", {"waves": waves}),
        )


def _apart(numbers: Any, labels: list[str], are_merged: bool) -> Index:
    if are_merged:
        raise ask_for_waves(f"as numbers, two of the times {names(labels)} would be one", labels)
    return _numbers(numbers)


def wave_numbers(labels: list[str]) -> list[int] | None:
    """The numbers of "wave 1", "Wave 2" and "3", if the words before them tell nothing more."""
    found = [written.COUNTED.fullmatch(x) or re.fullmatch(r"()(\d{1,9})", x) for x in labels]
    if not all(found):
        return None
    _refuse_two_centuries(labels)
    pairs = {(x[1][:1].lower(), int(x[2])) for x in found if x}
    units = {(length_of(x[0]) or [None])[0] for x in found if x and x[1]}
    is_lossless = len(units) < 2 and len({number for _, number in pairs}) == len(pairs)
    return [int(x[2]) for x in found if x] if is_lossless else None


def _short_months(labels: list[str], notes: list[str]) -> list[pd.Period | None]:
    """Months such as "jan00", unless the number could as well be the day."""
    found = [match for label in labels if (match := written.SHORT_MONTH.fullmatch(label))]
    years, months = [int(x["year"]) for x in found], [x["month"].lower() for x in found]
    if len(found) < len(labels) or len(set(months)) < 2:
        return []
    periods = [
        pd.Period(year=year + (1900 if year > 68 else 2000), month=month, freq="M")
        for year, month in zip(years, map(written.month_number, months), strict=True)
    ]
    is_run = np.ptp([x.ordinal for x in periods]) <= 3 * len(set(periods))
    if not (is_run or min(years) == 0 or max(years) > 31):
        return []
    notes.append(f"A time such as {labels[0]} is read as the month {periods[0]}.")
    return [*periods]


def _find_date_order(labels: list[str]) -> str:
    dates = [found for label in labels if (found := written.EITHER_ORDER.fullmatch(label))]
    for order, part in (("dmy", "day"), ("mdy", "month")):
        if any(int(date[part]) > 12 for date in dates):
            return order
    if either := [date[0] for date in dates if int(date["day"]) != int(date["month"])]:
        raise question(
            f"the date {quoted(either[0])} could start with the day or with the month",
            Answer("If the day is first", {"date_order": "dmy"}),
            Answer("If the month is first", {"date_order": "mdy"}),
        )
    return "dmy"


def _unreadable(labels: list[Any]) -> str:
    def shape(label: Any) -> str:
        return re.sub(r"\d+", "0", label) if isinstance(label, str) else type(label).__name__

    shapes = pd.Series([shape(label) for label in labels])
    odd = labels[int(np.argmin(shapes.map(shapes.value_counts()).to_numpy()))]
    return (
        f"the time {quoted(odd)} cannot be placed among {names(labels, 6)}. Times must all be of "
        "one kind: numbers, dates, periods, or text such as '2011/12', '2020Q1', '2020-03', "
        "'2020-03-31' or 'wave 3'"
    )
