"""Checks on the plain arguments of public functions."""

import secrets
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np

from .errors import DataError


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
    if value < least or not value <= most:
        raise DataError(f"{name} is {value!r}; it must be from {least:g} to {most:g}")
    return float(value)


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        *others, last = map(repr, choices)
        raise DataError(f"{name} is {value!r}; it must be {', '.join(others)} or {last}")
    return value


def switch(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise DataError(f"{name} is {value!r}; it must be True or False")
    return bool(value)


def check_level(level: object) -> float:
    if not isinstance(level, Real) or level <= 0 or not level < 1:
        raise DataError(f"level is {level!r}; it must lie between 0 and 1, as 0.95 does")
    return float(level)
