"""A local file or an open one, unpacked, and handed to the reader of its format."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import IO, Any, TypeAlias

from .._data.labels import names
from .._support import DataError
from . import stored
from .delimited import read_delimited
from .options import Options
from .sheet import Sheet
from .workbook import read_workbook

PathOrFile: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes]

#: Of a file, once unpacked. The largest surveys' files have about half of it.
MAX_BYTES = 2 << 30
_CHUNK = 1 << 22
_URL = re.compile(r"\s*[a-z][a-z0-9+.-]+://", re.IGNORECASE)
_PACKINGS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}
_ZIP, _OLD_WORKBOOK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)


class Source:
    """A file's content, and its sheets, each parsed once however many readings are tried."""

    def __init__(self, file: PathOrFile) -> None:
        path = file if isinstance(file, str | os.PathLike) else getattr(file, "name", None)
        self.path = os.fsdecode(path) if isinstance(path, str | os.PathLike) else None
        self.name = os.path.basename(self.path or "")
        self._file = file
        self._content: bytes | str | None = None
        self._sheets: dict[Any, list[Sheet]] = {}
        self.size = 0

    def content(self) -> bytes | str:
        if self._content is None:
            self._content = self._unpacked(_load(self._file))
        return self._content

    def sheets(self, options: Options) -> list[Sheet]:
        """Those that the options name, or else all."""
        key = repr(options.sheet), options.encoding, options.separator
        if options.sheet is not None and (whole := self._sheets.get(("None", *key[1:]))):
            return [whole[place] for place in options.chosen_sheets([x.name for x in whole])]
        if key not in self._sheets:
            self._sheets[key] = self._parse(self.content(), options)
        return self._sheets[key]

    def _parse(self, content: bytes | str, options: Options) -> list[Sheet]:
        if isinstance(content, bytes) and content.startswith((_ZIP, _OLD_WORKBOOK)):
            return read_workbook(content, self.size, options)
        if options.sheet is not None:
            raise DataError("the option sheet is for workbooks, and this file is text or one table")
        if isinstance(content, bytes) and (reader := stored.reader_of(content)):
            return [stored.read_stored(content, reader, self.path, options.encoding, _check_size)]
        return [read_delimited(content, options.encoding, options.separator)]

    def _unpacked(self, content: bytes | str) -> bytes | str:
        """Once, or twice for a workbook in an archive."""
        try:
            for _ in range(2):
                self.size = len(content)
                if isinstance(content, str):
                    break
                if content.startswith(_ZIP):
                    archive = zipfile.ZipFile(io.BytesIO(content))
                    self.size = _check_size(sum(entry.file_size for entry in archive.infolist()))
                    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                        break
                    content = archive.read(_only_file(archive))
                elif unpack := next(
                    (y for x, y in _PACKINGS.items() if content.startswith(x)), None
                ):
                    _measure(content, unpack)
                    content = unpack(io.BytesIO(content)).read()
            else:
                if isinstance(content, bytes) and content.startswith((_ZIP, *_PACKINGS)):
                    raise DataError("the file has an archive within an archive; unpack it")
        except _DAMAGE as error:
            if isinstance(error, DataError):
                raise
            raise DataError(f"the file is damaged, cut short or locked ({error})") from error
        return content


def _check_size(size: int) -> int:
    if size > MAX_BYTES:
        raise DataError(
            f"unpacked, the file has over {MAX_BYTES >> 30} GiB, which is the limit; save the "
            "columns that you need, or load them yourself and use from_frame"
        )
    return size


def _measure(content: bytes, unpack: Callable[..., Any]) -> None:
    """Unpack without keeping anything, since a stream's stated size cannot be trusted."""
    packed, size = io.BytesIO(content), 0
    with unpack(packed) as stream:
        while chunk := stream.read(_CHUNK):
            size = _check_size(size + len(chunk))
            if size > MAX_BYTES // 16:  # by now the rate tells of a file that is far too large
                _check_size(size * len(content) // packed.tell() * 3 // 4)


def _only_file(archive: zipfile.ZipFile) -> str:
    # macOS adds files of its own to an archive.
    files = [x for x in archive.namelist() if not re.search(r"/$|^__MACOSX/|\.DS_Store$", x)]
    if len(files) != 1:
        raise DataError(
            f"the archive has {len(files)} files ({names(files)}); unpack it, and read one of them"
        )
    return files[0]


def _load(file: PathOrFile) -> bytes | str:
    """Everything in the file. An open file is read from where it stands, and left open."""
    if isinstance(file, str | os.PathLike):
        if _URL.match(path := os.fsdecode(file)):
            raise DataError("this is a URL, and only local files are read; download it first")
        if os.path.isdir(path := os.path.expanduser(path)):
            raise DataError("this is a folder; name a file in it")
        with open(path, "rb") as stream:
            if size := _check_size(os.fstat(stream.fileno()).st_size):
                return stream.read(size)
            return _load(stream)  # a pipe or a device
    if not hasattr(file, "read"):
        raise DataError(
            f"expected a path or an open file, not a {type(file).__name__}; for a table in "
            "memory use CrossSections.from_frame or Panel.from_frame"
        )
    try:
        chunks: list[Any] = []
        size = 0
        while not chunks or chunks[-1]:
            chunks.append(file.read(_CHUNK))
            size = _check_size(size + len(chunks[-1]))
    except UnicodeError as error:
        raise DataError(
            f"the open file cannot be decoded ({error}); pass its path, or open it with mode 'rb'"
        ) from None
    content: bytes | str = chunks[0][:0].join(chunks)
    return content
