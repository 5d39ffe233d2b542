"""Text in any encoding, as UTF-8 with plain line ends."""

import codecs
import re

from .._support import Answer, DataError, question

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5\xd0\xd1][\x80-\xbf]|\xe2\x80[\x80-\xbf]")
# Western words have an accent here and there; other scripts give whole words of high bytes.
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}|(?<![A-Za-z])[\xb0-\xff]{2,}(?![A-Za-z])")
_SAMPLE = 1 << 16
_CODE_PAGES = ("cp1251", "gbk", "cp932", "cp949", "cp1250", "cp1253")


def to_utf8(content: bytes | str, encoding: str | None, notes: list[str]) -> bytes:
    """Decode by the option, a byte-order mark, UTF-8 or Western Windows text, in that order."""
    if isinstance(content, str):
        data = content.encode("utf-8", "replace")
    elif encoding is None and content.isascii() and b"\0" not in content[:_SAMPLE]:
        data = content
    else:
        data = _decode(content, encoding, notes).encode("utf-8", "replace")
    _refuse_binary(data)
    if b"\0" in data and bytes(512) in data:
        raise DataError("the file is binary or damaged: it has a run of zeros")
    data = data.removeprefix(codecs.BOM_UTF8)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in data:
        data = data.replace(b"\0", b"")
    return data.removesuffix(b"\x1a")


def _decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    name = str(encoding) if encoding else _marked_encoding(content)
    try:
        text = content.decode(name or "utf-8")
    except LookupError:
        raise DataError(f"{encoding!r} is not the name of a text encoding") from None
    except UnicodeDecodeError as error:
        if name is None:
            return _decode_western(content, error.start, notes)
        cause = "is cut short" if error.end >= len(content) else f"is not {name} text"
        raise _undecodable(content, error.start, cause) from None
    if name not in (None, "utf-8"):
        notes.append(f"encoding {name}")
    return text


def _marked_encoding(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    # Without a mark, UTF-16 shows as a zero beside every digit and separator.
    even, odd = content[:_SAMPLE:2], content[1:_SAMPLE:2]
    for high, low, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * high.count(0) > len(high) and 20 * low.count(0) < len(low):
            return name
    return None


def _decode_western(content: bytes, first_bad: int, notes: list[str]) -> str:
    _refuse_binary(content)
    if foreign := _NOT_WESTERN.search(content):
        raise _undecodable(content, foreign.start(), "is neither UTF-8 nor Western European text")
    if _UTF8_LETTER.search(content):
        raise _undecodable(content, first_bad, "mixes UTF-8 with another encoding, or is cut short")
    try:
        text = content.decode("cp1252")
    except UnicodeDecodeError as error:
        raise _undecodable(content, error.start, "is neither UTF-8 nor cp1252 text") from None
    notes.append("encoding cp1252 assumed; set encoding= if letters look wrong")
    return text


def _refuse_binary(data: bytes) -> None:
    sample = data[:_SAMPLE]
    if len(_CONTROL.findall(sample)) > 1 + len(sample) // 16:
        raise DataError("the file is binary, not text; save the table as CSV or .xlsx")


def _undecodable(content: bytes, position: int, cause: str) -> DataError:
    """Only a reader of the language can choose, so each answer shows how the line would read."""
    number = content.count(b"\n", 0, position) + 1
    line = content[content.rfind(b"\n", 0, position) + 1 :][:2000].partition(b"\n")[0]
    readings = {name: line.decode(name, "replace").strip() for name in _CODE_PAGES}
    answers = [
        Answer(f"If that line is {text[:60]!r}", {"encoding": name}, name != _CODE_PAGES[0])
        for name, text in readings.items()
        if "\ufffd" not in text and text.isprintable() | ("\t" in text) and "cut short" not in cause
    ]
    return question(f"the file {cause} (line {number}); save it as UTF-8", *answers)
