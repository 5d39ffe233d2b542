"""Finds NLopt for the extension, which links none so that one wheel runs everywhere."""

import os
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from .._core import load_nlopt, nlopt_source

_SYSTEM_NAMES = "libnlopt.so.1 libnlopt.so.0 libnlopt.dylib /opt/homebrew/lib/libnlopt.dylib"


def _candidates() -> Iterator[tuple[str, str]]:
    # The system's comes first: its SLSQP is several times faster than the wheel's.
    for name in _SYSTEM_NAMES.split():
        yield name, "system"
    package = find_spec("nlopt")
    if package is not None and package.origin is not None:
        for library in sorted(Path(package.origin).parent.glob("_nlopt*.so")):
            yield str(library), "wheel"


def open_nlopt() -> None:
    """Open NLopt unless it is open. CSMARKOV_NLOPT=system or wheel allows only that one."""
    if nlopt_source():
        return
    wanted = os.environ.get("CSMARKOV_NLOPT", "")
    for path, source in _candidates():
        if wanted in ("", source):
            load_nlopt(path, source)
        if nlopt_source():
            return
    raise ImportError(
        "csmarkov needs NLopt 2.7 or later and found none"
        + (f" with CSMARKOV_NLOPT={wanted!r}, which may be 'system' or 'wheel'" if wanted else "")
        + ": run `pip install nlopt`, or install the system's libnlopt"
    )
