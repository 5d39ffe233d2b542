"""Errors, arguments, reports and files: what every other layer uses."""

from .arguments import check_level, one_of, real_number, seed_or_fresh, switch, whole_number
from .atomic import FilePath, as_path, write_atomically
from .errors import (
    ConvergenceWarning,
    CSMarkovWarning,
    DataError,
    DataWarning,
    IdentificationWarning,
    Unavailable,
    held_warnings,
    warn,
)
from .extras import extra
from .fingerprint import fingerprint
from .progress import LongFitNotice, Report, progress_bar
from .questions import Answer, as_arguments, asked, question
from .reports import Noted, Reported, Result, Summary, make_summary

__version__ = "0.2.0"
