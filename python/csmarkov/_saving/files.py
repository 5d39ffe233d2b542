"""The envelope of a saved file: its format, version and checksum."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._atomic import FilePath, as_path, write_atomically
from .._data import Panel
from .._errors import DataError
from .._problem import Data, check_data
from .._sampler import AgeingSampler
from . import strict_json
from .fits import Fit, panel_fingerprint, read_fit, write_fit
from .settings import Json

_FORMAT = "csmarkov"
_VERSION = 1
_MALFORMED = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


def _checksum(document: Json) -> str:
    canonical = json.dumps(document, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(canonical.encode()).hexdigest()


def save(fit: Any, path: FilePath, panels: bool) -> None:
    target = as_path("path", path)
    document = {"format": _FORMAT, "version": _VERSION, **write_fit(fit, panels)}
    document["sha256"] = _checksum(document)
    lines = (f' "{key}": {json.dumps(value, allow_nan=False)}' for key, value in document.items())
    write_atomically(target, ("{\n" + ",\n".join(lines) + "\n}\n").encode())


def _check_host_entries(document: Json) -> None:
    """Refuse what C++ refuses, though Python would convert it or has no use for it."""
    names, is_ageing = document["state_names"], document["kind"] == "ageing"
    if type(names) is not list or list(map(type, names)) != [str] * len(document["states"]):
        raise ValueError("state_names must be a list with a text for each state")
    axes = {"lower_bounds": 1, "transitions": 3, "initials": 2}
    for key, count in (axes if is_ageing else {"transition": 2, "initial": 1}).items():
        table = np.array(document[key], dtype=object)
        if table.ndim != count or not set(map(type, table.flat)) <= {int, float}:
            raise ValueError(f"{key} is not a rectangular array of numbers with {count} axes")
    if is_ageing:
        AgeingSampler(*(document[key] for key in axes))


def _read_document(path: Path) -> Json:
    if path.exists() and not path.is_file():
        raise DataError(f"{path} is not a regular file")
    try:
        document = strict_json.parse(path.read_bytes())
    except (RecursionError, ValueError) as error:
        raise DataError(f"{path} is damaged or is not a saved model: {error}") from None
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise DataError(f"{path} is not a model saved by csmarkov")
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise DataError(f"{path} is damaged: its version is {version!r}")
    if version > _VERSION:
        raise DataError(
            f"{path} has format version {version}, which is newer than this csmarkov reads "
            f"({_VERSION}); upgrade csmarkov"
        )
    if "sha256" in document and document.pop("sha256") != _checksum(document):
        raise DataError(
            f"{path} is damaged: its content does not match its checksum. If you edited it on "
            'purpose, remove its last entry, "sha256"'
        )
    try:
        if document["kind"] in ("csm", "ageing"):
            _check_host_entries(document)
    except _MALFORMED as error:
        reason = f"{error} is missing" if isinstance(error, KeyError) else error
        raise DataError(f"{path} is damaged: {reason}") from error
    return document


def _attach(fit: Fit, data: Sequence[Data], path: Path) -> None:
    offered = {panel_fingerprint(item): item for item in data if isinstance(item, Panel)}
    fit._data = tuple(offered.get(x, x) if isinstance(x, str) else x for x in fit._data)
    if any(item not in fit.data for item in data):
        raise DataError(f"`data` differs from what {path} was fitted to: {fit._data_description}")


def load(path: FilePath, *, data: Data | Sequence[Data] | None = None) -> Fit:
    """Read a fit that `save` wrote, in this or any earlier release.

    Parameters
    ----------
    path
        The JSON file.
    data
        The panel or panels of the fit, if they were not saved with it. Only new intervals and plots
        of the observations need them.
    """
    source = as_path("path", path)
    document = _read_document(source)
    try:
        fit = read_fit(document)
    except _MALFORMED as error:
        reason = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise DataError(f"{source} is damaged: {reason}") from error
    if data is not None:
        _attach(fit, check_data(data if isinstance(data, list | tuple) else [data]), source)
    return fit
