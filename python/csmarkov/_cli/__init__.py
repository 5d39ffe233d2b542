"""The command line: a thin layer over the library."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from .._support import DataError
from .inputs import refuse_idle_flags
from .outputs import check_destinations
from .parser import make_parser
from .wording import in_flags

_FAILED, _INTERRUPTED, _CLOSED_PIPE = 1, 130, 141


def _tell(kind: str, message: object) -> None:
    print(f"csmarkov: {kind}: {in_flags(str(message))}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    options = make_parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: _tell("warning", message)
            refuse_idle_flags(options)
            check_destinations(options)
            code: int = options.run(options)
            sys.stdout.flush()
        return code
    except BrokenPipeError:
        # Python flushes once more on its way out, and would complain of the same pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _CLOSED_PIPE
    except KeyboardInterrupt:
        print("csmarkov: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except OSError as error:
        _tell("error", f"{error.filename}: {error.strerror}" if error.filename else error)
    except (DataError, ImportError) as error:
        _tell("error", error)
    except MemoryError:
        _tell("error", "there is not enough memory")
    return _FAILED
