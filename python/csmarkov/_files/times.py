"""A file's times, joined from their parts and handed to the grammar."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from .._data.arrays import Array
from .._data.labels import quoted
from .._data.named_waves import place_waves
from .._data.roles import plays
from .._data.spelling import key
from .._data.time_labels import read_times, wave_numbers
from .._data.time_text import PART_OF_YEAR, is_calendar_time, month_number, without_marks
from .._support import Answer, DataError, DataWarning, question, warn
from .cells import Field, first_of_each, group_numbers, is_unique
from .contents import holds_times
from .labels import categorical
from .numbers import NumberStyle, has_number, is_flagged, is_time
from .options import Options
from .records import Records, not_found

# How a year and the number of a part of it are written together, the shortest part first.
_PARTS = {"month": "{}M{}", "week": "{}-W{:02}", "quarter": "{}Q{}", "half": "{}-S{}"}


def unit_of(field: Field) -> str | None:
    """The part of a year that a column is named after."""
    name = {"m": "month", "q": "quarter"}.get(key(field.name), field.name)
    return next((unit for unit in _PARTS if plays(name, unit)), None)


def with_whole_time(records: Records, options: Options) -> Records:
    """Join a year to its quarter, month, week or day, in other columns or rows of the header."""
    year, parts = records.roles["time"], []
    for name in options.time_parts:
        if (field := records.find(name)) is None:
            raise not_found("time", name, records.fields)
        parts.append(field)
    if "time" not in options.columns and all(re.fullmatch(r"\d{4}\D*", x) for x in year.sample):
        parts = _unnamed_parts(records, options)
    if not parts:
        return records
    if len(parts) > 2:
        raise DataError("time takes a year, its quarter or month, and a day, in that order")
    codes = group_numbers(field.codes for field in (year, *parts))
    firsts, unit = first_of_each(codes), unit_of(parts[0])
    labels = [_joined(unit, *without_marks([x[row] for x in (year, *parts)])) for row in firsts]
    are_dates = np.array(list(map(is_calendar_time, labels)))
    if are_dates.any() and not are_dates.all():
        odd = parts[0].take(firsts[~are_dates])
        answer = records.where("To leave out such rows", parts[0], odd.texts)
        raise question(
            f"{odd.place(0)} has {quoted(odd[0])}, which with {quoted(year.name)} makes no time",
            *[answer] * (not any(map(has_number, odd.texts))),
        )
    return records.with_role("time", year.holding(labels, codes), *parts)


def _unnamed_parts(records: Records, options: Options) -> list[Field]:
    free = [x for x in records.others if not options.mentions(x.name) and x.sample != [""]]
    for field in free:  # a row of the header
        if np.ndim(field.rows) == 0 and 2 * sum(
            map(bool, map(PART_OF_YEAR.fullmatch, field.texts))
        ) > len(field.texts):
            return [field]
    named = [x for x in free if plays(x.name, "time") and not holds_times(x, calendar=True)]
    parts = [field for unit in _PARTS for field in named if unit_of(field) == unit][:1]
    if parts and unit_of(parts[0]) == "month":
        parts += [field for field in named if plays(field.name, "day")][:1]
    year, person = records.roles["time"], records.roles.get("id")
    if parts and person and "panel" in records.layout and is_unique([person, year]):
        whole = [year.name, *(field.name for field in parts)]
        raise question(
            f"nobody is seen twice in a year, and {quoted(parts[0].name)} says when",
            Answer("If the waves are years", {"time": year.name}),
            Answer(f"If {quoted(parts[0].name)} is part of the time", {"time": whole}),
        )
    return parts


def _joined(unit: str | None, year: str, part: str, day: str | None = None) -> str:
    year, part = year.removesuffix(".0"), part.removesuffix(".0")
    if day is not None:
        is_month = part.isdecimal() or is_calendar_time(f"1 {part} 2000")
        return f"{year}-{month_number(part) if is_month else part}-{day.removesuffix('.0')}"
    if not part.isdecimal():
        return f"{year} {part}"
    return _PARTS.get(unit or "", "{} part {}").format(year, int(part))


def plain_times(field: Field) -> Field:
    plain = without_marks(field.texts)
    return field if plain == field.texts else field.holding(plain)


def _are_dates(waves: Any) -> bool:
    """Whether this is a list of times in the calendar, which then keep their own gaps."""
    with suppress(DataError):
        is_dated = isinstance(waves, list) and all(map(is_calendar_time, waves))
        return is_dated and read_times(waves, []).is_monotonic_increasing
    return False


def times_of(field: Field, style: NumberStyle, options: Options) -> Any:
    """A time for each record: numbers in the file's style, and other labels as they stand."""
    field = plain_times(field)
    labels: list[Any] = field.texts
    is_dated = any(map(is_calendar_time, labels[:100])) and not options.waves
    for text in labels:
        if not text or (is_dated and not is_time(text)):
            what = f"{quoted(text)}, which is not a time" if text else "no time"
            raise question(
                f"{field.place(text)} has {what}; times look like 2011, 2011/12, 2011 Q3, Mar 2011 "
                "or 2011-03-31",
                Answer("To leave out such rows", {"where": {"time!": [text]}}, is_doubtful=True),
            )
    if _are_dates(options.waves):
        place_waves(labels, options.waves)  # which refuses any that is not listed
    if options.waves is not None:
        return categorical(field, labels)
    numbers = np.array([np.nan if is_flagged(text) else style.parse(text) for text in labels])
    if np.isnan(numbers).any():
        return categorical(field, wave_numbers(labels) or labels)
    _doubt_coded_dates(numbers, field)
    # The grammar must see "2019.10" and "01" as they are written.
    is_plain = style.decimal == "." and all(x.replace(".", "", 1).isdecimal() for x in labels)
    return categorical(field, labels if is_plain else numbers.tolist())


def _doubt_coded_dates(times: Array, field: Field) -> None:
    """Dates written as numbers have the wrong gaps, and programs count days from different ones."""
    first, last = times.min(), times.max()
    is_serial = "date" in key(field.name) and 10_000 < first <= last < 80_000
    units = (100, 10_000, *[10] * np.isin(times % 10, (1, 2, 3, 4)).all().item())
    if is_serial or any(1900 * unit < first <= last < 2100 * unit for unit in units):
        warn(
            f"Times such as {first:.10g} in {quoted(field.name)} were read as plain numbers. If "
            "they stand for dates, months or quarters, save them as 2011-03-31, 2011-03 or 2011Q1.",
            DataWarning,
        )


def common_options(frame: pd.DataFrame, options: Options) -> dict[str, Any]:
    """Those that `read` hands on to `from_frame`."""
    return {
        "weight": "weight" if "weight" in frame else None,
        "age": "age" if "age" in frame and "age" in options.columns else None,
        "waves": None if _are_dates(options.waves) else options.waves,
        **{name: options.given.get(name) for name in ("step", "round_times", "date_order")},
    }
