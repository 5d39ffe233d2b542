"""From a table in any layout to its records."""

import re
from dataclasses import replace

import numpy as np

from .._data.arrays import Array
from .._data.labels import quoted
from .._data.roles import plays
from .._data.spelling import key
from .._data.time_text import PART_OF_YEAR, is_calendar_time, month_number, without_marks
from .._support import DataError, question
from .cells import Field, first_of_each, group_numbers
from .contents import holds_numbers, holds_times
from .long import times_down
from .options import Options
from .records import Records, find_field, matching, not_found
from .table import Table
from .wide import find_waves, waves_across


def to_records(table: Table, options: Options, notes: list[str]) -> Records:
    """Recognise the layout, and keep what `where` asks for."""
    across = find_waves(table, options)
    table = _fill_labels_down(table, across is not None, notes)
    here = {x.name: find_field(table.body.fields, x.name) for x in options.where}
    if masks := [matching(field, x) for x in options.where if (field := here[x.name]) is not None]:
        table = replace(table, body=table.body.take(_all_of(masks)))
    records = waves_across(table, *across, options, notes) if across else times_down(table, options)
    masks = []
    for condition in (x for x in options.where if here[x.name] is None):
        if (field := records.find(condition.name)) is None:
            raise not_found("where", condition.name, records.fields)
        masks.append(matching(field, condition))
    records = records.take(_all_of(masks)) if masks else records
    return _with_whole_time(replace(records, titles=" ".join(table.titles)), options)


def _all_of(masks: list[Array]) -> Array:
    if not len(positions := np.flatnonzero(np.all(masks, axis=0))):
        raise DataError("no row meets all that the option where asks for")
    return positions


def _fill_labels_down(table: Table, is_across: bool, notes: list[str]) -> Table:
    """Repeat a leading label that is written once for the rows of its group."""
    fields = list(table.body.fields)
    for place, field in enumerate([x for x in fields if x.columns >= 0][:-2]):
        if not field.filled[0] or field.filled.all():
            break
        # In such a table no label is repeated in the next row, and most rows have none.
        starts, is_repeat = np.flatnonzero(field.filled), field.codes[1:] == field.codes[:-1]
        if 2 * len(starts) > len(field) + 1 or (field.filled[1:] & is_repeat).any():
            break
        if is_across and holds_numbers(fields[place + 1]):
            break
        fields[place] = replace(field, values=field.values[starts[np.cumsum(field.filled) - 1]])
        notes.append(f"empty cells of {quoted(field.name)} repeat the label above")
    return table.with_fields(fields)


def _with_whole_time(records: Records, options: Options) -> Records:
    """Join a year to its quarter or month, and its day, in other columns or rows of the header."""
    year, parts = records.roles["time"], []
    for name in options.time_parts:
        if (field := records.find(name)) is None:
            raise not_found("time", name, records.fields)
        parts.append(field)
    if "time" not in options.columns and all(re.fullmatch(r"\d{4}\D*", x) for x in year.sample):
        parts = [x for x in records.others if is_part_of_year(x) and not options.mentions(x.name)]
        days = [x for x in records.others if plays(x.name, "day") and holds_numbers(x)]
        months = [x for x in parts if plays(x.name, "month")]
        parts = (months or parts)[:1] + days[:1] * bool(months)
    if not parts:
        return records
    if len(parts) > 2:
        raise DataError("time takes a year, its quarter or month, and a day, in that order")
    codes = group_numbers(field.codes for field in (year, *parts))
    firsts = first_of_each(codes)
    letter = "Q" if key(parts[0].name).startswith("q") else "M"
    labels = [_joined(letter, *without_marks([x[row] for x in (year, *parts)])) for row in firsts]
    are_dates = list(map(is_calendar_time, labels))
    if any(are_dates) and not all(are_dates):
        odd = parts[0].take(firsts[~np.array(are_dates)])
        raise question(
            f"{odd.place(0)} has {quoted(odd[0])}, which with {quoted(year.name)} makes no time",
            records.where("To leave out such rows", parts[0], odd.texts),
        )
    return records.with_role("time", year.holding(labels, codes), *parts)


def is_part_of_year(field: Field) -> bool:
    if np.ndim(field.rows) == 0:  # a row of the header
        return 2 * sum(map(bool, map(PART_OF_YEAR.fullmatch, field.texts))) > len(field.texts)
    is_named = plays(field.name, "month", "quarter") and field.sample != [""]
    return is_named and not holds_times(field, calendar=True)


def _joined(letter: str, year: str, part: str, day: str | None = None) -> str:
    year, part = year.removesuffix(".0"), part.removesuffix(".0")
    if day is None:
        return f"{year}{letter}{int(part)}" if part.isdecimal() else f"{year} {part}"
    is_month = part.isdecimal() or is_calendar_time(f"1 {part} 2000")
    return f"{year}-{month_number(part) if is_month else part}-{day.removesuffix('.0')}"
