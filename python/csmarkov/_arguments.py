"""Checks on the plain arguments of public functions."""

import secrets
from collections.abc import Collection
from numbers import Integral, Real

from ._errors import DataError

_MAX_RESULT_ENTRIES = 10**8


def whole_number(name: str, value: object, least: int, most: int) -> int:
    """`value` as an int, if it is a whole number within the bounds."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise DataError(f"{name} is {value!r}; it must be a whole number")
    if not least <= int(value) <= most:
        raise DataError(f"{name} is {value}; it must be from {least:,} to {most:,}")
    return int(value)


def seed_or_fresh(seed: object) -> int:
    """A 64-bit seed: the one given, or for None an unpredictable one."""
    return secrets.randbits(64) if seed is None else whole_number("seed", seed, 0, 2**64 - 1)


def real_number(name: str, value: object, least: float, most: float) -> float:
    """`value` as a float, if it is a number within the bounds."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise DataError(f"{name} is {value!r}; it must be a number")
    if not least <= float(value) <= most:
        raise DataError(f"{name} is {value!r}; it must be from {least:g} to {most:g}")
    return float(value)


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        *others, last = map(repr, choices)
        raise DataError(f"{name} is {value!r}; it must be {', '.join(others)} or {last}")
    return value


def check_result_size(entries: int) -> None:
    """Refuse a request before its result is allocated."""
    if entries > _MAX_RESULT_ENTRIES:
        raise DataError(f"the result would pass {_MAX_RESULT_ENTRIES:,} entries, the limit")
