"""Libraries that only some users need."""

import importlib
from typing import Any


def extra(module: str, name: str, purpose: str) -> Any:
    """The module, or an error with the command that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise ImportError(
            f"{purpose} needs {package}: run 'pip install {package}' (it is in the {name!r} "
            "extra of csmarkov)"
        ) from None
