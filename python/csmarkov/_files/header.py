"""Finding a table's header among titles, export details, group names and units."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from .._data.roles import plays
from .._data.spelling import DASHES, key
from .._data.time_text import PART_OF_YEAR, SHORT_MONTH, is_calendar_time
from .cells import Row
from .numbers import has_number, is_no_value, is_time

_NUMBERED_NAME = re.compile(r"(\D+?)[ _.]?(\d+)")
_UNIT = re.compile(
    r"[(\[].*[)\]]|(in )?(%|n|no\.?|number|counts?|persons|people|per ?cent(age)?|years?)"
)


@dataclass(frozen=True)
class Header:
    """The rows that name the columns, from the top, and those of units and details below."""

    levels: list[Row]
    details: list[Row]

    @property
    def last_row(self) -> int:
        return (self.details or self.levels)[-1].number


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
    if times and not any(map(has_figure, times.values())):  # "baseline" goes with "week 2"
        times = {x: y for x, y in row.cells.items() if x in times or key(y) == "baseline"}
    # "mar10" and "mar11" are a family, where "mar10" and "apr10" are months.
    months = {x[:3].lower() if SHORT_MONTH.fullmatch(x) else x for x in times.values()}
    if len(times) > 1 and (len(months) > 1 or not families):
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
        if reaches_edge and (
            details := _details_of_series(row, rows[position + 1 : position + 40])
        ):
            return Header([row], details)
        if (
            _names_times(row, below, time_name, reaches_edge)
            or _lists_times(row, reaches_edge)
            or (reaches_edge and _is_text_above_figures(row, below))
        ):
            return _with_neighbours(rows, position)
    return None


def _details_of_series(row: Row, below: list[Row]) -> list[Row]:
    """Labelled rows such as "Unit" and "Series ID", between the columns' names and their dates."""
    titles = [text for index, text in row.cells.items() if index]
    start = next((x for x, y in enumerate(below) if is_calendar_time(y.cells.get(0, ""))), 0)
    details = below[:start]
    are_names = len(set(titles)) == len(titles) > 1 and not any(map(has_figure, titles))
    are_details = all(
        x.cells.keys() == {0, *row.cells} and not (plays(x.lead, "time") or is_time(x.lead))
        for x in details
    )
    if not (details and are_names and are_details) or plays(row.cells.get(0), "id", "state"):
        return []
    units = list(details[0].cells.values())
    is_alike = len(set(units)) == 2 or plays(units[0], "unit")
    return details if is_alike and (len(details) > 1 or not has_number(units[1])) else []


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
        (plays(text, "time") if time_name is None else key(text) == key(time_name))
        and any(is_time(lower.cells.get(index, "")) for lower in below[:2])
        for index, text in row.cells.items()
    )


def _lists_times(row: Row, reaches_edge: bool) -> bool:
    times = list(times_across(row).values())
    if len(times) < (2 if reaches_edge else 3):
        return False
    if all(is_calendar_time(re.sub(r"^(\d{4})\.\d+$", r"\1", text)) for text in times):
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
    units = [text for text in texts if _UNIT.fullmatch(text.casefold()) and not is_no_value(text)]
    return (
        bool(units)
        and len(units) >= len(texts) - 1
        and not any(map(has_figure, texts))
        and (len(units) == len(texts) or len(units) > 1 or row.cells.keys() != above.cells.keys())
    )


def _with_neighbours(rows: list[Row], position: int) -> Header:
    """Add the rows that complete the header's names, or tell equal names apart."""
    levels, units = [rows[position]], []
    for lower, further in pairwise(rows[position + 1 : position + 5]):
        if not _is_text_over_numbers(lower, further, levels[0]):
            if DASHES.issuperset(lower.cells.values()) and _is_units(lower, levels[-1]):
                units = [lower]
            break
        names = [levels[-1].cells.get(index) for index in lower.cells]
        if None in names or len(set(names)) < len(names) or _lacks_years(lower, levels[-1]):
            levels.append(lower)
        elif _is_units(lower, levels[-1]) or min(lower.cells) > min(further.cells):
            units = [lower]
            break
        else:
            break
    while position > 0 and (
        _has_equal_names(levels) or _lacks_years(levels[0], rows[position - 1])
    ):
        position -= 1
        upper = rows[position]
        is_title = len(upper.cells) < 2 and not _lacks_years(levels[0], upper)
        if is_title or upper.number + 1 < levels[0].number:
            break
        levels.insert(0, upper)
    return Header(levels, units)


def _lacks_years(row: Row, above: Row) -> bool:
    """Whether the row has quarters or months, whose years are in the row above."""
    parts = [text for text in row.cells.values() if PART_OF_YEAR.fullmatch(text)]
    return len(parts) > 1 and any(is_calendar_time(y) for x, y in above.cells.items() if x)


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
