"""The package's error and warnings."""

import sys
import warnings
from pathlib import Path

_PACKAGE = str(Path(__file__).parent)


class DataError(ValueError):
    """Bad input. The message names the cause and the place."""


class DataWarning(UserWarning):
    """The input was usable, but something in it was guessed, merged or left out."""


class IdentificationWarning(UserWarning):
    """The data do not determine the result."""


class ConvergenceWarning(UserWarning):
    """The optimiser may not have reached the best fit."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the first caller outside the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
