"""What a column holds, judged by a sample of its cells."""

import re
from collections.abc import Iterable

from .._data.ages import band_in, is_all_ages
from .._data.roles import plays
from .._data.spelling import is_total, key
from .._data.time_text import is_calendar_time
from .cells import Field, is_unique
from .numbers import has_number, is_no_value, is_time
from .sheet import UNCALCULATED

_SEX = re.compile(r"(all )?((wo)?men|(fe)?males?|boys|girls|persons|adults)|both sexes|total")
# A column called "State" often has these. Any two among a few labels are enough.
_PLACES = re.compile(
    "alabama|alaska|arizona|california|colorado|florida|georgia|illinois|iowa|kansas|kentucky"
    "|maine|maryland|michigan|minnesota|missouri|nevada|new (jersey|mexico|york|south wales)"
    "|(north|south) (carolina|dakota)|ohio|oregon|pennsylvania|tennessee|texas|utah|vermont"
    "|virginia|washington|wisconsin|queensland|victoria|tasmania|bavaria|bayern|berlin|kerala"
    "|punjab|nsw|qld|vic|az|ca|fl|ga|il|mi|nc|nj|ny|oh|pa|tx|ut|va|wa"
)
_MOST_CODES = 30
_PROSE_LETTERS = 150


def _values(field: Field) -> list[str]:
    return [text for text in field.sample if not is_no_value(text) and not is_total(text)]


def holds_numbers(field: Field) -> bool:
    """Whether at least half of the cells that have a value are numbers."""
    if not (texts := _values(field)):
        return not any(map(is_total, field.sample))
    return 2 * sum(has_number(x.lstrip("<")) or x == UNCALCULATED for x in texts) >= len(texts)


def holds_times(field: Field, *, calendar: bool = False) -> bool:
    texts = _values(field)
    return 2 * sum(map(is_calendar_time if calendar else is_time, texts)) > len(texts)


def holds_codes(field: Field) -> bool:
    """Whether it has a few labels or small whole numbers, and some recur."""
    texts = _values(field)
    are_labels = all(re.fullmatch(r"-?\d\d?(\.0)?", x) or not has_number(x) for x in texts)
    return are_labels and 1 < len(texts) <= min(_MOST_CODES, len(field) - 1)


def holds_frequencies(field: Field) -> bool:
    """Whether it has whole numbers, of which some are over 1."""
    texts = [text.removesuffix(".0") for text in field.sample]
    return all(map(str.isdecimal, texts)) and not {"0", "1"}.issuperset(texts)


def holds_places(field: Field) -> bool:
    texts = _values(field)
    found = sum(_PLACES.fullmatch(key(text)) is not None for text in texts)
    return plays(field.name, "place") or (6 * found > len(texts) and (found > 1 or len(texts) == 1))


def are_sexes(texts: Iterable[str]) -> bool:
    return all(_SEX.fullmatch(key(text)) for text in texts)


def are_ages(field: Field) -> bool:
    """Whether the labels are ages, and some say so by being more than a number."""
    texts = [text for text in field.sample if not is_all_ages(text)]
    return len(texts) > 1 and all(map(band_in, texts)) and not all(map(has_number, texts))


def is_background(field: Field) -> bool:
    """Whether it says who or where people are, or describes a number, and so is seldom a state."""
    roles = ("sex", "birth", "origin", "age", "id", "unit", "attribute", "row number")
    is_named = plays(field.name, *roles) and not field.name.startswith("column ")
    is_named |= key(field.name) in ("name", "weight")
    is_prose = 2 * sum(len(text) > _PROSE_LETTERS for text in field.sample) > len(field.sample)
    return is_named or is_prose or holds_places(field) or are_sexes(field.sample)


def counts_up(field: Field) -> bool:
    """Whether it is 1, 2, 3 and so on."""
    return len(field) > 1 and all(field[x] == str(x + 1) for x in range(min(len(field), 100)))


def numbers_rows(field: Field) -> bool:
    """Whether it has no name, or one such as "index", and a whole number for each row."""
    is_index = plays(field.name, "row number") and all(map(str.isdecimal, field.sample))
    return is_index and not holds_times(field, calendar=True) and is_unique([field])


def varying(fields: list[Field]) -> list[Field]:
    """The fields with more than one label, or all if there is none."""
    return [x for x in fields if len(x.sample) > 1 or len(x.texts) > 1] or fields
