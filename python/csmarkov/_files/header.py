"""Finding a table's header among titles, export details, group names and units."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from .grid import Row
from .numbers import has_number
from .text import key
from .times import is_calendar_time, is_time
from .vocabulary import DASHES, is_no_value, is_unit, plays

_NUMBERED_NAME = re.compile(r"(\D+?)[ _.]?(\d+)")


@dataclass(frozen=True)
class Header:
    """The rows that name the columns, from the top, and a row of units below them."""

    levels: list[Row]
    units: Row | None = None

    @property
    def last_row(self) -> int:
        return (self.units or self.levels[-1]).number


def is_comment(lead: str) -> bool:
    """Whether a row that starts so is a comment. "#1" and "#N/A" are cells like any other."""
    return lead.startswith("#") and not re.fullmatch(r"#(\d+|[A-Z/0]+[!?]?)", lead)


def has_figure(text: str) -> bool:
    return has_number(text) or is_calendar_time(text)


def times_across(row: Row, prefix: str | None = None) -> dict[int, str]:
    """The times that head columns in this row: 2001, or the numbers of "bmi_1" and "bmi_2"."""
    times = {index: text for index, text in row.cells.items() if is_time(text)}
    families = numbered_families(row)
    if prefix is not None and key(prefix) in families:
        return families[key(prefix)]
    if len(times) > 1:
        return times
    return next(iter(families.values())) if len(families) == 1 else {}


def numbered_families(row: Row) -> dict[str, dict[int, str]]:
    """For each prefix that several names share, the number that follows it in each column."""
    families: dict[str, dict[int, str]] = {}
    for index, text in row.cells.items():
        if found := _NUMBERED_NAME.fullmatch(text):
            families.setdefault(key(found[1]), {})[index] = found[2]
    return {prefix: family for prefix, family in families.items() if len(family) > 1}


def find_header(rows: list[Row], time_name: str | None) -> Header | None:
    """The first row that names a column of times, lists times, or is text above figures."""
    rows = [row for row in rows if not is_comment(row.lead)]
    # The table's right edge is where most cells' rows end.
    edges = Counter[int]()
    for row in rows:
        edges[max(row.cells)] += len(row.cells) - 1
    edge = max(edges, key=lambda index: (edges[index], index), default=0)
    for position, row in enumerate(rows):
        below = rows[position + 1 : position + 5]
        if len(row.cells) < 2 and not (
            below and len(below[0].cells) > 1 and row.cells.keys() - {0}
        ):
            continue
        if below and _is_caption_of_times(row, below[0]):
            continue
        reaches_edge = max(row.cells) >= edge
        if (
            _names_times(row, below, time_name, reaches_edge)
            or _lists_times(row, reaches_edge)
            or (reaches_edge and _is_text_above_figures(row, below))
        ):
            return _with_neighbours(rows, position)
    return None


def _is_caption_of_times(row: Row, lower: Row) -> bool:
    """Whether the row only spans a row of times, as "Survey year" does.

    Counts can look like years, but then each has a name of its own above it.
    """
    if not _lists_times(lower, reaches_edge=True) or _lists_times(row, reaches_edge=True):
        return False
    names = [row.cells.get(index) for index in times_across(lower) if index]
    if _lists_times(lower, reaches_edge=False) or len(row.cells) < len(lower.cells) - 1:
        return None in names or len(set(names)) < len(names)
    return 0 not in times_across(lower) and None in names


def _names_times(row: Row, below: list[Row], time_name: str | None, reaches_edge: bool) -> bool:
    if not reaches_edge and any(map(has_figure, row.cells.values())):
        return False  # "Date,2024-01-31" among export details
    return any(
        (plays("time", text) if time_name is None else key(text) == key(time_name))
        and any(is_time(lower.cells.get(index, "")) for lower in below[:2])
        for index, text in row.cells.items()
    )


def _lists_times(row: Row, reaches_edge: bool) -> bool:
    times = list(times_across(row).values())
    if len(times) < (2 if reaches_edge else 3):
        return False
    if all(map(is_calendar_time, times)):
        return True
    # Waves numbered 1, 2, 3 are told from a first row of data by their order.
    waves = [int(text) for text in times if text.isdecimal() and len(text) < 7]
    ascending = len(waves) == len(times) and all(a < b for a, b in pairwise(waves))
    numbered = not any(map(has_number, row.cells.values())) or not has_number(row.lead)
    return reaches_edge and (ascending or (numbered and not any(map(has_number, times))))


def _is_text_above_figures(row: Row, below: list[Row]) -> bool:
    if len(row.cells) < 2 or not below or any(map(has_figure, row.cells.values())):
        return False
    if _is_units(below[0], row) and len(below) > 1:
        below = below[1:]
    lower = below[0].cells
    return len(lower) > 1 and any(map(has_figure, lower.values()))


def _is_units(row: Row, above: Row) -> bool:
    texts = list(row.cells.values())
    if DASHES.issuperset(texts) and min(row.cells) > 0:
        return True
    units = [text for text in texts if is_unit(text) and not is_no_value(text)]
    return (
        bool(units)
        and len(units) >= len(texts) - 1
        and not any(map(has_figure, texts))
        and (len(units) == len(texts) or len(units) > 1 or row.cells.keys() != above.cells.keys())
    )


def _with_neighbours(rows: list[Row], position: int) -> Header:
    """Add the rows that complete the header's names, or tell equal names apart."""
    levels, units = [rows[position]], None
    for lower, further in pairwise(rows[position + 1 : position + 5]):
        if not _is_text_over_numbers(lower, further, levels[0]):
            if DASHES.issuperset(lower.cells.values()) and _is_units(lower, levels[-1]):
                units = lower
            break
        names = [levels[-1].cells.get(index) for index in lower.cells]
        if None in names or len(set(names)) < len(names):
            levels.append(lower)
        elif _is_units(lower, levels[-1]) or min(lower.cells) > min(further.cells):
            units = lower
            break
        else:
            break
    while position > 0 and _has_equal_names(levels):
        position -= 1
        upper = rows[position]
        if len(upper.cells) < 2 or upper.number + 1 < levels[0].number:
            break
        levels.insert(0, upper)
    return Header(levels, units)


def _is_text_over_numbers(row: Row, below: Row, header: Row) -> bool:
    texts = row.cells.values()
    if any(map(has_figure, texts)) or (min(row.cells) <= min(header.cells) and len(texts) == 1):
        return False
    return any(
        not is_no_value(text) and (has_number(below.cells.get(index, "")) or len(texts) > 2)
        for index, text in row.cells.items()
    ) and any(map(has_number, below.cells.values()))


def spread(row: Row, columns: list[int]) -> list[str]:
    """The row's text for each column, a merged cell reaching right to the next one."""
    texts, last = [], ""
    for index in columns:
        last = row.cells.get(index, last)
        texts.append(last)
    return texts


def _has_equal_names(levels: list[Row]) -> bool:
    columns = list(levels[-1].cells)
    names = list(zip(*(spread(level, columns) for level in levels), strict=True))
    return len(set(names)) < len(names)
