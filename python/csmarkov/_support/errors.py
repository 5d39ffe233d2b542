"""The package's error and warnings."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_PACKAGE = str(Path(__file__).parents[1])
_HELD: ContextVar[list[str] | None] = ContextVar("held", default=None)


class DataError(ValueError):
    """Bad input. The message names the cause and the place."""


class Unavailable(DataError, AttributeError):
    """A facility that has no meaning for this result, so that `hasattr` denies it too."""


class CSMarkovWarning(UserWarning):
    """The base of all the package's warnings, to filter them at once."""


class DataWarning(CSMarkovWarning):
    """The input was usable, but something in it was guessed, merged or left out."""


class IdentificationWarning(CSMarkovWarning):
    """The data do not determine the result."""


class ConvergenceWarning(CSMarkovWarning):
    """The optimiser may not have reached the best fit."""


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect this thread's warnings in place of giving them, while a reading is only tried."""
    held: list[str] = []
    token = _HELD.set(held)
    try:
        yield held
    finally:
        _HELD.reset(token)


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the first caller outside the package."""
    if (held := _HELD.get()) is not None:
        held.append(message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
