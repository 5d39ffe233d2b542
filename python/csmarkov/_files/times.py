"""Times as tables print them. Dates become ISO text, which the data classes read."""

import datetime
import re
import unicodedata
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._data.time_labels import read_times
from .._data.time_text import MONTHS as MONTH_NAMES
from .._data.time_text import year_range
from .._support import DataError, DataWarning, warn
from .grid import Cells, NumberCells, TextCells
from .numbers import NumberStyle, has_number
from .records import Field
from .text import key, quoted

_YEAR = r"(?P<year>(?:1[5-9]|2[01])\d\d)"
_MARKS = re.compile(
    r"(?<=\S)( ?(\[[\w ,]+\]|\([\w .]+\)|[*†‡¹²³⁴⁵⁶⁷⁸⁹⁰])){1,4}$|(?<=^\d{4}) ?[a-z]$"
)
_NUMBERED = re.compile(r"(?:wave|round|visit|year|week|day|month|time|[twxy])[ _.]?(\d+)", re.I)
_CLOCK = r"(?P<clock>[ T]\d{1,2}:\d\d.*)?"
_MONTH_NAME = rf"(?P<name>{'|'.join(MONTH_NAMES)})[a-z]*\.?"
_EITHER_ORDER = re.compile(r"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/]" + _YEAR + _CLOCK)
_DATES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        _YEAR + r"[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)" + _CLOCK,
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?" + _YEAR + _CLOCK,
        r"(?P<day>\d\d?)(?:st|nd|rd|th)?[- ]" + _MONTH_NAME + r"[- ]" + _YEAR + _CLOCK,
        _MONTH_NAME + r" (?P<day>\d\d?)(?:st|nd|rd|th)?,? " + _YEAR + _CLOCK,
        _EITHER_ORDER.pattern,
    )
]
_SHORT_DATE = re.compile(r"\d\d?([-/.])(\d\d?|[A-Za-z]{3})\1\d\d|[A-Z][a-z]{2}-\d\d")


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", _MARKS.sub("", text))
    return numbered[1] if (numbered := _NUMBERED.fullmatch(text)) else text


def _match_date(text: str) -> re.Match[str] | None:
    return next(filter(None, (pattern.fullmatch(text) for pattern in _DATES)), None)


@lru_cache(maxsize=1024)
def _is_period(text: str) -> bool:
    try:
        return isinstance(read_times([text], []), pd.PeriodIndex)
    except ValueError:
        return False


def is_calendar_time(text: str) -> bool:
    """Whether the text is a year, a part of one or a date, and so hardly anything else."""
    if len(text) > 60:
        return False
    text = _plain(text)
    if not re.search(_YEAR, text):
        return _SHORT_DATE.fullmatch(text) is not None
    if has_number(text):
        return re.fullmatch(_YEAR + r"(\.0+)?", text) is not None
    return bool(year_range(text) or _match_date(text) or _is_period(text))


def is_time(text: str) -> bool:
    return len(text) <= 60 and (has_number(_plain(text)) or is_calendar_time(text))


def plain_times(cells: Cells) -> Cells:
    """The times without their footnote marks."""
    return cells.map(_plain_keeping_type) if isinstance(cells, TextCells) else cells


def _plain_keeping_type(text: str) -> str:
    return text if (plain := _plain(text)) == text else plain


def parse_times(field: Field, style: NumberStyle, date_order: str | None) -> NDArray[Any]:
    """A time for each record: numbers, or text in a form that the data classes read."""
    cells = plain_times(field.cells)
    if isinstance(cells, NumberCells):
        _doubt_coded_dates(cells.numbers, field)
        return cells.numbers
    numbers = np.array([style.parse(text) for text in cells.texts])
    if not np.isnan(numbers).any():
        _doubt_coded_dates(numbers, field)
        return np.take(numbers, cells.codes)
    order = date_order or _find_date_order(cells, field)
    labels = []
    for text in cells.texts:
        date = _match_date(text)
        label = _iso_date(date, order) if date else text if is_time(text) else None
        if label is None or _SHORT_DATE.fullmatch(text):
            what = f"{quoted(text)}, which is not a time" if text else "no time"
            raise DataError(
                f"{field.place(cells.first(text))} has {what}; times look like 2011, 2011/12, "
                "2011 Q3, Mar 2011 or 2011-03-31, with the year in full; give a week as its "
                "first day. Correct it, choose the rows with rows=, or name the right column "
                "with time="
            )
        labels.append(label)
    return np.take(np.array(labels, dtype=object), cells.codes)


def _doubt_coded_dates(times: NDArray[Any], field: Field) -> None:
    """Dates written as numbers have the wrong gaps, and programs count days from different ones."""
    first, last = times.min(), times.max()
    is_serial = "date" in key(field.name) and 10_000 < first <= last < 80_000
    is_packed = any(1900 * unit < first <= last < 2100 * unit for unit in (100, 10_000))
    if is_serial or is_packed:
        warn(
            f"Times such as {first:.10g} in {quoted(field.name)} were read as plain numbers. If "
            "they stand for dates or months, save them in the form 2011-03-31 or 2011-03.",
            DataWarning,
        )


def _find_date_order(cells: TextCells, field: Field) -> str:
    dates = [found for text in cells.texts if (found := _EITHER_ORDER.fullmatch(text))]
    if any(int(date["first"]) > 12 for date in dates):
        return "dmy"
    if any(int(date["second"]) > 12 for date in dates):
        return "mdy"
    for date in dates:
        if int(date["first"]) != int(date["second"]):
            raise DataError(
                f"{quoted(date[0])} in {field.place(cells.first(date[0]))} could start with the "
                "day or with the month; say which with date_order='dmy' or date_order='mdy'"
            )
    return "dmy"


def _iso_date(found: re.Match[str], order: str) -> str | None:
    parts = found.groupdict()
    if "first" in parts:
        day, month = ("first", "second") if order == "dmy" else ("second", "first")
        parts.update(day=parts[day], month=parts[month])
    number = (
        MONTH_NAMES.index(parts["name"].lower()) + 1 if "name" in parts else int(parts["month"])
    )
    try:
        date = datetime.date(int(parts["year"]), number, int(parts["day"]))
    except ValueError:
        return None
    return f"{date}{parts['clock'] or ''}"
