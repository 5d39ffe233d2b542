"""The length of a step: read from what a user gave, or inferred from the gaps between times."""

import datetime as dt
import math
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from .._support import DataError
from .arrays import Array
from .labels import calendar_unit, counted, is_number, plain, quoted
from .limits import MAX_TEXT

SECOND = 10**6
DAY = 86_400 * SECOND
YEAR = 31_557_600 * SECOND
_MONTHS = {"year": 12, "quarter": 3, "month": 1}
_MICROSECONDS = {
    "week": 7 * DAY,
    "day": DAY,
    "hour": 3600 * SECOND,
    "minute": 60 * SECOND,
    "second": SECOND,
    "microsecond": 1,
}
_SPELLINGS = {
    "year": r"(y|a)[se]?(-\w{3})?|year(s|ly)?|annual",
    "quarter": r"q[se]?(-\w{3})?|quarter(s|ly)?",
    "month": r"m[se]?|month(s|ly)?",
    "week": r"w(-\w{3})?|week(s|ly)?",
    "day": r"d|days?|daily",
    "hour": r"h|hour(s|ly)?",
    "minute": r"min|minutes?",
    "second": r"s|seconds?",
    "microsecond": r"us|microseconds?",
}
# An inferred step divides the smallest gap into at most this many parts.
_MOST_PARTS = 1000
_SHORTEST, _LONGEST = Fraction(1, 2**62), 2**62


class Step(NamedTuple):
    """A length of time: a bare number, calendar months, or elapsed microseconds."""

    amount: Fraction
    unit: Literal["number", "months", "microseconds"]

    def describe(self) -> str:
        if self.unit == "number":
            decimal = f"{float(self.amount):.12g}"
            return decimal if Fraction(decimal) == self.amount else str(self.amount)
        units = _MONTHS if self.unit == "months" else _MICROSECONDS
        name = next(name for name, length in units.items() if self.amount % length == 0)
        if name == "quarter" and self.amount > units[name]:
            name = "month"  # nobody calls six months two quarters
        return counted(self.amount // units[name], name).replace(",", "")


def storable_step(step: Any) -> Any:
    """The step as given, except that a pandas offset or NumPy's months and years become text."""
    if isinstance(step, pd.offsets.BaseOffset) or calendar_unit(plain(step)):
        return read_step(step).describe()
    return plain(step)


def read_step(given: Any) -> Step:
    step = _read(plain(given))
    if step is None or not _SHORTEST < step.amount < _LONGEST:
        raise DataError(
            f"step is {quoted(given)}; it must be a positive number or, for dates, a length of "
            "time such as '1 year', '6 months' or '2 weeks'"
        )
    return step


def _read(step: Any) -> Step | None:
    if isinstance(step, str | Decimal) and len(str(step)) > MAX_TEXT:
        return None
    if is_number(step):
        usable = not (isinstance(step, Decimal) and step.is_nan()) and _SHORTEST < step < _LONGEST
        return Step(simplest_fraction(step), "number") if usable else None
    if isinstance(step, dt.timedelta):
        return Step(Fraction(step // dt.timedelta(microseconds=1)), "microseconds")
    if unit := calendar_unit(step):
        return _read(f"{step.astype(np.int64)} {unit}")
    if type(step) is pd.DateOffset and len(step.kwds) == 1:
        ((unit, amount),) = step.kwds.items()
        return _read(f"{amount * step.n} {unit}")
    if isinstance(step, pd.offsets.BaseOffset):
        return _read(step.freqstr)
    if not isinstance(step, str) or step.endswith("ms"):  # milliseconds, where "MS" is months
        return None
    match = re.fullmatch(r"(\d+/[1-9]\d*|\d*\.?\d+)?\s*(\D*)", step.strip().lower())
    if match is None:
        return None
    amount = Fraction(match[1] or 1)
    if match[1] and not match[2]:
        return Step(amount, "number")
    for name, spelling in _SPELLINGS.items():
        if re.fullmatch(spelling, match[2]):
            amount *= (_MONTHS | _MICROSECONDS)[name]
            if amount.denominator == 1:
                return Step(amount, "months" if name in _MONTHS else "microseconds")
    return None


def simplest_fraction(value: Any, tolerance: float | None = None) -> Fraction:
    """The fraction a float stands for: 1/12 for 0.08333333333333333."""
    exact = Fraction(value)
    if tolerance is None:
        tolerance = 4 * math.ulp(float(value))
    for digits in range(10):
        simple = exact.limit_denominator(10**digits)
        if abs(simple - exact) <= tolerance:
            return simple
    return exact


def common_step(points: Array) -> Fraction | None:
    """The greatest common divisor of the gaps between sorted, distinct points, if they have one."""
    if points.dtype.kind == "i":
        return Fraction(int(np.gcd.reduce(np.diff(points))))
    offsets = points - points[0]
    span, noise = float(offsets[-1]), 16 * math.ulp(float(np.abs(points).max()))
    gaps = np.diff(points)
    gaps = gaps[gaps > noise]
    if gaps.size == 0:
        return Fraction(1)
    for parts in range(1, _MOST_PARTS + 1):
        steps = round(span / float(gaps.min()) * parts)
        tolerance = noise + 1e-8 * span / steps
        misfit = np.abs(offsets - np.rint(offsets / span * steps) * (span / steps))
        if misfit.max() <= tolerance:
            return simplest_fraction(span / steps, tolerance / steps)
    return None
