"""Waves whose labels do not tell their times: the question, and `waves=` which answers it."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from .._support import Answer, DataError, question
from .labels import names, quoted
from .spelling import key
from .time_text import SHORT_DATE, SHORT_MONTH, fractional_year, is_calendar_time

_DAYS = {"day": 1, "week": 7, "month": 30.4375, "year": 365.25}
_STAGES = {
    -2: "screen",
    -1: r"baseline|\b(pre|before|first|start|initial)",
    1: r"\b(post|after|end|final|last|exit)",
}
_MOST_NAMED = 60


def length_of(label: str) -> tuple[float, int] | None:
    """The days in the unit of "week 2" or "6 months", and their number."""
    found = re.fullmatch(r"(\d{0,6})[ _]?(day|week|month|year)s?[ _.]?(-?\d{1,6})?", key(label))
    if found is None or bool(found[1]) == bool(found[3]):
        return None
    return _DAYS[found[2]], int(found[1] or found[3])


def _rank(label: str) -> tuple[Any, ...]:
    """What a label's words and numbers say of its place. Others stay as they came."""
    stage = next((x for x, words in _STAGES.items() if re.search(words, key(label))), 0)
    days, number = length_of(label) or (0, 0)
    return re.findall(r"(?:19|20)\d\d", label), stage, days * number


def _times_of(labels: list[str]) -> list[Any]:
    """Seasons in years, or durations in whole numbers of their shortest unit. None if unknown."""
    lengths = [(365.25, 0) if key(x) == "baseline" else length_of(x) for x in labels]
    unit = min((length[0] for length in lengths if length), default=1)
    return [
        round(length[0] * length[1] / unit) if length else fractional_year(label)
        for label, length in zip(labels, lengths, strict=True)
    ]


def ask_for_waves(problem: str, labels: list[str], are_columns: bool = False) -> DataError:
    """Offer the likeliest order, unless these are dates of which some are damaged."""
    labels = list(dict.fromkeys(labels))
    is_damaged = any(SHORT_DATE.fullmatch(x) or SHORT_MONTH.fullmatch(x) for x in labels)
    is_damaged |= len(set(map(is_calendar_time, labels))) > 1
    if (is_damaged and not are_columns) or len(labels) > _MOST_NAMED:
        return DataError(f"{problem}. Write them alike, with the year in full")
    times = _times_of(labels)
    if None in times or len(set(times)) < len(times):
        labels.sort(key=_rank)
        return question(problem, Answer("If this is their order, a step apart", {"waves": labels}))
    placed = {label: time for time, label in sorted(zip(times, labels, strict=True))}
    return question(
        problem,
        Answer("If these are their times", {"waves": placed}),
        Answer("If each is one step after the last", {"waves": list(placed)}),
    )


def place_waves(labels: list[Any], waves: Any) -> list[Any]:
    """The time of each label, from a mapping, or from a list that counts them from 1."""
    if not isinstance(waves, Mapping):
        if isinstance(waves, str) or not hasattr(waves, "__iter__"):
            raise DataError(f"waves is {quoted(waves)}, not a list of labels or a mapping to times")
        listed = list(waves)
        waves = {}
        with suppress(TypeError):
            waves = {label: place for place, label in enumerate(listed, 1)}
        if len(waves) != len(listed):
            raise DataError(f"waves must list each label once, not {names(listed)}")
    times = {same(label): time for same in (key, str) for label, time in waves.items()}
    if unknown := [x for x in labels if str(x) not in times and key(x) not in times]:
        raise DataError(f"the data have the times {names(unknown)}, which waves does not list")
    return [times[str(x) if str(x) in times else key(x)] for x in labels]
