"""A table's columns with their names, where cells are merged, packed together or unnamed."""

import re
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from .._data.roles import plays
from .._data.time_text import is_calendar_time
from .cells import Field, Grid, Row, column_letter
from .contents import counts_up
from .header import Header, times_across
from .numbers import has_number
from .sheet import Sheet

_LONGEST_PATH = 1000


def columns_under(
    header: Header, body: Grid, sheet: Sheet, notes: list[str]
) -> tuple[Header, list[Field]]:
    """Each is named by the lowest cell of the header above it, or else by its letter."""
    if not sheet.name and _lacks_first_name(header, body.fields):
        notes.append("the first column has row numbers and no name")
        (row,) = header.levels
        header = replace(header, levels=[Row(row.number, {x + 1: y for x, y in row.cells.items()})])
    fields = []
    for field in _unmerged(body, sheet):
        above = [row.cells[field.columns] for row in header.levels if field.columns in row.cells]
        if above or field.filled.any():
            name = above[-1] if above else f"column {column_letter(field.columns)}"
            fields.append(replace(field, name=name))
    return _split_paths(header, _split_packed_keys(fields[0]) + fields[1:])


def _lacks_first_name(header: Header, fields: list[Field]) -> bool:
    """R's write.table gives its column of row numbers no cell in the header."""
    row, *lower = header.levels
    if lower or list(row.cells) != list(range(len(fields) - 1)) or not fields[-1].filled.all():
        return False
    is_key = plays(row.lead, "time", "id") and not is_calendar_time(fields[1][0])
    is_long = any(plays(name, "state") for name in row.cells.values())
    return (is_long or not is_key) and counts_up(fields[0])


def _unmerged(body: Grid, sheet: Sheet) -> list[Field]:
    """Each cell of a merged one has its value. A heading across the table stays one cell."""
    if not sheet.merged:
        return body.fields
    columns = {field.columns: (list(field.texts), field.codes.copy()) for field in body.fields}
    for top, bottom, left, right in sheet.merged:
        first, last = np.searchsorted(body.rows, [top, bottom + 1])
        row = body.row(first) if first < last and body.rows[first] == top else Row(0, {})
        if left in row.cells and (len(row.cells) > 1 or has_number(row.lead)):
            for texts, codes in (y for x, y in columns.items() if left <= x <= right):
                codes[first:last] = len(texts)
                texts.append(row.cells[left])
    return [field.holding(*columns[field.columns]) for field in body.fields]


def _split_packed_keys(field: Field) -> list[Field]:
    r"""Eurostat packs several keys into the first column: "unit,geo\TIME_PERIOD"."""
    packed, backslash, _ = field.name.partition("\\")
    if not (
        backslash and "," in packed and {x.count(",") for x in field.texts} == {packed.count(",")}
    ):
        return [field]
    parts = zip(*(map(str.strip, text.split(",")) for text in field.texts), strict=True)
    return [
        replace(field.holding(y), name=x) for x, y in zip(packed.split(","), parts, strict=True)
    ]


def _split_paths(header: Header, fields: list[Field]) -> tuple[Header, list[Field]]:
    """A path written in one cell, as "a-a-b" or "AAB", becomes a column for each wave."""
    row, paths = header.levels[-1], [field for field in fields if plays(field.name, "path")]
    if len(paths) != 1 or times_across(row) or any(plays(x.name, "time", "begin") for x in fields):
        return header, fields
    gap = next((x for x in ("-?>", ",", "/") if re.search(x, "".join(paths[0].sample))), "-")
    are_letters = all(re.fullmatch(r"[A-Z0-9.*%]*", text) for text in paths[0].texts)
    steps = [list(x) if are_letters else re.split(f" ?(?:{gap}) ?", x) for x in paths[0].texts]
    if not 1 < max(map(len, steps)) <= _LONGEST_PATH:
        return header, fields
    waves = [
        replace(paths[0].holding(labels), name=f"wave {x}", columns=fields[-1].columns + x)
        for x, labels in enumerate(zip_longest(*steps, fillvalue=""), 1)
    ]
    row = Row(row.number, row.cells | {wave.columns: wave.name for wave in waves})
    return Header([row], []), [field for field in fields if field not in paths] + waves
