"""Reads exactly the JSON that csmarkov/json.hpp reads, so that both take a file the same way."""

import json
import math
import re
from collections import Counter
from itertools import accumulate
from typing import Any

_MAX_DEPTH = 200
_ALL_BUT_BRACKETS = re.compile(rb'"[^"\\]*(?:\\.[^"\\]*)*"|[^][{}"]+')


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(entries := dict(pairs)) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f'the key "{key}" is repeated')
    return entries


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(f"{text:.40} is not a finite number")
    return number


def parse(content: bytes) -> Any:
    """Raises ValueError or RecursionError."""
    text = content.decode("utf-8-sig")
    value = json.loads(text, object_pairs_hook=_object, parse_float=_finite, parse_constant=_finite)
    depths = accumulate(1 if x in b"[{" else -1 for x in _ALL_BUT_BRACKETS.sub(b"", content))
    if max(depths, default=0) > _MAX_DEPTH:
        raise ValueError(f"it is nested more than {_MAX_DEPTH} deep")
    return value
