"""Ages in the spellings of Destatis and Eurostat, put into those that the data classes read."""

import re

from .text import bare
from .vocabulary import is_no_value

_SPELLINGS = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in (
        (r"unter 1 Jahr|Y_LT1", "0"),
        (r"(?:unter |Y_LT)(\d+)(?: Jahren?)?", r"under \1"),
        (r"(\d+)(?:-Jährige| Jahre?|\.0)", r"\1"),
        (r"Y(\d+(?:-\d+)?)", r"\1"),
        (r"(\d+) bis (\d+)(?: Jahre)?", r"\1-\2"),
        (r"(\d+) bis unter (\d+)(?: Jahre)?", r"\1 to under \2"),
        (r"(\d+)(?: Jahre)? und (?:mehr|älter)", r"\1+"),
        (r"Y_GE(\d+)", r"\1+"),
    )
]


def plain_age(text: str) -> str:
    text = bare(text)
    for pattern, replacement in _SPELLINGS:
        if found := pattern.fullmatch(text):
            return found.expand(replacement)
    return "" if is_no_value(text) else text
