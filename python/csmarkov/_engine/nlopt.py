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
    """Open NLopt if there is one. CSMARKOV_NLOPT=system or wheel insists; none opens none."""
    if nlopt_source():
        return
    wanted = os.environ.get("CSMARKOV_NLOPT", "")
    for path, source in _candidates():
        if wanted in ("", source):
            load_nlopt(path, source)
        if nlopt_source():
            return
    if wanted not in ("", "none"):
        require_nlopt("csmarkov")


def require_nlopt(purpose: str) -> None:
    """Refuse `purpose` if no NLopt is open, and say how to get one."""
    if nlopt_source():
        return
    wanted = os.environ.get("CSMARKOV_NLOPT")
    setting = f" with CSMARKOV_NLOPT={wanted!r}, which may be 'system', 'wheel' or 'none'"
    raise ImportError(
        f"{purpose} needs NLopt 2.7 or later and found none{setting if wanted else ''}: install "
        "the system's (`apt-get install libnlopt0`, `brew install nlopt`) or, on Linux, run "
        "`pip install nlopt`; then start Python again"
    )
