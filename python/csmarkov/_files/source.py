"""The bytes of a local file or an open file object, refused early unless they can be a table."""

import os
import re
from typing import IO, TypeAlias

from .._support import DataError

PathOrFile: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes]

ZIP_SIGNATURE = b"PK\x03\x04"
_CHUNK = 1 << 22
_URL = re.compile(r"\s*[a-z][a-z0-9+.-]+://", re.IGNORECASE)
_SAVE_AS = "save the table as CSV or .xlsx"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": f"an old (.xls) or password-protected workbook; {_SAVE_AS}",
    b"\x1f\x8b": "compressed; unpack it, or pass gzip.open(path)",
    b"\xfd7zXZ": "compressed; unpack it, or pass lzma.open(path)",
    b"%PDF": f"a PDF document; {_SAVE_AS}",
    b"PAR1\x15": "in Parquet format; load it with pandas.read_parquet and use from_frame",
    b"<stata_dta>": "in Stata format; load it with pandas.read_stata and use from_frame",
    b"$FL2": "in SPSS format; load it with pandas.read_spss and use from_frame",
}


def name_of(file: PathOrFile) -> str:
    """What messages call the file."""
    name = file if isinstance(file, str | os.PathLike) else getattr(file, "name", None)
    return os.path.basename(name) if isinstance(name, str | os.PathLike) else ""


def load(file: PathOrFile) -> bytes | str:
    """Everything in the file. An open file is read from where it stands, and left open."""
    if isinstance(file, str | os.PathLike):
        path = os.fspath(file)
        if _URL.match(path):
            raise DataError(
                "this is a URL, and only local files are read; download it and pass its path"
            )
        path = os.path.expanduser(path)
        if os.path.isdir(path):
            raise DataError("this is a folder; name a file in it")
        with open(path, "rb") as stream:
            return _load_bytes(stream, stream.read(_CHUNK))
    if not hasattr(file, "read"):
        raise DataError(
            f"expected a path or an open file, not a {type(file).__name__}; for a table in "
            "memory use CrossSections.from_frame or Panel.from_frame"
        )
    try:
        start = file.read(_CHUNK)
        if isinstance(start, str):
            return start + str(file.read())
    except UnicodeError as error:
        raise DataError(
            f"the open file cannot be decoded ({error}); pass its path, or open it with mode 'rb'"
        ) from None
    return _load_bytes(file, start)  # type: ignore[arg-type]


def _load_bytes(stream: IO[bytes], chunk: bytes) -> bytes:
    if chunk.startswith(ZIP_SIGNATURE):
        return chunk + stream.read()
    for signature, advice in _OTHER_FORMATS.items():
        if chunk.startswith(signature):
            raise DataError(f"the file is {advice}")
    chunks = []
    while chunk:
        # Checked as we go, so that gigabytes of nothing are never loaded.
        if b"\0" in chunk and b"\0" * 512 in chunk:
            raise DataError(f"the file is binary or damaged: it has a run of zeros; {_SAVE_AS}")
        chunks.append(chunk)
        chunk = stream.read(_CHUNK)
    return b"".join(chunks)
