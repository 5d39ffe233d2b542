"""Labels of states, times and people: in messages, in indexes and in JSON."""

import datetime as dt
import math
import re
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from .._support import DataError
from .limits import MAX_TEXT

if TYPE_CHECKING:
    Index: TypeAlias = pd.Index[Any]
else:
    Index = pd.Index


def plain(label: Any) -> Any:
    """The Python or pandas equivalent of a NumPy scalar, if there is one."""
    if isinstance(label, np.datetime64 | np.timedelta64):
        return _pandas_time(label)
    if isinstance(label, tuple):
        return tuple(map(plain, label))
    return label.item() if isinstance(label, np.generic) else label


def _pandas_time(time: Any) -> Any:
    unit = np.datetime_data(time.dtype)[0]
    # pandas takes no multiples, such as "2D", and nothing finer than nanoseconds.
    time = time.astype(f"{time.dtype.kind}8[{'ns' if unit in ('ps', 'fs', 'as') else unit}]")
    try:
        return pd.Timestamp(time) if time.dtype.kind == "M" else pd.Timedelta(time)
    except (OverflowError, ValueError):  # out of range, or a duration in months or years
        return time


def calendar_unit(value: Any) -> str | None:
    """'years' or 'months' for a NumPy duration in those units, whose lengths vary."""
    if not isinstance(value, np.timedelta64):
        return None
    return {"Y": "years", "M": "months"}.get(np.datetime_data(value.dtype)[0])


def is_number(value: Any) -> bool:
    """Whether this is a real number. Booleans are not."""
    numbers = (int, float, np.integer, np.floating, Fraction, Decimal)
    return isinstance(value, numbers) and not isinstance(value, bool | np.timedelta64)


def is_missing(value: Any) -> bool:
    """Whether this is None, NaN, NaT, NA or blank text."""
    if isinstance(value, str):
        return not value.strip()
    return pd.isna(value) is True


def label_index(labels: Iterable[Any], name: str | None = None) -> Index:
    """An index in which tuples stay single labels."""
    listed = list(labels)
    if listed and isinstance(listed[0], np.datetime64 | np.timedelta64):
        listed = list(map(plain, listed))
    try:
        index: Index = pd.Index(listed, name=name, tupleize_cols=False)
    except (OverflowError, ValueError):  # huge integers in pandas 2, and some NumPy times
        index = pd.Index(listed, dtype=object, name=name, tupleize_cols=False)
    # pandas 2 would give years and months their mean lengths.
    if isinstance(index, pd.TimedeltaIndex) and any(map(calendar_unit, listed)):
        index = pd.Index(listed, dtype=object, name=name)
    return index


def text(label: Any) -> str:
    """A label as a reader would write it."""
    label = plain(label)
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return str(label.date())
    if isinstance(label, pd.Timedelta) and not label.nanoseconds:
        return str(label.to_pytimedelta())
    return f"{label:.12g}" if isinstance(label, float) else str(label)


def quoted(label: Any) -> str:
    """A label in a message: text in quotes, so that stray spaces show."""
    if isinstance(label, int) and label.bit_length() > 4 * MAX_TEXT:  # Python may not print it
        return f"<a number of over {MAX_TEXT:,} digits>"
    shown = repr(str(label)) if isinstance(label, str) else text(label)
    return shown if len(shown) <= MAX_TEXT else f"{shown[:40]}...{shown[-10:]}"


def listing(labels: Sequence[Any] | Index, show: Callable[[Any], str] = text, most: int = 8) -> str:
    """Labels joined by commas, with the middle left out of a long list."""
    if len(labels) <= most:
        return ", ".join(map(show, labels))
    return ", ".join([*map(show, labels[: most - 3]), "...", *map(show, labels[-2:])])


def names(labels: Iterable[Any], most: int = 8) -> str:
    return listing(list(labels), quoted, most)


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """'1 wave', '2 waves'."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def encode_label(label: Any) -> Any:
    """A label as strict JSON: itself, or an object whose one key names its type."""
    label = plain(label)
    if label is None or isinstance(label, str | int):
        return label
    if isinstance(label, float):
        return label if math.isfinite(label) else {"float": repr(label)}
    if isinstance(label, tuple):
        return {"tuple": [encode_label(part) for part in label]}
    if isinstance(label, pd.Timestamp):
        zone = getattr(label.tz, "key", None) or getattr(label.tz, "zone", None)
        return {"timestamp": [label.isoformat(), label.unit, zone]}
    if isinstance(label, dt.datetime):
        return {"datetime": label.isoformat()}
    if isinstance(label, dt.date):
        return {"date": label.isoformat()}
    if isinstance(label, dt.timedelta):
        duration = pd.Timedelta(label)
        return {"timedelta": [int(duration.asm8.view("int64")), duration.unit]}
    if isinstance(label, pd.Period):
        return {"period": [label.ordinal, label.freqstr]}
    if isinstance(label, pd.Interval):
        return {"interval": [encode_label(label.left), encode_label(label.right), label.closed]}
    if isinstance(label, Fraction):
        return {"fraction": str(label)}
    if isinstance(label, Decimal):
        return {"decimal": str(label)}
    if isinstance(label, bytes):
        return {"bytes": label.hex()}
    raise DataError(
        f"the label {label!r} is a {type(label).__name__}, which cannot be saved; "
        "use text, numbers, dates or tuples of them"
    )


def short(value: Any) -> Any:
    """The value, unless it is text too long to hand to pandas as a date or a frequency."""
    if isinstance(value, str) and len(value) > MAX_TEXT:
        raise ValueError(f"{quoted(value)} has over {MAX_TEXT:,} characters")
    return value


def read_fraction(saved: Any) -> Fraction:
    """`Fraction` alone would work out every digit of 1e999999999."""
    if isinstance(saved, str) and (len(saved) > 10_000 or re.search(r"[eE][-+]?[\d_]{4}", saved)):
        raise ValueError(f"{quoted(saved)} has too many digits")
    return Fraction(saved)


def _timestamp(iso: str, unit: Any, zone: str | None) -> pd.Timestamp:
    stamp: pd.Timestamp = pd.Timestamp(short(iso)).as_unit(unit)
    return stamp.tz_convert(short(zone)) if zone else stamp


_DECODERS: dict[str, Callable[[Any], Any]] = {
    "float": float,
    "tuple": lambda parts: tuple(map(decode_label, parts)),
    "timestamp": lambda parts: _timestamp(*parts),
    "datetime": dt.datetime.fromisoformat,
    "date": dt.date.fromisoformat,
    "timedelta": lambda parts: pd.Timedelta(np.timedelta64(*parts)),
    "period": lambda parts: pd.Period(ordinal=parts[0], freq=short(parts[1])),
    "interval": lambda parts: pd.Interval(decode_label(parts[0]), decode_label(parts[1]), parts[2]),
    "fraction": read_fraction,
    "decimal": Decimal,
    "bytes": bytes.fromhex,
}


def decode_label(encoded: Any) -> Any:
    """The inverse of `encode_label`."""
    if encoded is None or isinstance(encoded, str | int | float):
        return encoded
    try:
        ((kind, value),) = encoded.items()
        return _DECODERS[kind](value)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise DataError(f"{quoted(encoded)} is not a saved label") from error


def encode_labels(labels: Iterable[Any]) -> list[Any]:
    return [encode_label(label) for label in labels]


def decode_labels(encoded: Iterable[Any]) -> list[Any]:
    return [decode_label(label) for label in encoded]
