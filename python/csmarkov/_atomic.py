"""Writes a file whole, or not at all."""

import os
import secrets
import shutil
from pathlib import Path

from ._errors import DataError

FilePath = str | os.PathLike[str]


def as_path(name: str, path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise DataError(f"{name} is {path!r}; it must be the path of a file")
    return Path(path).expanduser()


def write_atomically(path: Path, content: bytes) -> None:
    """A failure, or a crash, leaves any earlier file as it was. Links are followed."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise DataError(f"cannot write {path}: it exists and is not a regular file")
    draft = target.with_name(f".csmarkov-{secrets.token_hex(6)}")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        if draft.exists():
            draft.unlink()
