"""Writes a file whole, or not at all."""

import os
import secrets
from contextlib import suppress
from pathlib import Path

from .errors import DataError

FilePath = str | os.PathLike[str]
_ACL = "system.posix_acl_access"


def as_path(name: str, path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise DataError(f"{name} is {path!r}; it must be the path of a file")
    return Path(path).expanduser()


def _copy_access(target: Path, draft: int) -> None:
    """Give the draft the target's owner, group and permissions, or failing that narrower ones."""
    old, acl = target.stat(), None
    for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
        with suppress(OSError):
            os.fchown(draft, owner, group)
    if hasattr(os, "getxattr"):
        with suppress(OSError):
            os.removexattr(draft, _ACL)  # Inherited from the folder.
        with suppress(OSError):
            acl = os.getxattr(target, _ACL)
    mode = old.st_mode & 0o7777
    if os.fstat(draft).st_gid != old.st_gid:
        shared = 0 if acl else mode & mode >> 3 & 0o7  # What both the group and others had.
        mode = mode & 0o700 | shared * 0o11
    elif acl:
        os.setxattr(draft, _ACL, acl)
    os.fchmod(draft, mode)


def write_atomically(path: Path, content: bytes) -> None:
    """A failure, or a crash, leaves any earlier file as it was. Links are followed."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise DataError(f"cannot write {path}: it exists and is not a regular file")
    draft = target.with_name(f".csmarkov-{secrets.token_hex(6)}")
    mode = target.stat().st_mode & 0o600 if (replacing := target.exists()) else 0o666
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(content)
            file.flush()
            if replacing:
                _copy_access(target, file.fileno())
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        if draft.exists():
            draft.unlink()
