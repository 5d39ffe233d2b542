"""Ages and bands of ages, in completed years."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from .._support import DataError
from .arrays import Array
from .labels import is_number, names, plain, quoted
from .limits import MAX_AGE
from .spelling import bare, is_total

_FORMS = [
    r"(?P<low>\d+) ?(?:-|\u2013|\u2014|to|\.\.) ?(?P<high>\d+)",
    r"(?P<low>\d+) ?(?:-|to) ?(?:under|<) ?(?P<below>\d+)",
    r"(?P<low>\d+) ?(?:\+|plus|(?:and|or|&) (?:over|older|above|more|up))",
    r"(?:>=|\u2265) ?(?P<low>\d+)",
    r"(?:>|over) ?(?P<above>\d+)",
    r"(?:<|under|below|less than) ?(?P<below>\d+)",
    r"(?:<=|\u2264|up to) ?(?P<high>\d+)",
    r"(?P<high>\d+) (?:and|or) (?:under|younger|less)",
]
# Those of Destatis and SDMX, and the spelling that the band is given.
_SPELLINGS = {
    r"unter 1 Jahr|Y_LT1": "0",
    r"(?:unter |Y_LT)(\d+)(?: Jahren?)?": r"under \1",
    r"(\d+)(?:-Jährige| Jahre?|\.0)": r"\1",
    r"Y(\d+)": r"\1",
    r"Y(\d+)[-T](\d+)(?:: .*)?": r"\1-\2",
    r"(\d+) bis (\d+)(?: Jahre)?": r"\1-\2",
    r"(\d+) bis unter (\d+)(?: Jahre)?": r"\1 to under \2",
    r"(\d+)(?: Jahre)? und (?:mehr|älter)": r"\1+",
    r"Y_GE(\d+)(?:: .*)?": r"\1+",
}
# An upper end this high means none. Taken at its word, it would make a cohort for every year.
_NO_END = 100_000


@dataclass(frozen=True)
class AgeBand:
    """The ages from `low` to `high`, both included. `high` is None in an open band."""

    label: Any
    low: int
    high: int | None

    def covers(self, other: "AgeBand") -> bool:
        return self.low <= other.low and other._top <= self._top

    def overlaps(self, other: "AgeBand") -> bool:
        return self.low <= other._top and other.low <= self._top

    @property
    def _top(self) -> float:
        return math.inf if self.high is None else self.high


def read_band(label: Any) -> AgeBand:
    """A band from 40, "16-24", "75+", "under 16", (16, 24) or a pandas Interval."""
    label = plain(label)
    try:
        band = _read(label)
    except (ArithmeticError, TypeError, ValueError):
        band = None
    if band is None or not 0 <= band.low <= min(band._top, MAX_AGE):
        raise DataError(
            f"{quoted(label)} is not an age from 0 to {MAX_AGE} or a band such as '16-24' or '75+'"
        )
    return band if band._top < _NO_END else AgeBand(band.label, band.low, None)


def band_in(text: str) -> AgeBand | None:
    """The band, if the text is one."""
    try:
        return read_band(text)
    except DataError:
        return None


def is_all_ages(label: Any) -> bool:
    """Whether a label among ages is their total, as "All men" is."""
    return is_total(label) or str(label).casefold().startswith("all ")


def _read(label: Any) -> AgeBand | None:
    if is_number(label):
        if not 0 <= label < MAX_AGE + 1:  # before rounding, which writes out every digit
            return None
        return AgeBand(math.floor(label), math.floor(label), math.floor(label))
    if isinstance(label, tuple | list):
        low, high = label
        return _read(f"{low}+" if high is None else f"{low}-{high}")
    if isinstance(label, pd.Interval):
        low = max(label.left, -1)
        low = max(0, math.ceil(low) if label.closed_left else math.floor(low) + 1)
        if math.isinf(label.right):
            return AgeBand(label, low, None)
        high = math.floor(label.right) if label.closed_right else math.ceil(label.right) - 1
        return AgeBand(label, low, high)
    if not isinstance(label, str):
        return None
    label = bare(label.strip())
    for spelling, plainly in _SPELLINGS.items():
        if match := re.fullmatch(spelling, label, re.IGNORECASE):
            label = match.expand(plainly)
            break
    words = " ".join(re.sub(r"aged?|years?|yrs?|\bold\b", " ", label.lower()).split())
    for form in _FORMS:
        if match := re.fullmatch(form, words):
            ends = {name: int(age) for name, age in match.groupdict().items()}
            low = ends.get("low", ends.get("above", -1) + 1)
            high = ends["below"] - 1 if "below" in ends else ends.get("high")
            return AgeBand(label, low, high)
    return _read(float(words))


def read_bands(labels: Sequence[Any]) -> tuple[tuple[AgeBand, ...], Array]:
    """The distinct bands, youngest first, and the place of each label among them."""
    read = [read_band(label) for label in labels]
    distinct = {(band.low, band._top): band for band in reversed(read)}
    places = {ends: place for place, ends in enumerate(sorted(distinct))}
    bands = tuple(distinct[ends] for ends in places)
    for younger, older in pairwise(bands):
        if younger.overlaps(older):
            raise DataError(
                f"the age bands {quoted(younger.label)} and {quoted(older.label)} overlap; "
                "keep bands that count each person once"
            )
    return bands, np.array([places[band.low, band._top] for band in read], dtype=np.intp)


def members(group: AgeBand, bands: Sequence[AgeBand]) -> list[int]:
    """The bands that make up a wider one."""
    inside = [place for place, band in enumerate(bands) if group.overlaps(band)]
    if not inside:
        raise DataError(
            f"the data have no ages in {quoted(group.label)}; their ages are "
            f"{names(band.label for band in bands)}"
        )
    for place in inside:
        if not group.covers(bands[place]):
            raise DataError(
                f"{quoted(group.label)} would split the data's band {quoted(bands[place].label)}"
            )
    return inside
