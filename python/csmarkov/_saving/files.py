"""The envelope of a saved file: its format, version and checksum."""

import hashlib
import json
from pathlib import Path

from .._support import DataError, FilePath, as_path, write_atomically
from . import strict_json
from .format_1 import Json

_FORMAT = "csmarkov"
_VERSION = 2
MALFORMED = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


def _checksum(document: Json) -> str:
    canonical = json.dumps(document, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(canonical.encode()).hexdigest()


def write_document(path: FilePath, body: Json, version: int) -> None:
    target = as_path("path", path)
    document = {"format": _FORMAT, "version": version, **body}
    document["sha256"] = _checksum(document)
    lines = (f' "{key}": {json.dumps(value, allow_nan=False)}' for key, value in document.items())
    write_atomically(target, ("{\n" + ",\n".join(lines) + "\n}\n").encode())


def read_document(path: Path) -> Json:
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
    return document
