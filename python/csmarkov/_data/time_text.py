"""The grammar of times written as text: what one label means."""

import datetime as dt
import re
import unicodedata
from functools import lru_cache

import pandas as pd

YEAR_RANGE = re.compile(r"(\d{4})(\s*[-/\u2013]\s*)(\d{4}|\d{2})")
NUMBERED = re.compile(r"([^\W\d]\D*)(\d{1,9})")
COUNTED = re.compile(r"(wave|round|visit|year|week|day|month|time|[twxy])[ _.]?(\d{1,9})", re.I)
ISO_DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d\d?([ T].*)?")
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR = r"(?P<year>(?:1[5-9]|2[01])\d\d)"
_MONTH = rf"(?P<month>{'|'.join(MONTHS)})[a-z]*\.?"
_CLOCK = r"(?P<clock>[ T]\d{1,2}:\d\d.*)?"
#: Without its century: "jan00", "Jul.93".
SHORT_MONTH = re.compile(rf"{_MONTH}[-_ ]?(?P<year>\d\d)", re.I)
SHORT_DATE = re.compile(r"\d\d?([-/.])(\d\d?|[A-Za-z]{3})\1\d\d")
EITHER_ORDER = re.compile(rf"(?P<day>\d\d?)[-/](?P<month>\d\d?)[-/]{_YEAR}{_CLOCK}")
PART_OF_YEAR = re.compile(
    rf"(?<![a-z])({_MONTH}|[qhs][1-4]|spring|summer|autumn|fall|winter)(?![a-z])", re.I
)
_PERIODS = [
    r"(?P<year>\d{4})[-/ ]*q(?P<quarter>[1-4])",
    r"q(?P<quarter>[1-4])[-/ ]*(?P<year>\d{4})",
    r"(?P<year>\d{4})(?:[-/]|[- ]?m)(?P<month>0?[1-9]|1[0-2])",
    r"(?P<month>0?[1-9]|1[0-2])[-/](?P<year>\d{4})",
    rf"{_MONTH}[-/ ]*(?P<year>\d{{4}})",
    rf"(?P<year>\d{{4}})[-/ ]*{_MONTH}",
]
_DATES = [
    rf"{_YEAR}[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?){_CLOCK}",
    rf"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?{_YEAR}{_CLOCK}",
    rf"(?P<day>\d\d?)(?:st|nd|rd|th)?[- ]?{_MONTH}[- ]?{_YEAR}{_CLOCK}",
    rf"{_MONTH} (?P<day>\d\d?)(?:st|nd|rd|th)?,? {_YEAR}{_CLOCK}",
    rf"{_YEAR} {_MONTH} (?P<day>\d\d?){_CLOCK}",
    EITHER_ORDER.pattern,
]
_FOOTNOTES = re.compile(
    r"(?<=\S)( ?([\[(](notes? ?[\w, ]+|[bepr]|provisional|revised)[\])]|\[\d+\]|[*†‡¹²³⁴⁵⁶⁷⁸⁹⁰]))"
    r"{1,4}$|(?<=^\d{4}) ?[epr]$"
)
_REMARKS = re.compile(r"(?<=\S)( ?(\[[\w ,]+\]|\([\w .]+\)|[*†‡])){1,4}$|(?<=^\d{4}) ?[a-z]$")
_LONGEST = 60


def without_marks(labels: list[str]) -> list[str]:
    """Drop footnote marks; and remarks, as in "2019 (spring)", unless they are part of the time."""
    full = [x if len(x) > _LONGEST else _FOOTNOTES.sub("", x) for x in labels]
    cut = [x if len(x) > _LONGEST else _REMARKS.sub("", x) for x in full]
    parts = {PART_OF_YEAR.search(x, len(y)) for x, y in zip(full, cut, strict=True)}
    is_lossy = len(set(cut)) < len(set(full)) or len({x[0].lower() for x in parts if x}) > 1
    return [unicodedata.normalize("NFKC", label) for label in (full if is_lossy else cut)]


def year_range(label: str) -> tuple[int, int] | None:
    """The first and last year of a label such as "2011/12" or "1999-2002"."""
    match = YEAR_RANGE.fullmatch(label)
    if match is None:
        return None
    first, last = int(match[1]), int(match[3])
    if len(match[3]) == 2:
        last = first + (last - first) % 100
    return (first, last) if 0 < last - first <= 10 else None


def month_number(text: str) -> int:
    return int(text) if text.isdecimal() else MONTHS.index(text[:3].lower()) + 1


def _parts(patterns: list[str], label: str) -> dict[str, str]:
    found = next(filter(None, (re.fullmatch(pattern, label, re.I) for pattern in patterns)), None)
    return found.groupdict() if found else {}


def period(label: str) -> pd.Period | None:
    """A quarter or a month."""
    if not (parts := _parts(_PERIODS, re.sub(r"[(\[](\w+)[)\]]$", r"\1", label))):
        return None
    month = month_number(parts["month"]) if "month" in parts else 3 * int(parts["quarter"])
    found = pd.Period(year=int(parts["year"]), month=month, freq="M")
    return found if "month" in parts else found.asfreq("Q")


def iso_date(label: str, date_order: str = "dmy") -> str | None:
    """A date in ISO form, and a week such as "2020-W05" as its Monday."""
    try:
        if week := re.fullmatch(rf"{_YEAR}-?W(\d\d)", label):
            return str(dt.date.fromisocalendar(int(week[1]), int(week[2]), 1))
        if not (parts := _parts(_DATES, label)):
            return label if ISO_DATE.fullmatch(label) else None
        if date_order == "mdy" and EITHER_ORDER.fullmatch(label):
            parts.update(day=parts["month"], month=parts["day"])
        date = dt.date(int(parts["year"]), month_number(parts["month"]), int(parts["day"]))
    except ValueError:
        return None
    return f"{date}{parts['clock'] or ''}"


def fractional_year(label: str) -> float | None:
    """The start of a half or a season of a year. Winter could be at either end."""
    starts = {"[hs]1": 0, "[hs]2": 0.5, "spring": 0.25, "summer": 0.5, "autumn|fall": 0.75}
    if year := re.search(_YEAR, label):
        rest = label.replace(year[0], "").strip("-_/ ()[]").lower()
        return next((int(year[0]) + x for y, x in starts.items() if re.fullmatch(y, rest)), None)
    return None


@lru_cache(maxsize=4096)
def is_calendar_time(text: str) -> bool:
    """Whether the text is a year, a part of one or a date, and so hardly anything else."""
    if len(text) > _LONGEST:
        return False
    (text,) = without_marks([text])
    if not re.search(_YEAR, text):
        return bool(SHORT_DATE.fullmatch(text) or SHORT_MONTH.fullmatch(text))
    is_year = re.fullmatch(rf"{_YEAR}(\.0+)?", text) or fractional_year(text)
    return bool(
        is_year or year_range(text) or _parts(_DATES, text) or iso_date(text) or period(text)
    )


def is_wave_label(text: str) -> bool:
    """Whether the text is a time in the calendar, or a counted one: "wave 3", "6 months"."""
    (plain,) = without_marks([text])
    is_length = re.fullmatch(r"\d{1,6} ?(day|week|month|year)s?", plain, re.IGNORECASE)
    return is_calendar_time(text) or bool(COUNTED.fullmatch(plain) or is_length)
