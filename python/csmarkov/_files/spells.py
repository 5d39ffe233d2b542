"""Recognising rows that last from one time to another."""

from itertools import product

import numpy as np

from .._data.arrays import Array
from .._data.labels import quoted
from .._data.roles import plays
from .._data.time_labels import read_times
from .._support import Answer, DataError, question
from .casting import Casting
from .cells import Field, follows
from .contents import holds_times, is_background
from .numbers import NumberStyle, is_no_value

_ROWS = slice(1000)


def cast_spells(casting: Casting, person: Field) -> bool:
    """Cast the begin and the end if their names and values agree, and ask if only the values do."""
    if "end" in casting.options.ignored:
        return False
    is_told = "end" in casting.options.columns
    times = casting.candidates("time")
    begins = times if casting.is_named("time") else casting.candidates("begin")
    others = [x for x in casting.free if holds_times(x) and not is_background(x)][:8]
    ends = [x for x in others if x not in times and not plays(x.name, "state")]
    if is_told and (told := casting.cast("end")):
        ends = [told]
    for begin, end in product(begins or times or others[:1], ends):
        if end is begin or not (is_told or _are_spells(person, begin, end)):
            continue
        is_named = plays(end.name, "end") or (bool(begins) and plays(end.name, "duration"))
        if not is_told and (not is_named or (begins and times and begins != times)):
            raise question(
                f"each row may be a spell, told by {quoted(begin.name)} and {quoted(end.name)}",
                Answer("If the state holds throughout", {"time": begin.name, "end": end.name}),
                *[Answer("If it was seen at one time only", {"end": False})] * bool(times),
            )
        casting.roles.update(time=begin, end=end)
        return True
    return is_told


def _are_spells(person: Field, begin: Field, end: Field) -> bool:
    person, begin, end = (field.take(_ROWS) for field in (person, begin, end))
    is_length = plays(end.name, "duration")
    first, last = (_with_length if is_length else _ranks)(begin, end)
    order = np.lexsort((first, person.codes))
    first, last, is_next = first[order], last[order], np.diff(person.codes[order]) == 0
    gaps = (first[1:] - last[:-1])[is_next]
    if is_length:
        return bool((last > first + 1).any() and len(gaps) and not gaps.any())
    # Interviews end on the day that they begin, and a study ends once for each person.
    if all(begin[x][:10] == end[x][:10] for x in range(len(end))) or follows(end, person):
        return False
    is_dated = holds_times(end, calendar=True)
    if plays(end.name, "end"):
        return bool(is_dated == holds_times(begin, calendar=True) and np.mean(last < first) < 0.2)
    # Under any other name, it must lie between this row's time and the next one's.
    is_between = (last >= first).all() and (gaps >= 0).all() and (last > first)[:-1][is_next].any()
    return bool(is_between and not follows(end, begin) and (is_dated or len(end) > 9))


def _with_length(begin: Field, length: Field) -> tuple[Array, Array]:
    first, duration = map(NumberStyle(".").parse_field, (begin, length))
    return first, first + duration


def _ranks(begin: Field, end: Field) -> tuple[Array, Array]:
    """The order of the times in both, or NaN if they are not times of one kind."""
    labels = [text for text in {*begin.texts, *end.texts} if not is_no_value(text)]
    try:
        times = read_times(labels, [])
        ranks = dict(zip(labels, times.factorize(sort=True)[0].tolist(), strict=True))
    except DataError:
        ranks = dict.fromkeys(labels, np.nan)
    first, last = (
        np.array([ranks.get(x, np.nan) for x in y.texts], float)[y.codes] for y in (begin, end)
    )
    return first, last
