"""Recognising rows that last from one time to another."""

from contextlib import suppress
from itertools import product

import numpy as np

from .._data.arrays import Array
from .._data.labels import quoted
from .._data.roles import plays
from .._data.scales import scale_of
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
        is_length = end is not begin and _are_lengths(person, begin, end)
        if end is begin or not (is_told or is_length or _are_spells(person, begin, end)):
            continue
        is_named = plays(end.name, "end") or (bool(begins) and plays(end.name, "duration"))
        if not is_told and (not is_named or (begins and times and begins != times)):
            raise question(
                f"each row may be a spell, told by {quoted(begin.name)} and {quoted(end.name)}",
                Answer("If the state holds throughout", {"time": begin.name, "end": end.name}),
                *[Answer("If it was seen at one time only", {"end": False})] * bool(times),
            )
        casting.roles.pop("end", None)
        is_length |= plays(end.name, "duration")
        casting.roles |= {"time": begin, "duration" if is_length else "end": end}
        return True
    return is_told


def _are_spells(person: Field, begin: Field, end: Field) -> bool:
    person, begin, end = (field.take(_ROWS) for field in (person, begin, end))
    first, last = _points(begin, end)
    order = np.lexsort((first, person.codes))
    first, last, is_next = first[order], last[order], np.diff(person.codes[order]) == 0
    gaps = (first[1:] - last[:-1])[is_next]
    # Interviews end on the day that they begin, and a study ends once for each person.
    if all(begin[x][:10] == end[x][:10] for x in range(len(end))) or follows(end, person):
        return False
    is_dated = holds_times(end, calendar=True)
    if plays(end.name, "end"):
        is_alike = is_dated == holds_times(begin, calendar=True) or not np.isnan(first).any()
        return bool(is_alike and np.mean(last < first) < 0.2)
    # Under any other name, it must lie between this row's time and the next one's.
    is_between = (last >= first).all() and (gaps >= 0).all() and (last > first)[:-1][is_next].any()
    return bool(is_between and not follows(end, begin) and (is_dated or len(end) > 9))


def _are_lengths(person: Field, begin: Field, end: Field) -> bool:
    """Whether adding each to its time gives the person's next time."""
    person, begin, end = (field.take(_ROWS) for field in (person, begin, end))
    first, lengths = _points(begin, begin)[0], NumberStyle(".").parse_field(end)
    order = np.lexsort((first, person.codes))
    is_next = np.diff(person.codes[order]) == 0
    steps, lengths = np.diff(first[order])[is_next], lengths[order][:-1][is_next]
    is_telling = plays(end.name, "duration") or len(set(steps.tolist())) > 1
    return bool(is_telling and (steps > 1).any() and (steps == lengths).all())


def _points(begin: Field, end: Field) -> tuple[Array, Array]:
    """The times in both on one line, or NaN if they are not times of one kind."""
    labels = [text for text in dict.fromkeys(begin.texts + end.texts) if not is_no_value(text)]
    points = dict.fromkeys(labels, np.nan)
    with suppress(DataError, LookupError):
        times = read_times(labels, [])
        points = dict(zip(labels, scale_of(times).points(times).tolist(), strict=True))
    first, last = (x.each(np.array([points.get(y, np.nan) for y in x.texts])) for x in (begin, end))
    return first, last
