"""Errors, arguments, reports and files: what every other layer uses."""

from .arguments import check_level, one_of, real_number, seed_or_fresh, whole_number
from .atomic import FilePath, as_path, write_atomically
from .errors import (
    ConvergenceWarning,
    CSMarkovWarning,
    DataError,
    DataWarning,
    IdentificationWarning,
    Unavailable,
    warn,
)
from .fingerprint import fingerprint
from .progress import Report, progress_bar
from .reports import Noted, Reported, Result, Summary, make_summary

__version__ = "0.2.0"
